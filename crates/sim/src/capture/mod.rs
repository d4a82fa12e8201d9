//! Cuts the logic of one capture cycle from a netlist, and lists the faults on it.
//!
//! A scan test sets the inputs and the flip-flops, clocks the chip once, and looks at the outputs
//! and the flip-flops. A [`Capture`] is the combinational logic in between.
//!
//! That logic is cut from the netlist as emitted, with test mode held on and scan enable held off.
//! Most added gates then reduce to wires. The others stay in the logic, but have no faults.
//!
//! 1. [`cone`] finds the nodes that take part.
//! 2. [`lower`] turns them into two-input gates and lists the faults, which [`collapse`] thins out.
//! 3. For a double capture, [`unroll`] puts two copies of the logic in a row.
//!
//! [`normal`] cuts the same design in normal mode instead, to tell which faults are redundant.

mod collapse;
mod cone;
mod listing;
mod logic;
mod lower;
mod normal;
mod stored;
mod unroll;
mod view;

use bistro_ir::plan::{Line, Stumps};
use bistro_ir::{Design, Error, NetId, Result};
use bistro_logic::network::Network;

pub(crate) use listing::Listing;
pub use logic::Capture;
pub(crate) use normal::{live_nodes, normal_mode};
pub use view::test_view;

use self::cone::Cone;
pub(crate) use self::cone::black_box_pins;
use self::normal::Aim;
use crate::faults::{Fault, Model};

impl Capture {
    /// A capture under a tester's control, with its stuck-at faults. A design with no scan plan is
    /// treated as if it had full scan.
    pub fn new(design: &Design) -> Result<Self> {
        Self::isolated(design, &[], Listing::Own)
    }

    /// Two captures in a row under a tester's control, with their transition faults.
    /// `inputs_change` lets the inputs take new values for the second cycle.
    pub fn double(design: &Design, inputs_change: bool) -> Result<Self> {
        Self::by_tester(design, Model::Transition, inputs_change, Listing::Own)
    }

    /// The captures of one pattern of a scan test for a fault model.
    pub(crate) fn by_tester(
        design: &Design,
        model: Model,
        inputs_change: bool,
        listing: Listing,
    ) -> Result<Self> {
        let single = Self::cut(design, &design.scan_levels(false), &[], model, listing)?;
        Ok(if model == Model::Transition { single.unroll(inputs_change) } else { single })
    }

    /// The collapsed faults of a design in normal mode. Unlike a capture's list, this one needs no
    /// repairs of the design, and has the faults on the pins of black boxes too.
    pub(crate) fn faults_in_normal_mode(design: &Design, model: Model) -> Result<Vec<Fault>> {
        let network = Network::new(design);
        let cone = Cone::in_normal_mode(design, &network, Aim::ListFaults);
        Ok(lower::lower(&cone, model, Listing::Own)?.faults)
    }

    /// The design in normal mode with these faults. A fault that has no test in this logic cannot
    /// change the design in any use.
    pub(crate) fn in_any_use(design: &Design, model: Model, faults: &[Fault]) -> Result<Self> {
        let network = Network::new(design);
        let cone = Cone::in_normal_mode(design, &network, Aim::ProveRedundant);
        let single = lower::lower(&cone, model, Listing::Given(faults))?;
        Ok(if model == Model::Transition { single.unroll(true) } else { single })
    }

    /// [`Capture::new`] for stuck-at faults, or [`Capture::double`] for transition faults.
    ///
    /// It refuses a design in which a tester cannot set and read every flip-flop freely.
    pub fn for_model(design: &Design, model: Model, inputs_change: bool) -> Result<Self> {
        Self::for_patterns(design, model, inputs_change, Listing::Own)
    }

    /// [`Capture::for_model`] with a choice of faults.
    pub(crate) fn for_patterns(
        design: &Design,
        model: Model,
        inputs_change: bool,
        listing: Listing,
    ) -> Result<Self> {
        if design.unscanned().is_some() {
            let cause = "patterns cannot load the flip-flops that partial scan leaves out";
            return Err(
                Error::unsupported(cause).remedy("use `bistro scan --select full`, or a self-test")
            );
        }
        if let Some(scan) = &design.plan.scan {
            scan.require_own_pins()?;
        }
        if model == Model::Stuck && inputs_change {
            return Err(Error::usage("--launch-inputs is for transition faults")
                .remedy("add --model transition"));
        }
        if model == Model::Transition && !inputs_change && design.flip_flops().next().is_none() {
            tracing::warn!("with no flip-flops, only --launch-inputs can launch a transition");
        }
        Self::by_tester(design, model, inputs_change, listing)
    }

    /// One capture cycle of a STUMPS self-test, in which the PRPG drives the isolated inputs.
    pub(crate) fn during(
        design: &Design,
        stumps: &Stumps,
        model: Model,
        listing: Listing,
    ) -> Result<Self> {
        let mut held = design.scan_levels(false);
        held.push((stumps.active, true));
        let isolated: Vec<Line> = stumps.inputs.iter().map(|input| input.line).collect();
        Self::cut(design, &held, &isolated, model, listing)
    }

    /// A capture with stuck-at faults, in which the logic reads each of these inputs from the
    /// line's net and not from its pin.
    pub(crate) fn isolated(design: &Design, inputs: &[Line], listing: Listing) -> Result<Self> {
        Self::cut(design, &design.scan_levels(false), inputs, Model::Stuck, listing)
    }

    /// One capture cycle while the nets in `held` stay at their levels.
    fn cut(
        design: &Design,
        held: &[(NetId, bool)],
        isolated: &[Line],
        model: Model,
        listing: Listing,
    ) -> Result<Self> {
        let network = Network::new(design);
        let cone = Cone::new(design, &network, held, isolated)?;
        lower::lower(&cone, model, listing)
    }
}

#[cfg(test)]
mod tests {
    use bistro_ir::plan::{Scan, ScanChannels, TestClock};

    use super::*;
    use crate::test_designs::{bench, fault_names, pin};

    #[test]
    fn input_faults_that_decide_a_gate_are_collapsed_into_its_output() {
        let design = bench("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n");
        let capture = Capture::new(&design).unwrap();
        assert_eq!(fault_names(&design, capture.faults()), ["a sa1", "b sa1", "y sa0", "y sa1"]);
    }

    #[test]
    fn a_test_clock_is_never_a_data_input() {
        let mut design = bench("INPUT(a)\nINPUT(spare)\nOUTPUT(y)\ny = NOT(a)\n");
        design.plan.clocks.push(TestClock::new(pin(&design, "spare"), None));
        let capture = Capture::new(&design).unwrap();
        let inputs: Vec<_> = capture.inputs().iter().map(|line| line.pin).collect();
        assert_eq!(inputs, [pin(&design, "a")]);
    }

    #[test]
    fn patterns_are_refused_if_the_chains_share_pins() {
        let mut design = bench("INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n");
        let mut scan = Scan::default();
        scan.shared_channels = Some(ScanChannels::clone(&scan.channels()));
        design.plan.scan = Some(scan);
        let error = Capture::for_model(&design, Model::Stuck, false).unwrap_err();
        assert_eq!(error.kind(), bistro_ir::ErrorKind::Unsupported);
    }
}
