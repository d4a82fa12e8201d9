//! IR files of released versions, logic deeper than any stack, and damaged text.

use bistro_logic::Random;
use serde_json::Value;

use crate::needs::needs;
use crate::process::Process;
use crate::shell::Shell;

/// Whether the JSON `current` has every value of the JSON `released`. A later version of the
/// format may add keys, and may change the version numbers.
fn includes(current: &Value, released: &Value) -> bool {
    const VERSION_KEYS: [&str; 2] = ["bistro_ir", "versions"];
    match (current, released) {
        (Value::Object(current), Value::Object(released)) => released
            .iter()
            .filter(|(key, _)| !VERSION_KEYS.contains(&key.as_str()))
            .all(|(key, old)| current.get(key).is_some_and(|new| includes(new, old))),
        (Value::Array(current), Value::Array(released)) => {
            current.len() == released.len()
                && current.iter().zip(released).all(|(new, old)| includes(new, old))
        }
        _ => current == released,
    }
}

/// Beside each binary sample lies the JSON of all that the sample holds.
#[test]
fn the_samples_of_each_format_version_open_whole() {
    let shell = Shell::new();
    let samples = shell.run("ls testdata/ir/*/*.ir.gz");
    assert!(samples.lines().count() >= 5);

    for binary_file in samples.lines() {
        let json_file = binary_file.replace(".ir.gz", ".json.gz");
        let released = shell.json(&format!("gzip -dc {json_file}"));
        for file in [binary_file, &json_file] {
            let current = shell.json(&format!("bistro write {file} --format json"));
            assert!(includes(&current, &released), "{file}");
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
    let mut netlist = format!("INPUT(a)\nINPUT(b)\nOUTPUT(n0)\nn{DEPTH} = DFF(n0)\n");
    for net in 0..DEPTH {
        let gate = ["XOR", "XNOR"][net % 2];
        let side_input = ["a", "b", "a"][net % 3];
        netlist += &format!("n{net} = {gate}(n{}, {side_input})\n", net + 1);
    }

    let shell = Shell::new();
    shell.write("deep.bench", netlist);
    let stats = shell.json(
        "ulimit -s 512; export RUST_MIN_STACK=262144
         bistro write deep.bench --format blif | bistro write \
         | bistro flow --patterns 64 --points 1 --no-tap --json -",
    );
    assert_eq!(stats["equivalent"], true);
}

/// The text with one word deleted, or replaced by a number, a non-ASCII letter or another word.
fn with_one_word_damaged(text: &str, random: &mut Random) -> String {
    let mut words: Vec<&str> = text.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
    let damaged = random.below(words.len());
    let other_word = words[random.below(words.len())];
    let replacements = ["", "0 ", "99999999999 ", "\u{e9}", other_word];
    words[damaged] = replacements[random.below(replacements.len())];
    words.concat()
}

/// The property tests give damaged text to the readers that this test leaves out.
#[test]
fn damaged_tables_vectors_and_descriptions_are_refused_or_used_but_never_crash() {
    const DAMAGED_COPIES: usize = 24;
    let shell = Shell::new();
    shell.write(
        "table.pla",
        ".i 3\n.o 2\n.ilb a b c\n.ob y z\n.type fr\n.p 3\n01- 10\n1-0 -1\n001 00\n.e\n",
    );
    shell.run(
        "bistro atpg testdata/designs/crc8.bench --vectors-out tests.txt -o tested.ir
         bistro write tested.ir -o tested.json",
    );

    let mut random = Random::new(1);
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
        let text = shell.read(sample);
        let (_, extension) = sample.rsplit_once('.').unwrap();
        let file = format!("bad.{extension}");
        let command = format!("bistro {command} > /dev/null");

        // The command accepts the undamaged text, so only the damage can cause an error.
        shell.write(&file, &text);
        shell.run(&command);

        for _ in 0..DAMAGED_COPIES {
            let damaged = with_one_word_damaged(&text, &mut random);
            shell.write(&file, &damaged);
            let outcome = shell.try_run(&command);
            let is_refused = outcome.status == 1 && outcome.err.contains(": error: ");
            assert!(outcome.status == 0 || is_refused, "{outcome:?}\n{damaged}");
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
