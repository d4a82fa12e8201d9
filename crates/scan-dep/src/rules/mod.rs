//! The test design rules: what must hold in test mode for a scan test to be predictable.
//!
//! - `clocks`: every scanned flip-flop takes the rising edge of the one test clock.
//! - `controls`: sets and resets are off, latches and clock gates are open, and tri-state drivers
//!   neither fight nor float.
//! - `unknowns`: no unknown value reaches what a test captures or observes.
//!
//! Every rule is checked on the netlist under the plan's own test mode. So the same checks find the
//! violations in a user's design, and then confirm that they have been repaired.

pub(crate) mod clocks;
pub(crate) mod controls;
mod forcing;
mod sources;
mod survey;
pub(crate) mod unknowns;
mod violation;

use bistro_ir::library::Purpose;
use bistro_ir::{CellId, CellKind, Design, Error, Result};
use bistro_logic::network::Network;

pub(crate) use survey::Survey;
pub use violation::{Rule, Violation};

/// Lists what breaks the test design rules, in the order of the rules. The design is not changed.
pub fn violations(design: &Design) -> Vec<Violation> {
    let design = &*design.core();
    let network = Network::new(design);
    let survey = Survey::new(design, &network);
    let missing_holds = controls::missing_holds(&survey);

    let mut found = clocks::violations(&survey);
    found.extend(controls::violations(&survey, &missing_holds));
    found.extend(unknowns::violations(&survey, &missing_holds));
    found.extend(existing_scan(&survey));
    found.sort_by_key(|violation| violation.rule);
    found
}

/// Fails if a design still breaks a rule after its repairs.
pub(crate) fn require_none(design: &Design) -> Result<()> {
    let Some(first) = violations(design).into_iter().next() else { return Ok(()) };
    Err(Error::check_failed(format!("the design cannot be made safe for scan: {first}"))
        .remedy("change the design there, or take the cell out of --dont-touch"))
}

/// One violation for all the library scan flip-flops of a design that has no scan plan yet.
fn existing_scan(survey: &Survey) -> Option<Violation> {
    let design = survey.design;
    if design.plan.scan.is_some() {
        return None;
    }
    let has_scan_pins = |&cell: &CellId| match &design.netlist[cell].kind {
        CellKind::Instance(instance) => {
            design.library[instance.cell].pin_for(Purpose::ScanIn).is_some()
        }
        _ => false,
    };
    let cells = survey.scanned.iter().map(|element| element.cell).filter(has_scan_pins);
    let names = survey.name_cells(cells)?;
    let problem = format!("there are scan pins already on {}", names.all);
    Some(Violation::new(Rule::ExistingScan, names.first, problem))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::test_designs::{scan_and_prove, verilog};

    /// The rules that a module with this body breaks. Scan insertion must repair them all.
    fn broken_rules(body: &str) -> Vec<Rule> {
        let mut design = verilog(&format!(
            "module top (clk, a, b, y); input clk, a, b; output y; reg y; wire n; {body} endmodule"
        ));
        let repaired = scan_and_prove(&mut design, &Options::default()).repaired;
        assert_eq!(violations(&design), []);
        repaired.iter().map(|violation| violation.rule).collect()
    }

    #[test]
    fn a_plain_flip_flop_breaks_no_rule() {
        assert_eq!(broken_rules("always @(posedge clk) y <= a;"), []);
    }

    #[test]
    fn clocks_that_a_tester_cannot_pulse_directly_are_found_and_repaired() {
        assert_eq!(broken_rules("always @(negedge clk) y <= a;"), [Rule::FallingEdge]);
        let gated = "and (n, clk, b); always @(posedge n) y <= a;";
        assert_eq!(broken_rules(gated), [Rule::DerivedClock]);
    }

    #[test]
    fn a_clock_is_traced_through_a_deep_chain_of_inverters_with_a_flip_flop_at_each() {
        const DEPTH: usize = 5000;
        let stage = |n: usize| {
            let edge = if n % 2 == 1 { "negedge" } else { "posedge" };
            format!("not (c{n}, c{}); reg q{n}; always @({edge} c{n}) q{n} <= a;\n", n - 1)
        };
        let stages: String = (1..=DEPTH).map(stage).collect();
        let design = verilog(&format!("module top (c0, a); input c0, a; {stages} endmodule"));
        assert_eq!(violations(&design), []);
    }

    #[test]
    fn an_asynchronous_reset_is_found_and_repaired() {
        let body = "always @(posedge clk or posedge b) if (b) y <= 0; else y <= a;";
        assert_eq!(broken_rules(body), [Rule::AsynchronousControl]);
    }

    #[test]
    fn sources_of_unknown_values_are_found_and_repaired() {
        let captured = |logic| broken_rules(&format!("{logic} always @(posedge clk) y <= n;"));
        assert_eq!(captured("and (n, clk, a);"), [Rule::ClockAsData]);
        assert_eq!(captured("nand (n, n, a);"), [Rule::CombinationalLoop]);
        // One violation is for the driver's enable, and one for the reader.
        assert_eq!(captured("bufif1 (n, a, b);"), [Rule::Tristate; 2]);
    }
}
