//! Builds what a test plan file describes into a design that has no test hardware: scan registers with
//! reconfigurable chains under the methodologies of section 5.2, or the BILBOs of section 3.3.

mod controller;
mod model;
mod roles;
mod storage;
mod vectors;

use std::collections::BTreeMap;

use bistro_formats::tpf::{self, Attribute, Part, PlanFile};
use bistro_ir::program::Program;
use bistro_ir::tap::DataScan;
use bistro_ir::{Builder, Connectivity, Design, Error, NetId, Result, Role};
use bistro_sim::Chip;

pub(crate) use self::controller::Column;
use self::controller::Controller;
use self::roles::Roles;
use self::storage::Finder;
pub(crate) use self::storage::{Source, Storage};
use crate::Options;
use crate::layout::{Kind, Layout, Purpose, RegisterId};

/// The expected values come from simulation, cycle by cycle.
const MOST_CYCLES: u64 = 1 << 22;
const MOST_PHASES: usize = 256;
const MOST_TEST_ONLY: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Methodology {
    Full,
    /// Flip-flops outside the chains load all the time.
    Balanced,
    /// They load only in Capture-DR.
    Unbalanced,
    Bilbo,
}

/// One bit of a control line. Its readers have moved to `inner`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line {
    pub(crate) outer: NetId,
    pub(crate) inner: NetId,
}

/// What the plan's names stand for.
pub(crate) struct Planned {
    pub(crate) storage: BTreeMap<RegisterId, Storage>,
    pub(crate) roles: BTreeMap<RegisterId, Roles>,
    /// The first columns of the control table.
    pub(crate) lines: Vec<Line>,
    /// The others, each of which is 0 where a register holds.
    pub(crate) hold_lines: BTreeMap<RegisterId, usize>,
    pub(crate) controller: Controller,
    /// The register with the controller's cells.
    pub(crate) control: RegisterId,
}

/// Adds the plan's registers and instructions, cuts its control lines, and returns the scans of its sessions.
pub(crate) fn lay_out(
    design: &mut Design,
    layout: &mut Layout,
    file: &PlanFile,
    options: &Options,
) -> Result<(Planned, Vec<DataScan>)> {
    let method = methodology(file)?;
    let lines = cut_lines(design, &file.lines)?;
    let (finder, mut storage, mut chains) =
        (&mut Finder::new(design, layout.pads.clock)?, BTreeMap::new(), Vec::new());
    for chain in file.chains.iter().filter(|chain| !chain.is_boundary) {
        let add = |layout: &mut Layout, part: &Part| {
            match part.attribute {
            Some(Attribute::TestOnly) if part.length <= MOST_TEST_ONLY => Ok(layout.add(&part.name.text, part.length, Kind::TestOnly)),
            Some(Attribute::TestOnly) => Err(part.name.error(format!("more than {MOST_TEST_ONLY} test-only cells in a register is beyond Bistro's limit"), "make it shorter")),
            Some(Attribute::Input | Attribute::Output) => Err(part.name.error(format!("`{}` is not in the boundary chain", part.name), "list it there too")),
            _ => {
                let found = finder.register(&part.name, part.attribute == Some(Attribute::HasHold))?;
                let id = layout.add(&part.name.text, found.bits.len(), Kind::Functional);
                storage.insert(id, found);
                Ok(id)
            }
        }
        };
        chains.push((chain, layout.resolve(chain, add)?));
    }
    for part in &file.functional {
        let id = layout.add(&part.name.text, 0, Kind::Unscanned);
        storage.insert(id, finder.register(&part.name, false)?);
        if !matches!(method, Methodology::Unbalanced | Methodology::Bilbo) {
            return Err(part.name.error(
                format!("`{}` need not hold under this methodology", part.name),
                "leave it out, or use U_SCAN",
            ));
        }
    }
    if let Some(rest) =
        (method == Methodology::Unbalanced).then(|| finder.rest()).transpose()?.flatten()
    {
        storage.insert(layout.add("dft_unscanned", 0, Kind::Unscanned), rest);
    }

    let is_scanned = |id: RegisterId| chains.iter().any(|chain| chain.1.contains(&id));
    let (mut roles, activities) = roles::resolve(layout, file, &is_scanned)?;
    if let Some(group) = file.groups.first().filter(|_| method != Methodology::Bilbo) {
        return Err(group.name.error(
            "a scan test has no groups of registers",
            "leave them out, or use TDM = BILBO",
        ));
    }
    let (controller, hold_lines) =
        controller::tabulate(layout, file, &activities, method == Methodology::Bilbo)?;
    let control = layout.add("dft_control", controller.length(), Kind::Control);
    for (id, register) in &mut layout.registers {
        register.runs = method == Methodology::Bilbo
            && match register.kind {
                Kind::Functional | Kind::Unscanned => true,
                Kind::Control => controller.phase_bits > 0,
                _ => roles.contains_key(&id),
            };
    }
    roles.iter_mut().for_each(|(&id, roles)| roles.add_selector(layout, id));
    let (purpose, prefix) = if method == Methodology::Bilbo {
        (Purpose::Chain, "CHAIN")
    } else {
        (Purpose::Capture, "FSCAN")
    };
    let offer = |(chain, ids): (&tpf::Chain, Vec<RegisterId>)| {
        let whole = ids
            .iter()
            .flat_map(|id| roles.get(id).and_then(|roles| roles.selector).into_iter().chain([*id]));
        let whole = whole.chain((controller.length() > 0).then_some(control)).collect();
        (
            chain.number.text.clone(),
            (layout.offer_as(format!("{prefix}{}", chain.number), purpose, whole), ids),
        )
    };
    let chains = chains.into_iter().map(offer).collect();
    if method == Methodology::Bilbo {
        let counter = layout
            .add_counter(file.sessions.iter().map(|session| session.cycles).max().unwrap_or(1));
        layout.offer(Purpose::Session, vec![counter]);
    }

    let planned = Planned { storage, roles, lines, hold_lines, controller, control };
    let mut model = model::Model::new(design, layout, &planned, method);
    let mut reader = vectors::Reader::new(layout, chains, options);
    for (number, (session, activity)) in file.sessions.iter().zip(&activities).enumerate() {
        model.session(number, session, activity, &mut reader)?;
    }
    let scans = model.finish()?;
    Ok((planned, scans))
}

/// All sessions share the hardware, so they need one methodology; but full scan is a case of the other two.
fn methodology(file: &PlanFile) -> Result<Methodology> {
    let (mut all, mut cycles) = (None, 0u64);
    for session in &file.sessions {
        let word = &session.method;
        let own = match word.text.to_uppercase().as_str() {
            "F_SCAN" => Methodology::Full,
            "B_SCAN" => Methodology::Balanced,
            "U_SCAN" => Methodology::Unbalanced,
            "BILBO" | "EBILBO" | "BBILBO" => Methodology::Bilbo,
            _ => {
                return Err(word.error(
                    format!("a plan cannot build the methodology `{word}`"),
                    "use F_SCAN, B_SCAN, U_SCAN or BILBO",
                ));
            }
        };
        all = Some(match (all.unwrap_or(own), own) {
            (before, own) if before == own => own,
            (Methodology::Full, other) | (other, Methodology::Full)
                if other != Methodology::Bilbo =>
            {
                other
            }
            _ => {
                return Err(word.error(
                    format!("`{word}` does not go with the sessions before it"),
                    "give all sessions one methodology",
                ));
            }
        });
        cycles = cycles.saturating_add(session.cycles);
        if session.cycles == 0 || cycles > MOST_CYCLES || session.phases.len() > MOST_PHASES {
            return Err(word.error(format!("a session needs a cycle; more than {MOST_CYCLES} in all, or {MOST_PHASES} phases, is beyond Bistro's limit"), "change APPLY_CYCLES or the phases"));
        } else if own != Methodology::Bilbo
            && (session.loads.len() != 1
                || session.phases.len() > 1
                || own != Methodology::Balanced && session.cycles > 1)
        {
            return Err(word.error("a scan session has one chain and one phase, and only B_SCAN has more than one cycle", "split the session, or change its TDM"));
        } else if session.loads.is_empty() {
            return Err(word.error("the session loads no chain", "give it a seed"));
        }
    }
    Ok(all.unwrap_or(Methodology::Full))
}

fn cut_lines(design: &mut Design, parts: &[Part]) -> Result<Vec<Line>> {
    let (connectivity, mut lines) = (Connectivity::new(design), Vec::<Line>::new());
    let builder = &mut Builder::new(design, Role::Tap, "line");
    for Part { name, length, .. } in parts {
        let nets = builder.design().netlist.nets().filter(|(_, net)| {
            net.name == name.text || net.bit.is_some() && net.to_string() == name.text
        });
        let nets = BTreeMap::from_iter(nets.map(|(id, net)| (net.bit, id)));
        if nets.len() != *length
            || *length > 64
            || lines.iter().any(|line| nets.values().any(|&net| net == line.outer))
        {
            return Err(name.error(
                format!("the design has {} nets `{name}`, and the line has {length}", nets.len()),
                "name a net or a bus of up to 64 bits, once, with its width",
            ));
        }
        for outer in nets.into_values() {
            let inner = builder.net(&format!("{}_controlled", builder.design().netlist[outer]));
            connectivity
                .readers(outer)
                .iter()
                .for_each(|&reader| builder.design_mut().netlist.connect(reader, inner));
            lines.push(Line { outer, inner });
        }
    }
    Ok(lines)
}

/// The expected values came from what the plan says, so the finished chip is made to show them.
pub(crate) fn confirm(design: &Design) -> Result<()> {
    Chip::new(design).run(&Program::of(design)).map_err(|mismatch| {
        Error::new(format!("the chip does not do what its plan says: {mismatch}")).remedy(
            "leave each reset out of the plan's registers, and give its inactive level with --safe",
        )
    })
}
