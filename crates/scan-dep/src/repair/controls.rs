//! Holds sets, resets, latch enables, clock gates and tri-state enables in test mode.

use bistro_ir::Control;

use super::Repairer;
use super::attach::{self, Attachment};
use super::shadows::Shadows;
use crate::Rule;
use crate::rules::controls::loose_pins;

/// What these pins no longer listen to would go untested, so `shadows` is told to watch it.
pub(super) fn hold(repairer: &mut Repairer, shadows: &mut Shadows) {
    let holds = repairer.survey(|survey| {
        let (design, loose) = (survey.design, loose_pins(survey));
        let whole_cells =
            loose.iter().filter(|loose| matches!(loose.rule, Rule::ClockGate | Rule::Tristate));
        let cells = whole_cells.flat_map(|loose| &loose.cells);
        shadows.watch(cells.flat_map(|&cell| design.netlist[cell].inputs(&design.library)));

        let demands = loose.iter().flat_map(|loose| &loose.pins).map(|pin| {
            let Control { net, active_high } = pin.control;
            Attachment { net, key: (), inverted: !active_high, readers: vec![pin.terminal] }
        });
        let merged = attach::merge(survey, demands.collect()).into_iter();
        merged.map(|hold| (survey.shift.value(hold.net.into()), hold)).collect::<Vec<_>>()
    });
    for (tied, Attachment { net, inverted, readers, .. }) in holds {
        let test_mode = repairer.test_mode_at(!inverted);
        let held = match inverted {
            _ if tied == Some(inverted) => test_mode,
            false => repairer.builder.or(&[net, test_mode]),
            true => repairer.builder.and(&[net, test_mode]),
        };
        repairer.rewire(&readers, held);
        shadows.watch([net]);
    }
}
