//! Cuts a cycle into chains, and gives each of its flip-flops the four modes.

use bistro_ir::library::Purpose;
use bistro_ir::plan::{Chain, ScanCell};
use bistro_ir::{Builder, CellId, CellKind, Connectivity, Design, NetId, Role, Term, Terminal};
use bistro_logic::formula::{Formula, Value};
use bistro_logic::{FlipFlopNets, StoragePins};

use super::front_end::{self, Controls, Sender};
use super::logic::Logic;
use super::orthogonal::Paths;
use super::{Dependence, weights};
use crate::{scan_enable, scan_plan};

/// A flip-flop's place in a chain.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub(super) flip_flop: usize,
    /// How it depends on the one before, if they share logic.
    pub(super) shared: Option<Dependence>,
    /// Whether a test-only flip-flop follows it.
    pub(super) padded: bool,
}

/// Leaves a flip-flop with an enable, or with scan pins of its own, one pin that it always stores.
/// Gates do what the others did, where a ring can take them into account.
pub(super) fn expose_next_state(builder: &mut Builder, id: CellId) {
    let (cell, mut formula) = (builder.design().netlist[id].clone(), Formula::new(Role::User));
    match (&cell.kind, FlipFlopNets::of(builder.design(), id)) {
        (CellKind::FlipFlop(ff), _) => {
            let Some(scan) = ff.scan else { return };
            builder.enter(cell.role, "next");
            let mut plain = ff.clone();
            (plain.data, plain.scan) = (builder.mux(scan.enable, ff.data, scan.input), None);
            builder.design_mut().netlist[id].kind = CellKind::FlipFlop(plain);
        }
        (CellKind::Instance(instance), Some(nets)) => {
            let kind = &builder.design().library[instance.cell];
            let (Some(storage), Some(pins)) = (kind.storage(), StoragePins::of(kind)) else {
                return;
            };
            let (path, unused) = (pins.data.unwrap_or(pins.load), kind.pin_for(Purpose::ScanIn));
            if path.hold.is_empty() {
                return;
            }
            let next = storage.next.fold(|term, operands: &[Value]| match term {
                Term::Constant(high) => Value::FALSE ^ high,
                Term::Pin(pin) => formula.net(instance.nets[usize::from(pin)]),
                Term::State => front_end::stored(&mut formula, nets.output),
                Term::Not => !operands[0],
                Term::And => formula.and(operands),
                Term::Or => formula.or(operands),
                Term::Xor => formula.xor(operands[0], operands[1]),
            });
            let data = formula.gates(&[next ^ path.inverted]).build(builder, "next")[0];
            builder.enter(Role::Scan, "tie");
            for (pin, level) in unused.map(|pin| (pin, false)).into_iter().chain(path.hold) {
                let tie = builder.constant(level);
                builder.design_mut().netlist[id].connect(pin, tie);
            }
            builder.design_mut().netlist[id].connect(path.pin, data);
        }
        _ => {}
    }
}

/// Builds the chains and records them in the plan.
pub(super) fn build(
    design: &mut Design,
    logic: &Logic,
    cells: &[CellId],
    chains: &[Vec<Link>],
    paths: Option<&Paths>,
) {
    let (builder, formula) =
        (&mut Builder::new(design, Role::Scan, "ring"), &mut Formula::new(Role::Scan));
    let (enable, line) = (scan_enable(builder), builder.input("misr"));
    scan_plan(builder).misr = Some(line);
    let [shift, misr] = [enable, line.net].map(|net| formula.net(net));
    let controls = Controls { shift, misr, linked: formula.xor(shift, misr) };

    let (given, wires) = paths
        .map(|paths| paths.write(builder.design(), logic, formula, controls))
        .unwrap_or_default();
    let old = |pin: Terminal| {
        if let Terminal::Pin(cell, pin) = pin {
            builder.design().netlist[cell].net(pin as usize)
        } else {
            None
        }
    };
    let mut data = Vec::from_iter(
        wires.into_iter().filter_map(|(pin, value)| Some(((pin, old(pin)?, false), value))),
    );
    for (number, links) in chains.iter().enumerate() {
        let input = builder.input(&format!("scan_in_{number}"));
        let (mut before, mut places) = ((input.net, false), Vec::new());
        for (place, link) in links.iter().enumerate() {
            let (to, nets) = (link.flip_flop, logic.nets[link.flip_flop]);
            let given = given.get(&cells[to]).map(|&next| next ^ nets.data.2);
            let shared = link.shared.filter(|_| given.is_none()).and_then(|class| {
                let sender = Sender::new(logic, links[place - 1].flip_flop);
                if sender.is_wired_to(to) {
                    protect_wire(builder.design_mut(), logic, to);
                }
                sender.shared(formula, controls, to, class)
            });
            let bit = front_end::stored(formula, before);
            data.push((
                nets.data,
                given
                    .or(shared)
                    .unwrap_or_else(|| front_end::plain(formula, controls, logic, bit, to)),
            ));
            places.push(ScanCell::new(cells[to], nets.output.0, 0));
            before = nets.output;
            if link.padded {
                let (bit, output) = (upright(builder, before), builder.net("spacer"));
                places.push(ScanCell::new(
                    builder.flip_flop_on(nets.clock, bit, output),
                    output,
                    0,
                ));
                before = (output, false);
            }
        }
        let last = upright(builder, before);
        let mut chain =
            Chain::new(input, builder.output(&format!("scan_out_{number}"), last), places);
        chain.has_misr_mode = true;
        scan_plan(builder).chains.push(chain);
    }

    let gates = formula.gates(&Vec::from_iter(data.iter().map(|data| data.1)));
    let old = || data.iter().map(|((_, net, _), _)| *net);
    let names = Vec::from_iter(old().map(|net| builder.design().netlist[net].clone()));
    let connectivity = Connectivity::new(builder.design());
    for cell in weights::left_unread(builder.design(), &connectivity, old(), &gates) {
        builder.discard(cell, enable);
    }
    let is_free =
        Vec::from_iter(old().zip(&names).map(|(net, name)| builder.design().netlist[net] != *name));
    let mut renamed = rustc_hash::FxHashSet::default();
    for (place, net) in gates.build(builder, "ring").into_iter().enumerate() {
        let ((pin, was, _), netlist) = (data[place].0, &mut builder.design_mut().netlist);
        netlist.connect(pin, net);
        // In normal mode the new net is the old one, so it takes the name if that is free.
        if is_free[place] && netlist[net].added && renamed.insert(was) {
            netlist[net] = names[place].clone();
        }
    }
}

fn upright(builder: &mut Builder, (net, inverted): (NetId, bool)) -> NetId {
    if inverted { builder.not(net) } else { net }
}

/// The user's buffers are now part of a chain, where a control point must not go.
fn protect_wire(design: &mut Design, logic: &Logic, to: usize) {
    for signal in logic.mode.repeated(logic.next(to)) {
        let owner = logic.mode.network()[signal.node()].owner;
        if let Some(cell) =
            owner.filter(|&cell| !design.netlist[cell].is_flip_flop(&design.library))
        {
            design.netlist[cell].dont_touch = true;
        }
    }
}
