//! Holds sets, resets, latch enables, clock gates and tri-state enables in test mode. An OR with
//! test mode holds a pin at 1, and an AND with the inverse of test mode holds it at 0.

use bistro_ir::{NetId, Terminal};

use super::attach::{self, Attachment};
use super::repairer::Repairer;
use crate::rules::controls::{MissingHolds, missing_holds};
use crate::rules::{Rule, Survey};

/// The place of one gate that holds some pins.
struct HoldGate {
    /// The net that the pins read in normal mode.
    net: NetId,
    readers: Vec<Terminal>,
    /// The level that the pins must see in test mode.
    level: bool,
    /// Whether the net is constant at the other level. Test mode itself can then drive the pins.
    is_tied_off: bool,
}

/// Holds every pin that the rules want held. Returns the nets that this cuts off from their
/// readers, whose logic would go untested unless something else observes it.
pub(super) fn hold(repairer: &mut Repairer) -> Vec<NetId> {
    let mut cut_off = Vec::new();
    let gates = repairer.survey(|survey| {
        let missing = missing_holds(survey);
        cut_off.extend(overridden_inputs(survey, &missing));
        place_gates(survey, &missing)
    });

    for HoldGate { net, readers, level, is_tied_off } in gates {
        let test_mode = repairer.at_level_in_test_mode(level);
        let held = if is_tied_off {
            test_mode
        } else if level {
            repairer.builder.or(&[net, test_mode])
        } else {
            repairer.builder.and(&[net, test_mode])
        };
        repairer.rewire(&readers, held);
        cut_off.push(net);
    }
    cut_off
}

/// All inputs of the clock gates and the tri-state drivers that get a repair. Holding one pin of
/// such a cell hides its other pins too.
fn overridden_inputs(survey: &Survey, missing: &[MissingHolds]) -> Vec<NetId> {
    let design = survey.design;
    missing
        .iter()
        .filter(|missing| matches!(missing.rule, Rule::ClockGate | Rule::Tristate))
        .flat_map(|missing| &missing.cells)
        .flat_map(|&cell| design.netlist[cell].inputs(&design.library))
        .collect()
}

/// Few gates that hold all the pins.
fn place_gates(survey: &Survey, missing: &[MissingHolds]) -> Vec<HoldGate> {
    // Every pin needs the same signal, the constant 1, or its inverse.
    let demands = missing.iter().flat_map(|missing| &missing.holds).map(|hold| Attachment {
        net: hold.net,
        signal: (),
        inverted: !hold.level,
        readers: vec![hold.terminal],
    });

    let gate = |Attachment { net, inverted, readers, .. }| {
        let level = !inverted;
        let is_tied_off = survey.shift.value(net.into()) == Some(!level);
        HoldGate { net, readers, level, is_tied_off }
    };
    attach::merge(survey, demands.collect()).into_iter().map(gate).collect()
}
