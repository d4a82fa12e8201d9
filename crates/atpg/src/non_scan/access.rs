//! Adds the ports through which a tester steers a data path in place of its functional controller.

use bistro_ir::data_path::{Bit, DataPath, LineId, Source};
use bistro_ir::plan::Line;
use bistro_ir::{Builder, Design, PortBit, Role};
use bistro_logic::data_path::Splicer;

/// The inputs that were added for the test.
pub(super) struct Access {
    /// While this input is 1, the control lines come from the tester.
    pub(super) test_mode: Line,
    /// Each control line with the input that sets it. The inputs are in ascending order.
    control_inputs: Vec<(LineId, PortBit)>,
}

impl Access {
    /// The control line that `pin` sets in test mode, if it sets one.
    pub(super) fn control_line_at(&self, pin: PortBit) -> Option<LineId> {
        let place = self.control_inputs.binary_search_by_key(&pin, |&(_, input)| input).ok()?;
        let (line, _) = self.control_inputs[place];
        Some(line)
    }
}

/// Gives each control line an input that drives it in test mode, and each status an output.
pub(super) fn add(design: &mut Design, path: &DataPath, splicer: &Splicer) -> Access {
    design.plan.clock = Some(path.clock.into());
    let builder = &mut Builder::new(design, Role::Bist, "control");
    let test_mode = builder.input("test_mode");

    let multiplexer_selects = path.sinks().flat_map(|sink| &path[sink].selects);
    let operation_selects = path.units.iter().flat_map(|unit| &unit.selects);
    let mut control_inputs = Vec::new();
    for &line in multiplexer_selects.chain(operation_selects) {
        let input = builder.input(&path[line].name);
        if let Some(net) = path[line].net {
            splicer.splice(builder, net, |builder, normal| {
                builder.mux(test_mode.net, normal, input.net)
            });
        }
        control_inputs.push((line, input.pin));
    }

    add_status_outputs(builder, path);
    Access { test_mode, control_inputs }
}

/// Adds an output for each status that the controllers read from a unit or a register.
fn add_status_outputs(builder: &mut Builder, path: &DataPath) {
    for &status in path.controllers.iter().flat_map(|controller| &controller.statuses) {
        if let Bit::Of { source, index, .. } = status
            && matches!(source, Source::Unit(_) | Source::Register(_))
            && let Some(net) = path.net(source, index.into(), &builder.design().netlist)
        {
            builder.output("status", net);
        }
    }
}
