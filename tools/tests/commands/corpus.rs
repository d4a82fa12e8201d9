//! Tests reading, writing and fault simulation on the public benchmark circuits.
//!
//! Fault counts are compared with those of `refsim`, a reference simulator in C that shares no
//! code with Bistro. ABC proves that a written netlist equals the one that was read.

use serde_json::Value;

use crate::needs::{needs, sample};
use crate::shell::Shell;

/// The sorted paths of the corpus's files that match a glob pattern, without the mapped netlists.
fn corpus_files(shell: &Shell, pattern: &str) -> Vec<String> {
    let found =
        shell.run(&format!("find -L corpus -name '{pattern}' -not -path '*/mapped/*' | sort"));
    assert!(!found.is_empty());
    found.lines().map(str::to_owned).collect()
}

/// Requires that two fault simulations of `file` list and detect the same numbers of faults.
#[track_caller]
fn assert_same_fault_counts(actual: &Value, expected: &Value, file: &str) {
    assert_eq!(actual["faults"], expected["faults"], "{file}");
    assert_eq!(actual["detected"], expected["detected"], "{file}");
}

/// A new shell whose folder holds the reference simulator, compiled as `./refsim`.
pub(crate) fn with_refsim() -> Shell {
    let shell = Shell::new();
    shell.write("refsim.c", include_str!("../../../xtask/refsim.c"));
    shell.run("cc -O2 -o refsim refsim.c");
    shell
}

#[test]
fn fault_counts_equal_the_reference_simulators() {
    needs!("cc", "corpus");
    let shell = with_refsim();
    let mut refused_by_refsim = Vec::new();
    for file in corpus_files(&shell, "*.bench") {
        let outcome = shell.try_run(&format!("./refsim {file} --random 100 --write-vectors v"));
        let Ok(reference) = serde_json::from_str::<Value>(&outcome.out) else {
            refused_by_refsim.push(file);
            continue;
        };
        let ours = shell.json(&format!("bistro sim {file} --vectors v --json -"));
        assert_same_fault_counts(&ours, &reference, &file);
    }
    assert_eq!(refused_by_refsim, ["corpus/iscas89/s400.bench"]);
}

#[test]
fn test_view_has_the_faults_of_the_original() {
    needs!("cc", "corpus");
    let shell = with_refsim();
    let simulate = |file: &str| shell.json(&format!("./refsim {file} --random 200"));
    for name in ["iscas89/s5378", "iscas85/c2670", "itc99/b05"] {
        let file = format!("corpus/{name}.bench");
        shell.run(&format!(
            "bistro scan {file} | bistro bist stumps --patterns 8 \
             | bistro write --view test -o view.bench"
        ));
        let view = simulate("view.bench");
        let original = simulate(&file);
        assert_same_fault_counts(&view, &original, &file);
    }
}

#[test]
fn abc_proves_what_is_written_back() {
    needs!("berkeley-abc", "corpus");
    let shell = Shell::new();
    let patterns = ["*.bench", "*.blif", "*.aig"];
    let files = patterns.into_iter().flat_map(|pattern| corpus_files(&shell, pattern));

    let mut refused_by_abc = Vec::new();
    for file in sample(files, 0, 4) {
        shell.run(&format!(
            "bistro read {file} -o x.ir && bistro write x.ir -o x.blif \
             && bistro write x.ir -o x.bench"
        ));
        let abc = shell.try_run(&format!("berkeley-abc -c 'read {file}; print_stats'"));
        if !abc.out.contains("i/o =") {
            refused_by_abc.push(file);
            continue;
        }

        for written in ["x.blif", "x.bench"] {
            // A name with parentheses cannot be written in `.bench`, so Bistro renames the port.
            // With `-n`, ABC matches the ports by position.
            let has_renamed_ports = shell.read(written).contains("PUT(dft_");
            let flags = if has_renamed_ports { "-n" } else { "" };
            let is_equal = shell.abc_equal(&format!("cec {flags} {file} {written}"));
            assert!(is_equal, "{file} as {written}");
        }
    }
    assert!(refused_by_abc.len() < 4, "{refused_by_abc:?}");
}

#[test]
fn iscas_verilog_is_read_and_equals_its_bench() {
    needs!("berkeley-abc", "corpus");
    let shell = Shell::new();
    for file in corpus_files(&shell, "*.v") {
        shell.run(&format!("bistro write {file} -o x.v && bistro check x.v --against {file}"));
    }
    for name in ["s27", "s1196", "s1423", "s5378"] {
        shell.run(&format!("bistro write corpus/iscas89-v/{name}.v -o x.bench"));
        assert!(shell.abc_equal(&format!("cec corpus/iscas89/{name}.bench x.bench")), "{name}");
    }
}

#[test]
fn check_proves_a_resynthesised_multiplier_and_refutes_a_rare_difference() {
    const INPUTS: usize = 40;
    needs!("berkeley-abc", "corpus");
    let shell = Shell::new();
    shell.run("berkeley-abc -c 'read corpus/iscas85/c6288.bench; strash; dc2; write_blif x.blif'");
    shell.run("bistro check x.blif --against corpus/iscas85/c6288.bench");

    // A wide AND gate differs from a constant 0 only when every input is 1.
    let inputs: Vec<String> = (0..INPUTS).map(|input| format!("i{input}")).collect();
    let declared: String = inputs.iter().map(|input| format!("INPUT({input})\n")).collect();
    shell.write("and.bench", format!("{declared}OUTPUT(y)\ny = AND({})", inputs.join(", ")));
    shell.write("zero.bench", format!("{declared}OUTPUT(y)\ny = XOR(i0, i0)"));

    let outcome = shell.try_run("bistro check and.bench --against zero.bench");
    assert_eq!(outcome.status, 1, "{outcome:?}");
    assert_eq!(outcome.out.matches(" = 1").count(), INPUTS);
}
