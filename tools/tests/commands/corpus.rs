//! The public benchmark circuits: reading, writing back, and fault counts.

use serde_json::Value;

use crate::needs::{needs, sample};
use crate::shell::Shell;

fn files(shell: &Shell, pattern: &str) -> Vec<String> {
    let found =
        shell.run(&format!("find -L corpus -name '{pattern}' -not -path '*/mapped/*' | sort"));
    assert!(!found.is_empty());
    found.lines().map(str::to_owned).collect()
}

fn counts(stats: &Value) -> [&Value; 2] {
    [&stats["faults"], &stats["detected"]]
}

pub(crate) fn with_refsim() -> Shell {
    let shell = Shell::new();
    shell.write("refsim.c", include_str!("../../../xtask/refsim.c"));
    shell.run("cc -O2 -o refsim refsim.c");
    shell
}

#[test]
fn fault_counts_equal_the_reference_simulators() {
    needs!("cc", "corpus");
    let (shell, mut refused) = (with_refsim(), Vec::new());
    for file in files(&shell, "*.bench") {
        match serde_json::from_str(
            &shell.try_run(&format!("./refsim {file} --random 100 --write-vectors v")).out,
        ) {
            Ok(theirs) => assert_eq!(
                counts(&shell.json(&format!("bistro sim {file} --vectors v --json -"))),
                counts(&theirs),
                "{file}"
            ),
            Err(_) => refused.push(file),
        }
    }
    assert_eq!(refused, ["corpus/iscas89/s400.bench"]);
}

#[test]
fn test_view_has_the_faults_of_the_original() {
    needs!("cc", "corpus");
    let shell = with_refsim();
    for file in
        ["iscas89/s5378", "iscas85/c2670", "itc99/b05"].map(|name| format!("corpus/{name}.bench"))
    {
        shell.run(&format!("bistro scan {file} | bistro bist stumps --patterns 8 | bistro write --view test -o view.bench"));
        let [view, original] =
            ["view.bench", &file].map(|file| shell.json(&format!("./refsim {file} --random 200")));
        assert_eq!(counts(&view), counts(&original), "{file}");
    }
}

#[test]
fn abc_proves_what_is_written_back() {
    needs!("berkeley-abc", "corpus");
    let (shell, mut unreadable) = (Shell::new(), Vec::new());
    let patterns = ["*.bench", "*.blif", "*.aig"];
    for file in sample(patterns.into_iter().flat_map(|pattern| files(&shell, pattern)), 0, 4) {
        shell.run(&format!("bistro read {file} -o x.ir && bistro write x.ir -o x.blif && bistro write x.ir -o x.bench"));
        if !shell
            .try_run(&format!("berkeley-abc -c 'read {file}; print_stats'"))
            .out
            .contains("i/o =")
        {
            unreadable.push(file);
            continue;
        }
        for written in ["x.blif", "x.bench"] {
            // A name with parentheses cannot survive in `.bench`, so those go by position.
            let renamed = shell.read(written).contains("PUT(dft_");
            let flags = if renamed { "-n" } else { "" };
            assert!(
                shell.abc_equal(&format!("cec {flags} {file} {written}")),
                "{file} as {written}"
            );
        }
    }
    assert!(unreadable.len() < 4, "{unreadable:?}");
}

#[test]
fn iscas_verilog_is_read_and_equals_its_bench() {
    needs!("berkeley-abc", "corpus");
    let shell = Shell::new();
    for file in files(&shell, "*.v") {
        shell.run(&format!("bistro write {file} -o x.v && bistro check x.v --against {file}"));
    }
    for name in ["s27", "s1196", "s1423", "s5378"] {
        shell.run(&format!("bistro write corpus/iscas89-v/{name}.v -o x.bench"));
        assert!(shell.abc_equal(&format!("cec corpus/iscas89/{name}.bench x.bench")), "{name}");
    }
}

#[test]
fn check_proves_a_resynthesised_multiplier_and_refutes_a_rare_difference() {
    needs!("berkeley-abc", "corpus");
    let shell = Shell::new();
    shell.run("berkeley-abc -c 'read corpus/iscas85/c6288.bench; strash; dc2; write_blif x.blif'");
    shell.run("bistro check x.blif --against corpus/iscas85/c6288.bench");

    let inputs: Vec<String> = (0..40).map(|input| format!("i{input}")).collect();
    let declared: String = inputs.iter().map(|input| format!("INPUT({input})\n")).collect();
    shell.write("and.bench", format!("{declared}OUTPUT(y)\ny = AND({})", inputs.join(", ")));
    shell.write("zero.bench", format!("{declared}OUTPUT(y)\ny = XOR(i0, i0)"));
    let outcome = shell.try_run("bistro check and.bench --against zero.bench");
    assert_eq!((outcome.status, outcome.out.matches(" = 1").count()), (1, 40));
}
