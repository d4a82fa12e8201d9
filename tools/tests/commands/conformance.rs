//! Tests the TAP under Icarus, against IEEE 1149.1 and against the chip's own BSDL.
//!
//! The reference is [`Standard`], a model of the standard that knows the chip only through its
//! BSDL. The design is a small transceiver that has every kind of pin.

use std::collections::BTreeSet;

use bistro_logic::Random;

use crate::bsdl::{Description, find, parse, words};
use crate::libraries::check_with_outside_tools;
use crate::needs::needs;
use crate::probe::{Probe, digit};
use crate::process::Process;
use crate::shell::Shell;
use crate::standard::{DIAGRAM, Standard};

const DESIGN: &str = "testdata/designs/transceiver.v";

/// The levels of TMS that lead from any state, through Test-Logic-Reset, to Run-Test/Idle.
const RESET_THEN_IDLE: &str = "111110";

/// The random walk runs for more cycles than this, even if it has covered everything sooner.
const MIN_CYCLES: usize = 4000;

/// The random walk fails if it has not covered everything after this many cycles.
const MAX_CYCLES: usize = 200_000;

/// The random walk asserts TRST in one cycle out of this many, on average.
const RESET_ODDS: usize = 400;

/// Builds the transceiver with every kind of test, in `out`. `options` go to `bistro tap`.
fn build(shell: &Shell, options: &str) -> Description {
    shell.run(&format!(
        "bistro scan {DESIGN} --chains 2 | bistro bist stumps --patterns 8 --reseed | bistro atpg \
         | bistro tap --effort 1 {options} | bistro write --dir out"
    ));
    Description::read(shell)
}

/// Walks through the state diagram at random, and compares the chip with the model after each edge.
///
/// The walk goes on until it has made every transition and used every instruction.
fn random_walk(shell: &Shell, chip: &Description) -> Result<(), String> {
    let mut probe = Probe::new(shell, chip);
    let mut random = Random::new(1);
    let mut standard = Standard::new(chip);
    let mut pins = vec!['z'; chip.pins.len()];
    let all_opcodes: BTreeSet<Vec<bool>> =
        chip.instructions.iter().map(|instruction| instruction.opcode.clone()).collect();

    for cycle in 0.. {
        let coverage = &standard.coverage;
        let is_complete =
            coverage.transitions.len() == 2 * DIAGRAM.len() && coverage.opcodes == all_opcodes;
        if cycle > MIN_CYCLES && is_complete {
            break;
        }
        assert!(cycle < MAX_CYCLES, "{coverage:?}");

        // Choose this cycle's inputs.
        let mut random_bit = || random.below(2) == 1;
        let a = [random_bit(), random_bit()];
        let send = random_bit();
        let tdi = random_bit();
        let tms = random.below(standard.tms_odds()) == 0;
        pins[chip.pin("a0")] = digit(a[0]);
        pins[chip.pin("a1")] = digit(a[1]);
        pins[chip.pin("send")] = digit(send);
        probe.drive(&pins);

        // TDO and the outputs change as TCK falls.
        probe.write(false, tms, tdi);
        standard.fall();
        let view = probe.look();
        standard.check(&view, a)?;

        // They must hold as TCK rises, so the chip is checked before the model follows the edge.
        probe.write(true, tms, tdi);
        standard
            .check(&probe.look(), a)
            .map_err(|found| format!("after the rising edge {found}"))?;
        standard.rise(tms, tdi, &view);

        // TRST must take effect without an edge of TCK.
        if random.below(RESET_ODDS) == 0 {
            probe.send("t");
            standard.reset();
            standard.check(&probe.look(), a).map_err(|found| format!("during a reset {found}"))?;
            probe.send("r");
        }
    }
    Ok(())
}

/// Bits for the boundary register that enable the output cells for which `is_enabled` holds.
///
/// Apart from the control cells, only the cell `high` is 1.
fn boundary_bits(
    chip: &Description,
    is_enabled: impl Fn(usize) -> bool,
    high: Option<usize>,
) -> Vec<bool> {
    let mut bits: Vec<bool> = (0..chip.cells.len()).map(|cell| Some(cell) == high).collect();
    for (number, cell) in chip.cells.iter().enumerate() {
        if let Some((control, disable)) = cell.control {
            bits[control] = if is_enabled(number) { !disable } else { disable };
        }
    }
    bits
}

/// Whether each boundary cell is at the pin that the BSDL gives for it.
///
/// Under EXTEST, a single 1 walks through the inputs and then through the outputs. Each output that
/// can float is also disabled in its turn.
fn cells_are_where_described(shell: &Shell, chip: &Description) -> bool {
    let mut probe = Probe::new(shell, chip);
    let (inputs, outputs): (Vec<usize>, Vec<usize>) = (0..chip.cells.len())
        .filter(|&cell| chip.cells[cell].function.contains("put"))
        .partition(|&cell| chip.cells[cell].function == "input");
    let pin_of = |cell: usize| chip.cells[cell].pin.unwrap();
    let all_disabled = boundary_bits(chip, |_| false, None);

    probe.walk(RESET_THEN_IDLE);
    probe.select(chip, "PRELOAD");
    probe.exchange(&all_disabled);
    probe.select(chip, "EXTEST");

    for &tested in &inputs {
        let mut pins = vec!['z'; chip.pins.len()];
        for &cell in &inputs {
            pins[pin_of(cell)] = digit(cell == tested);
        }
        probe.drive(&pins);

        let captured = probe.exchange(&all_disabled);
        if inputs.iter().any(|&cell| captured[cell] != digit(cell == tested)) {
            return false;
        }
    }

    probe.drive(&vec!['z'; chip.pins.len()]);
    for &tested in &outputs {
        for is_enabled in [true, false] {
            probe.exchange(&boundary_bits(chip, |cell| is_enabled || cell != tested, Some(tested)));

            let pins = probe.look().pins;
            for &cell in &outputs {
                let floats = cell == tested && !is_enabled && chip.cells[cell].control.is_some();
                let expected = if floats { 'z' } else { digit(cell == tested) };
                if pins[pin_of(cell)] != expected {
                    return false;
                }
            }
        }
    }
    true
}

/// Loads the boundary register, and returns what it captured of four of the core's outputs.
fn capture_outputs(probe: &mut Probe, chip: &Description, bits: &[bool]) -> [char; 4] {
    let captured = probe.exchange(bits);
    ["ones", "kept", "probe", "either"].map(|pin| captured[chip.cell(pin, "output")])
}

/// Requires that INTEST feeds the core from the boundary cells, and clocks it in Run-Test/Idle.
fn intest_steps_the_core(probe: &mut Probe, chip: &Description) {
    probe.select(chip, "INTEST");

    // Two steps with different bits of `a` fill both flip-flops with 1.
    let mut bits = vec![false; chip.cells.len()];
    bits[chip.cell("a0", "input")] = true;
    probe.exchange(&bits);
    probe.walk("00");

    // With equal bits of `a`, a 0 moves through the flip-flops, but only at each step.
    bits[chip.cell("a1", "input")] = true;
    probe.exchange(&bits);
    assert_eq!(capture_outputs(probe, chip, &bits), ['1', '1', '1', '1']);
    for after_a_step in [['1', '0', '1', '1'], ['1', '0', '0', '1']] {
        probe.walk("0");
        assert_eq!(capture_outputs(probe, chip, &bits), after_a_step);
    }
}

/// Requires that RUNBIST passes in the time that the BSDL states, if the system clock is running.
///
/// It must not pass in half of that time, or without the clock.
fn runbist_needs_its_clock_and_its_time(probe: &mut Probe, chip: &Description, is_clocked: bool) {
    let duration = words(find(&chip.parsed, "extension_parameters")[0])[0];
    let stated: usize = duration.split([' ', ')']).find_map(|word| word.parse().ok()).unwrap();

    for (cycles, passes) in [(stated / 2, false), (stated, is_clocked)] {
        probe.select(chip, "RUNBIST");
        probe.walk(&"0".repeat(cycles));
        assert_eq!(probe.exchange(&[false; 2]), [digit(passes); 2]);

        probe.select(chip, "BYPASS");
        probe.walk("000");
    }
}

/// Tests SAMPLE, INTEST and RUNBIST.
///
/// Also requires that switching the core's clock leaves no glitch, and that the TAP still works
/// when the system clock is stopped.
fn instructions_do_their_work(shell: &Shell, chip: &Description) {
    let mut probe = Probe::new(shell, chip);
    let mut pins = vec!['z'; chip.pins.len()];
    for (pin, level) in [("a0", '1'), ("a1", '0'), ("send", '1')] {
        pins[chip.pin(pin)] = level;
    }
    probe.drive(&pins);

    probe.walk(RESET_THEN_IDLE);
    probe.select(chip, "SAMPLE");
    let zeros = vec![false; chip.cells.len()];
    assert_eq!(capture_outputs(&mut probe, chip, &zeros), ['0', '1', '1', '1']);

    for is_clocked in [true, false] {
        intest_steps_the_core(&mut probe, chip);
        runbist_needs_its_clock_and_its_time(&mut probe, chip, is_clocked);
        assert_eq!(probe.look().glitches, 0);

        // Stop the system clock for the second round.
        probe.send("K");
    }
}

#[test]
fn every_transition_and_instruction_conforms_on_every_bus() {
    needs!("iverilog", "python3", "bsdl_parser", "grako");
    for bus in ["direct", "standard", "compact", "subcompact"] {
        let shell = Shell::new();
        let chip = build(&shell, &format!("--bus {bus}"));

        let names: BTreeSet<&str> =
            chip.instructions.iter().map(|instruction| instruction.name.as_str()).collect();
        assert_eq!(
            names.into_iter().collect::<Vec<_>>().join(" "),
            "BYPASS CHAIN1 CHAIN2 CLAMP EXTEST IDCODE INTEST PRELOAD RUNBIST SAMPLE SCAN SESSION"
        );

        assert_eq!(random_walk(&shell, &chip), Ok(()), "{bus}");
        assert!(cells_are_where_described(&shell, &chip), "{bus}");
        instructions_do_their_work(&shell, &chip);
        assert_eq!(shell.icarus(""), "PASS", "{bus}");
    }
}

#[test]
fn a_broken_tap_and_a_wrong_description_are_caught() {
    needs!("iverilog", "python3", "bsdl_parser", "grako");
    let shell = Shell::new();
    let chip = build(&shell, "");
    let design = shell.read("out/design.v");
    let description = shell.read("out/design.bsdl");

    // The BSDL has a wrong keyword.
    shell.write("broken.bsdl", description.replace("BOUNDARY_LENGTH", "BOUNDARY_SIZE"));
    assert_eq!(parse(&shell, "broken.bsdl"), None);

    // The BSDL gives the result of RUNBIST in hexadecimal, where the grammar has bits.
    shell.write("broken.bsdl", description.replace("EXPECT_DATA 11", "EXPECT_DATA 3"));
    assert_eq!(parse(&shell, "broken.bsdl"), None);

    // The BSDL has two boundary cells in each other's place.
    let mut swapped = chip.clone();
    swapped.cells.swap(chip.cell("ones", "output"), chip.cell("kept", "output"));
    assert!(!cells_are_where_described(&shell, &swapped));

    // TDO changes on the rising edge of TCK.
    let break_design = |from: &str, to: &str| shell.write("out/design.v", design.replace(from, to));
    break_design("dffn dft_tdo_data_ff", "dff dft_tdo_data_ff");
    assert!(random_walk(&shell, &chip).is_err());

    // The flip-flop that shuts off the system clock is clocked from the wrong pin.
    break_design(
        "dffn_rn dft_system_clock_shut_ff (.CK(dft_clk_pin)",
        "dffn_rn dft_system_clock_shut_ff (.CK(dft_ones_pin)",
    );
    let mut probe = Probe::new(&shell, &chip);
    probe.walk(RESET_THEN_IDLE);
    for name in ["EXTEST", "BYPASS"].repeat(4) {
        probe.select(&chip, name);
        probe.walk("00000");
    }
    assert!(probe.look().glitches > 0);
}

#[test]
fn yosys_proves_every_kind_of_pin_unchanged_on_generic_gates_and_on_sky130() {
    needs!("iverilog", "yosys", "sta", "corpus");
    let shell = Process::Sky130.shell();

    // The chip is built from generic cells.
    shell.run(&format!(
        "bistro flow {DESIGN} --patterns 8 && bistro check out/design.v --against {DESIGN}"
    ));
    let proves = || shell.yosys_proves("", &format!("read_verilog {DESIGN}"), "transceiver");
    assert!(proves());

    // The proof must fail when TRST is released and TCK is free.
    let summary = shell
        .read("out/summary.json")
        .replace("\"trst_n\": 0", "\"trst_n\": 1")
        .replace("\"tck\": 0,", "");
    shell.write("out/summary.json", summary);
    assert!(!proves());

    // The chip is built from library cells.
    shell.run(&format!(
        "bistro read {DESIGN} --liberty cells.lib | tee read.ir | bistro write -o original.v; \
         bistro flow read.ir --patterns 8"
    ));
    check_with_outside_tools(&shell, "original.v", "transceiver", &[]);
}

/// The design's names clash with TAP pins and BSDL keywords, and two differ only in case.
#[test]
fn awkward_names_and_a_library_with_no_tristate_still_give_a_tap() {
    needs!("iverilog", "yosys", "python3", "bsdl_parser", "grako");
    let shell = Process::Toy.shell();
    shell.make_models();
    shell.write(
        "in.v",
        "module entity (input tck, A, a, \\1;x , input [0:1] bypass, output [1:-1] _y_); \
         assign _y_ = {tck & A, a | \\1;x , bypass[0] ^ bypass[1]}; endmodule",
    );

    let messages =
        shell.try_run("bistro flow in.v --liberty cells.lib --dont-use talk --patterns 8").err;
    assert!(messages.contains("`dft_tck`"), "{messages}");
    assert!(messages.contains("`dft_tdo_enable`"), "{messages}");

    assert_eq!(shell.icarus("models.v"), "PASS");
    assert!(parse(&shell, "out/design.bsdl").is_some());
    insta::assert_snapshot!(shell.run("cat out/design.bsdl out/selftest.svf"));
}
