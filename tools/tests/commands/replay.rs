//! `bistro flow` refuses a chip whose test plan does not match its wiring, and names the stage.

use crate::needs::needs;
use crate::shell::Shell;

const FLOW: &str = "bistro flow testdata/designs/crc8.bench -q --chains 2 --points 0";

/// Runs a flow in which `stage` is Bistro's own `command`, followed by these lines of Python on the
/// IR `design`. Returns the flow's error, which it must end with.
#[track_caller]
fn error_after(stage: &str, command: &str, python: &str, options: &str) -> String {
    let shell = Shell::new();
    let script = format!(
        "import json, sys\ndesign = json.load(sys.stdin)\ncells = design['netlist']['cells']\n\
         nets = [net['name'] for net in design['netlist']['nets']]\n\
         {python}\njson.dump(design, sys.stdout)"
    );
    shell.write("spoil.py", script);
    let swap =
        format!("{stage}=bistro {command} -q | bistro write --format json | python3 spoil.py");
    let errors = shell.fails(1, &format!("{FLOW} {options} --stage '{swap}'"));
    assert!(errors.contains(&format!("stage `{stage}` has left a test plan")), "{errors}");
    assert!(!shell.path("out").exists());
    errors
}

#[test]
fn a_miswired_chain_is_traced_to_its_cell() {
    needs!("python3");
    let spoil = |python: &str| {
        let python = format!("a, b = design['plan']['scan']['chains']\n{python}");
        error_after("scan", "scan --chains 2", &python, "--patterns 16 --no-tap")
    };

    let errors = spoil("c = a['cells']; c[1], c[2] = c[2], c[1]");
    assert!(
        errors.contains("crc2_ff` shifts from `") && errors.contains("crc1_ff`, but"),
        "{errors}"
    );

    let errors = spoil("a['input'], b['input'] = b['input'], a['input']");
    assert!(errors.contains("shifts from `dft_scan_in_0`, but the plan says"), "{errors}");

    let errors = spoil("a['output'], b['output'] = b['output'], a['output']");
    assert!(errors.contains("the output `dft_scan_out_1` does not show"), "{errors}");

    // This cell takes the scan enable as its scan data.
    let errors = spoil(
        "f = cells[b['cells'][2]['cell']]['kind']['flip_flop']; f['scan']['input'] = f['scan']['enable']",
    );
    assert!(errors.contains("crc6_ff` does not shift from"), "{errors}");
}

/// Makes a stage of the MISR take the output of the stage before it, without its XOR gates.
const SPOIL_MISR: &str = "plan = design['tap']['core']['plan'] if design['tap'] else design['plan']
misr = plan['registers'][plan['sessions'][0]['method']['stumps']['analyser']]['stages']
f = next(f for c in cells if (f := c['kind'].get('flip_flop')) and f['output'] == misr[5])
f['data'] = misr[3]";

#[test]
fn a_miswired_misr_fails_a_short_test_and_one_that_is_too_long_to_replay() {
    needs!("python3");
    let errors = error_after("bist", "bist stumps --patterns 16", SPOIL_MISR, "--no-tap");
    assert!(errors.contains("`dft_bist_pass` is 0, not 1"), "{errors}");

    let errors = error_after("bist", "bist stumps --patterns 60000", SPOIL_MISR, "--no-tap");
    assert!(
        errors.contains("after the first patterns, the register that holds `dft_misr"),
        "{errors}"
    );
}

#[test]
fn a_tap_that_does_not_reach_a_register_fails_behind_a_long_test() {
    needs!("python3");
    // The last scan reads the verdict of the self-test, which a shortened replay never gets to.
    let wrong_opcode = "instructions = design['tap']['instructions']
last = instructions[design['tap']['scans'][-1]['instruction']]
clamp = next(other for other in instructions if other['name'] == 'CLAMP')
last['opcode'], clamp['opcode'] = clamp['opcode'], last['opcode']";
    let errors = error_after("tap", "tap --effort 0", wrong_opcode, "--patterns 60000");
    assert!(errors.contains("a flush of"), "{errors}");
}

#[test]
fn a_wrong_stored_response_is_found_wherever_it_is() {
    needs!("python3");
    let python = "p = design['plan']['scan_tests'][0]['patterns'][-1]
p['unload'] = '10'[int(p['unload'][0])] + p['unload'][1:]";
    let errors = error_after("atpg", "atpg", python, "--recipe scan-atpg --no-tap");
    assert!(errors.contains("in the bit of the scan cell `"), "{errors}");

    let errors = error_after("atpg", "atpg", python, "--recipe scan-atpg --no-tap --replay none");
    assert!(errors.contains("does not fit the design"), "{errors}");
}
