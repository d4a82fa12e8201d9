//! IR files of released versions, logic deeper than any stack, and damaged text.

use std::fmt::Write;

use crate::needs::needs;
use crate::process::Process;
use crate::shell::Shell;

/// Each sample has beside it the JSON of all that it holds, which a later version may only add to.
#[test]
fn the_samples_of_each_format_version_open_whole() {
    use serde_json::Value;
    fn holds(now: &Value, then: &Value) -> bool {
        match (now, then) {
            (Value::Object(now), Value::Object(then)) => then.iter().all(|(key, then)| {
                ["bistro_ir", "versions"].contains(&key.as_str())
                    || now.get(key).is_some_and(|now| holds(now, then))
            }),
            (Value::Array(now), Value::Array(then)) => {
                now.len() == then.len() && now.iter().zip(then).all(|(now, then)| holds(now, then))
            }
            _ => now == then,
        }
    }
    let shell = Shell::new();
    let samples = shell.run("ls testdata/ir/*/*.ir.gz");
    assert!(samples.lines().count() >= 5);
    for sample in samples.lines() {
        let json = sample.replace(".ir.gz", ".json.gz");
        let then = shell.json(&format!("gzip -dc {json}"));
        for file in [sample, &json] {
            assert!(
                holds(&shell.json(&format!("bistro write {file} --format json")), &then),
                "{file}"
            );
        }
    }
}

#[test]
fn the_testbench_of_each_sample_passes() {
    needs!("iverilog", "yosys");
    let shell = Process::Toy.shell();
    shell.make_models();
    for sample in shell.run("ls testdata/ir/*/*.gz").lines() {
        shell.run(&format!("rm -rf out; bistro write {sample} --dir out"));
        assert_eq!(shell.icarus("models.v"), "PASS", "{sample}");
    }
}

/// Debian's `jsonschema` is the outside tool.
#[test]
fn each_sample_fits_the_json_schema_and_a_wrong_key_does_not() {
    needs!("/usr/bin/jsonschema");
    let shell = Shell::new();
    shell.run("bistro show --schema > schema.json");
    let validate = "/usr/bin/jsonschema --instance design.json schema.json";
    for sample in shell.run("ls testdata/ir/*/*.json.gz").lines() {
        shell.run(&format!("gzip -dc {sample} > design.json; {validate}"));
    }
    shell.write("design.json", shell.read("design.json").replace("normal_mode", "usual_mode"));
    assert!(shell.fails(1, validate).contains("usual_mode"));
}

#[test]
fn deep_logic_goes_through_the_flow_on_a_small_stack() {
    const DEPTH: usize = 8000;
    let (shell, mut text) =
        (Shell::new(), format!("INPUT(a)\nINPUT(b)\nOUTPUT(n0)\nn{DEPTH} = DFF(n0)\n"));
    for net in 0..DEPTH {
        _ = writeln!(
            text,
            "n{net} = {}(n{}, {})",
            ["XOR", "XNOR"][net % 2],
            net + 1,
            ["a", "b", "a"][net % 3]
        );
    }
    shell.write("deep.bench", text);
    let stats = shell.json(
        "ulimit -s 512; export RUST_MIN_STACK=262144
         bistro write deep.bench --format blif | bistro write | bistro flow --patterns 64 --points 1 --no-tap --json -",
    );
    assert_eq!(stats["equivalent"], true);
}

/// The other readers are damaged among the property tests.
#[test]
fn damaged_tables_vectors_and_descriptions_are_refused_or_used_but_never_crash() {
    let (shell, mut random) = (Shell::new(), bistro_logic::Random::new(1));
    shell.write(
        "table.pla",
        ".i 3\n.o 2\n.ilb a b c\n.ob y z\n.type fr\n.p 3\n01- 10\n1-0 -1\n001 00\n.e\n",
    );
    shell.run("bistro atpg testdata/designs/crc8.bench --vectors-out tests.txt -o tested.ir; bistro write tested.ir -o tested.json");
    for (sample, command) in [
        ("testdata/controllers/mrgex1.kiss2", "ctrl synth bad.kiss2"),
        ("table.pla", "ctrl minimise bad.pla"),
        ("tests.txt", "sim testdata/designs/crc8.bench --vectors bad.txt"),
        ("tested.json", "sim bad.json --random 8"),
        ("testdata/behaviour/power.toml", "hls bad.toml --effort 0"),
        (
            "testdata/behaviour/slow_multiplier.toml",
            "hls testdata/behaviour/butterfly.dot --width 2 --effort 0 --components bad.toml",
        ),
    ] {
        let (text, name) =
            (shell.read(sample), format!("bad.{}", sample.rsplit_once('.').unwrap().1));
        let words = Vec::from_iter(text.split_inclusive(|c: char| !c.is_alphanumeric()));
        for round in 0..25 {
            let (mut damaged, [to, from]) =
                (words.clone(), [(); 2].map(|()| random.below(words.len())));
            if round > 0 {
                damaged[to] = ["", "0 ", "99999999999 ", "\u{e9}", words[from]][random.below(5)];
            }
            shell.write(&name, damaged.concat());
            let outcome = shell.try_run(&format!("bistro {command} > /dev/null"));
            assert!(
                outcome.status == 0
                    || round > 0 && outcome.status == 1 && outcome.err.contains(": error: "),
                "{outcome:?}\n{}",
                damaged.concat()
            );
        }
    }
}

#[test]
fn an_empty_file_is_never_taken_for_one_that_asks_for_nothing() {
    let shell = Shell::new();
    shell.write("empty", " \n");
    for command in [
        "read empty",
        "hls empty",
        "read testdata/designs/crc8.bench --sdc empty",
        "hls testdata/behaviour/butterfly.dot --components empty",
    ] {
        let message = shell.fails(1, &format!("bistro {command} -o x.ir"));
        assert!(message.contains("empty: the file is empty"), "{message}");
    }
}
