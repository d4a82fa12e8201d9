//! The parts of the report that come from the test plan and the port.

use bistro_ir::plan::{Level, Method, RegisterTest};
use bistro_ir::tap::Tap;
use bistro_ir::{Bits, Design};

use crate::html::Page;
use crate::stages::MOST_ROWS;

pub(crate) fn chains(page: &mut Page, design: &Design) {
    let rows = design.plan.scan.iter().flat_map(|scan| &scan.chains).map(|chain| {
        let [input, output] =
            [chain.input, chain.output].map(|line| design.netlist.bit_name(line.pin));
        let [first, last] =
            [0, chain.cells.len() - 1].map(|place| design.cell_name(chain.cells[place].cell));
        [input, output, chain.cells.len().to_string(), first, last]
    });
    page.table(
        Some(("h2", "Scan chains")),
        ["Input", "Output", "Length", "First cell", "Last cell"],
        rows,
    );
}

pub(crate) fn sessions(page: &mut Page, design: &Design) {
    let levels = |levels: &[Level]| {
        Vec::from_iter(levels.iter().map(|level| {
            format!("{} = {}", design.netlist.bit_name(level.pin), u8::from(level.high))
        }))
        .join(", ")
    };
    for session in &design.plan.sessions {
        let heading = format!("Sessions: {}", session.name);
        if let Method::Registers(test) = &session.method {
            modules(page, &heading, test);
            continue;
        }
        let rows = session.phases.iter().take(MOST_ROWS).map(|phase| {
            [
                phase.name.clone(),
                levels(&phase.set),
                phase.cycles.to_string(),
                levels(&phase.expect),
            ]
        });
        page.table(Some(("h2", &heading)), ["Phase", "Set", "Cycles", "Then expect"], rows);
    }
    let rows = design
        .plan
        .scan_tests
        .iter()
        .map(|test| [test.name.clone(), test.patterns.len().to_string()]);
    page.table(Some(("h2", "Scan tests")), ["Test", "Patterns"], rows);
}

fn modules(page: &mut Page, heading: &str, test: &RegisterTest) {
    let rows = (1..).zip(&test.plans).map(|(number, plan): (usize, _)| {
        let names = Vec::from_iter(plan.modules.iter().map(|module| module.name.as_str()));
        [
            number.to_string(),
            plan.rows.len().to_string(),
            plan.cycles().to_string(),
            if names.is_empty() { "The controller".into() } else { names.join(", ") },
        ]
    });
    page.table(Some(("h2", heading)), ["Session", "Phases", "Cycles", "Tests"], rows);
}

pub(crate) fn instructions(page: &mut Page, tap: &Tap) {
    let rows = tap.instructions.iter().map(|own| {
        [
            own.name.clone(),
            Bits::from_iter(own.opcode.iter().rev().copied()).to_string(),
            own.register.clone(),
            own.length.to_string(),
        ]
    });
    page.table(
        Some(("h2", "IEEE 1149.1 port")),
        ["Instruction", "Opcode", "Register", "Length"],
        rows,
    );
}
