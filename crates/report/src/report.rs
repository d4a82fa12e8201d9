//! The outline of `report.html`: which sections it has, and in what order.

use bistro_ir::Design;

use crate::findings::Findings;
use crate::page::Page;
use crate::{access, data_path, plan, stages};

/// The report of a design: its fault coverage, what each stage cost, its test hardware, and how a
/// tester runs that hardware. A section that does not apply to the design is left out.
pub fn html(design: &Design) -> String {
    html_with(design, &Findings::default())
}

/// [`html`] with a measured result and further warnings.
pub fn html_with(design: &Design, findings: &Findings) -> String {
    let mut page = Page::new(&design.netlist.name, "report");
    let history = &design.history;
    stages::headline(&mut page, history, &findings.result);
    findings.list_warnings(&mut page, design);
    findings.list_fault_classes(&mut page);
    stages::coverage(&mut page, history);
    stages::costs(&mut page, history);
    stages::hardest_faults(&mut page, history);
    stages::rule_violations(&mut page, history);

    // The tests are described at the core's pins, which a TAP has since taken over.
    let core = design.core();
    if let Some(path) = &design.data_path {
        data_path::describe(&mut page, path, &core.netlist);
    }
    plan::scan_chains(&mut page, &core);
    plan::sessions(&mut page, &core);
    plan::scan_tests(&mut page, &core);

    access::test_pins(&mut page, design);
    access::instruments(&mut page, design);
    if let Some(tap) = &design.tap {
        access::instructions(&mut page, tap);
    }

    stages::all_figures(&mut page, history);
    page.finish()
}

#[cfg(test)]
mod tests {
    use bistro_ir::plan::{Instrument, Method, Methodology, RequestedTest, Session, Signal};
    use bistro_ir::{Builder, Netlist, Record, Role};
    use serde_json::json;

    use super::*;

    #[test]
    fn names_stay_text() {
        let mut design = Design::new(Netlist::new("<script>"));
        let stats = json!({ "<i>": "<u>", "area": 1, "hardest_faults": [{ "site": "<s>" }] });
        design.history.push(Record::new("<em>", &json!({}), &stats));

        let page = html(&design);
        for tag in ["<script>", "<em>", "<i>", "<u>", "<s>"] {
            assert!(!page.contains(tag), "{tag}");
        }
        assert!(page.contains("<h1>&lt;script&gt;</h1>"));
        assert!(page.contains("&lt;s&gt;"));
    }

    #[test]
    fn two_self_tests_are_told_apart() {
        let mut design = Design::new(Netlist::new("chip"));
        for coverage in [90, 80] {
            let stats = json!({ "fault_coverage": coverage, "coverage_curve": [[8, coverage]] });
            design.history.push(Record::new("bist", &(), &stats));
        }

        let page = html(&design);
        assert!(page.contains("Self-test 1: 90%") && page.contains("Self-test 2: 80%"), "{page}");
        assert!(page.contains("those of the last test alone"));
    }

    #[test]
    fn test_pins_and_the_way_to_each_signal_of_an_instrument_are_listed() {
        let mut design = Design::new(Netlist::new("chip"));
        let mut builder = Builder::new(&mut design, Role::Scan, "test");
        let start = builder.input("start");
        let busy = builder.not(start.net);
        let mut instrument = Instrument::new("memory");
        instrument.controls.push(Signal::new("go", start.net));
        instrument.status.push(Signal::new("busy", busy));
        design.plan.add_instrument(instrument, []);

        let page = html(&design);
        let pin = design.netlist.bit_name(start.pin);
        assert!(page.contains(&format!("<td>{pin}</td><td>Control</td>")), "{page}");
        assert!(page.contains(&format!("<td>go</td><td>Control</td><td>Pin {pin}</td>")));
        assert!(page.contains("<td>busy</td><td>Status</td><td>No direct access</td>"));
    }

    #[test]
    fn a_session_of_a_test_plan_file_is_shown_though_it_has_no_phases() {
        let mut test = RequestedTest::default();
        test.methodology = Methodology::Bilbo;
        test.cycles = 255;
        let session = Session::new("adder", Vec::new(), Method::Requested(Box::new(test)));
        let mut design = Design::new(Netlist::new("chip"));
        design.plan.sessions.push(session);

        let page = html(&design);
        assert!(page.contains("<h2>Sessions: adder</h2>"));
        assert!(page.contains("<td>BILBO</td><td></td><td>0</td><td>255</td>"), "{page}");
    }
}
