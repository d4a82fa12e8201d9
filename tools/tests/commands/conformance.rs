//! The port under Icarus, against the standard and against its own BSDL.

use std::collections::{BTreeSet, VecDeque};

use bistro_logic::Random;

use crate::bsdl::{Description, Instruction, find, parse, words};
use crate::libraries::judge;
use crate::needs::needs;
use crate::probe::{Probe, View, digit};
use crate::process::Process;
use crate::shell::Shell;

const DESIGN: &str = "testdata/designs/transceiver.v";

/// The standard's diagram: each state, and where TMS at 0 and at 1 takes it.
const DIAGRAM: [[&str; 3]; 16] = [
    ["reset", "idle", "reset"],
    ["idle", "idle", "select-dr"],
    ["select-dr", "capture-dr", "select-ir"],
    ["capture-dr", "shift-dr", "exit1-dr"],
    ["shift-dr", "shift-dr", "exit1-dr"],
    ["exit1-dr", "pause-dr", "update-dr"],
    ["pause-dr", "pause-dr", "exit2-dr"],
    ["exit2-dr", "shift-dr", "update-dr"],
    ["update-dr", "idle", "select-dr"],
    ["select-ir", "capture-ir", "reset"],
    ["capture-ir", "shift-ir", "exit1-ir"],
    ["shift-ir", "shift-ir", "exit1-ir"],
    ["exit1-ir", "pause-ir", "update-ir"],
    ["pause-ir", "pause-ir", "exit2-ir"],
    ["exit2-ir", "shift-ir", "update-ir"],
    ["update-ir", "idle", "select-dr"],
];

fn build(shell: &Shell, options: &str) -> Description {
    shell.run(&format!(
        "bistro scan {DESIGN} --chains 2 | bistro bist stumps --patterns 8 --reseed | bistro atpg | bistro tap --effort 1 {options} | bistro write --dir out"
    ));
    Description::read(shell)
}

/// What the standard and the BSDL say that a chip does. `None` is a bit that they leave open.
struct Standard<'a> {
    chip: &'a Description,
    state: &'static str,
    instruction: &'a Instruction,
    shifting: VecDeque<Option<bool>>,
    updated: Vec<Option<bool>>,
    /// The transitions made, and the instructions whose registers have been shifted right through.
    seen: (BTreeSet<(&'static str, bool)>, BTreeSet<Vec<bool>>),
    shifts: usize,
}

impl Standard<'_> {
    fn is_normal(&self) -> bool {
        ["BYPASS", "IDCODE", "SAMPLE"].contains(&self.instruction.name.as_str())
    }

    fn rise(&mut self, tms: bool, tdi: bool, view: &View) {
        let known = |bits: &[bool]| bits.iter().copied().map(Some).collect();
        let pin = |cell: &crate::bsdl::Cell| {
            cell.pin
                .filter(|_| cell.function == "input")
                .and_then(|pin| view.pins[pin].to_digit(2))
                .map(|bit| bit == 1)
        };
        match (self.state, self.instruction.register.as_str()) {
            ("capture-ir", _) => self.shifting = known(&self.chip.capture),
            ("capture-dr", "BYPASS") => self.shifting = known(&[false]),
            ("capture-dr", "DEVICE_ID") => self.shifting = known(&self.chip.idcode),
            // A pin that the design drives may change with its clock.
            ("capture-dr", "BOUNDARY") => {
                self.shifting = self
                    .chip
                    .cells
                    .iter()
                    .map(|cell| pin(cell).filter(|_| cell.pin < Some(self.chip.pin("ones"))))
                    .collect()
            }
            ("capture-dr", _) => self.shifting = vec![None; self.instruction.length].into(),
            ("shift-dr" | "shift-ir", _) => {
                self.shifting.pop_front();
                self.shifting.push_back(Some(tdi));
                self.shifts += 1;
                self.seen.1.extend(
                    (self.state == "shift-dr" && self.shifts > self.shifting.len() + 4)
                        .then(|| self.instruction.opcode.clone()),
                );
            }
            _ => {}
        }
        self.shifts *= usize::from(!self.state.starts_with("capture"));
        self.seen.0.insert((self.state, tms));
        self.state = DIAGRAM.iter().find(|row| row[0] == self.state).unwrap()[1 + usize::from(tms)];
    }

    fn fall(&mut self) {
        let chip = self.chip;
        match self.state {
            "reset" => self.instruction = chip.instruction("IDCODE"),
            "update-ir" => {
                let is_loaded = |own: &&Instruction| {
                    own.opcode.iter().copied().map(Some).eq(self.shifting.iter().copied())
                };
                self.instruction =
                    chip.instructions.iter().find(is_loaded).unwrap_or(chip.instruction("BYPASS"));
            }
            "update-dr" if self.instruction.register == "BOUNDARY" => {
                self.updated = self.shifting.clone().into()
            }
            _ => {}
        }
    }

    /// `inputs` are the levels of `a`.
    fn check(&self, view: &View, inputs: [bool; 2]) -> Result<(), String> {
        let tdo =
            if self.state.starts_with("shift") { self.shifting[0].map(digit) } else { Some('z') };
        let mut pins = vec![(self.chip.pin("ones"), Some(digit(inputs[0] && inputs[1])))];
        if !self.is_normal() {
            let outputs = self
                .chip
                .cells
                .iter()
                .zip(&self.updated)
                .filter(|own| own.0.function.starts_with("output"));
            pins = Vec::from_iter(outputs.map(|(cell, level)| {
                match cell.control.map(|(control, off)| self.updated[control].map(|own| own == off))
                {
                    Some(Some(true)) => (cell.pin.unwrap(), Some('z')),
                    Some(None) => (cell.pin.unwrap(), None),
                    _ => (cell.pin.unwrap(), level.map(digit)),
                }
            }));
        }
        match tdo.map_or(view.tdo != 'z', |tdo| tdo == view.tdo)
            && pins.iter().all(|&(pin, level)| level.is_none_or(|level| level == view.pins[pin]))
        {
            true => Ok(()),
            false => Err(format!(
                "in {} under {}: {view:?}, not {tdo:?} {pins:?}",
                self.state, self.instruction.name
            )),
        }
    }
}

/// Wanders through the diagram until it has made every transition and used every instruction, and compares
/// TDO and the pins after each edge.
fn wander(shell: &Shell, chip: &Description) -> Result<(), String> {
    let (mut probe, mut random) = (Probe::new(shell, chip), Random::new(1));
    let mut standard = Standard {
        chip,
        state: "reset",
        instruction: chip.instruction("IDCODE"),
        shifting: VecDeque::new(),
        updated: vec![None; chip.cells.len()],
        seen: Default::default(),
        shifts: 0,
    };
    let (opcodes, mut pins) = (
        BTreeSet::from_iter(chip.instructions.iter().map(|own| own.opcode.clone())),
        vec!['z'; chip.pins.len()],
    );
    for cycle in 0.. {
        if cycle > 4000 && (standard.seen.0.len(), &standard.seen.1) == (32, &opcodes) {
            break;
        }
        assert!(cycle < 200_000, "{:?}", standard.seen);
        let [first, second, send, tdi] = [(); 4].map(|()| random.below(2) == 1);
        [("a0", first), ("a1", second), ("send", send)]
            .iter()
            .for_each(|&(pin, high)| pins[chip.pin(pin)] = digit(high));
        let odds = match standard.state {
            "shift-dr" if !standard.seen.1.contains(&standard.instruction.opcode) => {
                standard.instruction.length
            }
            "shift-dr" | "shift-ir" | "select-ir" => 5,
            _ => 2,
        };
        let tms = random.below(odds.max(2)) == 0;
        probe.drive(&pins);
        probe.write(false, tms, tdi);
        standard.fall();
        let view = probe.look();
        standard.check(&view, [first, second])?;
        probe.write(true, tms, tdi);
        standard
            .check(&probe.look(), [first, second])
            .map_err(|found| format!("after the rising edge {found}"))?;
        standard.rise(tms, tdi, &view);
        if random.below(400) == 0 {
            probe.send("t");
            (standard.state, standard.instruction) = ("reset", chip.instruction("IDCODE"));
            standard
                .check(&probe.look(), [first, second])
                .map_err(|found| format!("during a reset {found}"))?;
            probe.send("r");
        }
    }
    Ok(())
}

/// Knows nothing but the BSDL. Takes each pin in turn to 1, and each that can float to that too.
fn cells_are_where_described(shell: &Shell, chip: &Description) -> bool {
    let (mut probe, count) = (Probe::new(shell, chip), chip.cells.len());
    let (inputs, outputs): (Vec<usize>, Vec<usize>) = (0..count)
        .filter(|&cell| chip.cells[cell].function.contains("put"))
        .partition(|&cell| chip.cells[cell].function == "input");
    let loaded = |is_driven: &dyn Fn(usize) -> bool, high: Option<usize>| {
        let mut bits = Vec::from_iter((0..count).map(|cell| Some(cell) == high));
        (0..count)
            .filter_map(|cell| Some((cell, chip.cells[cell].control?)))
            .for_each(|(cell, (control, off))| bits[control] = off != is_driven(cell));
        bits
    };
    probe.walk("111110");
    probe.select(chip, "PRELOAD");
    probe.exchange(&loaded(&|_| false, None));
    probe.select(chip, "EXTEST");
    let captures = inputs.iter().all(|&one| {
        let mut pins = vec!['z'; chip.pins.len()];
        inputs.iter().for_each(|&cell| pins[chip.cells[cell].pin.unwrap()] = digit(cell == one));
        probe.drive(&pins);
        let shown = probe.exchange(&loaded(&|_| false, None));
        inputs.iter().all(|&cell| shown[cell] == digit(cell == one))
    });
    probe.drive(&vec!['z'; chip.pins.len()]);
    captures
        && outputs.iter().all(|&one| {
            [true, false].into_iter().all(|is_on| {
                probe.exchange(&loaded(&|cell| is_on || cell != one, Some(one)));
                let pins = probe.look().pins;
                let level = |cell: usize| {
                    if cell == one && !is_on && chip.cells[cell].control.is_some() {
                        'z'
                    } else {
                        digit(cell == one)
                    }
                };
                outputs.iter().all(|&cell| pins[chip.cells[cell].pin.unwrap()] == level(cell))
            })
        })
}

/// SAMPLE shows the outputs, INTEST steps the design, and RUNBIST needs its clock and its stated time. No
/// switch of clocks leaves a short pulse, and a stopped one does not block the port.
fn instructions_do_their_work(shell: &Shell, chip: &Description) {
    let (mut probe, zeros) = (Probe::new(shell, chip), vec![false; chip.cells.len()]);
    let mut pins = vec!['z'; chip.pins.len()];
    [("a0", '1'), ("a1", '0'), ("send", '1')]
        .iter()
        .for_each(|&(pin, level)| pins[chip.pin(pin)] = level);
    probe.drive(&pins);
    probe.walk("111110");
    probe.select(chip, "SAMPLE");
    let outputs = |shown: Vec<char>| {
        ["ones", "kept", "probe", "either"].map(|pin| shown[chip.cell(pin, "output")])
    };
    assert_eq!(outputs(probe.exchange(&zeros)), ['0', '1', '1', '1']);

    for is_clocked in [true, false] {
        probe.select(chip, "INTEST");
        let mut bits = zeros.clone();
        bits[chip.cell("a0", "input")] = true;
        probe.exchange(&bits);
        probe.walk("00");
        bits[chip.cell("a1", "input")] = true;
        probe.exchange(&bits);
        assert_eq!(outputs(probe.exchange(&bits)), ['1', '1', '1', '1']);
        for after_a_step in [['1', '0', '1', '1'], ['1', '0', '0', '1']] {
            probe.walk("0");
            assert_eq!(outputs(probe.exchange(&bits)), after_a_step);
        }

        let duration = words(find(&chip.parsed, "extension_parameters")[0])[0];
        let stated: usize = duration.split([' ', ')']).find_map(|word| word.parse().ok()).unwrap();
        for (cycles, passes) in [(stated / 2, false), (stated, is_clocked)] {
            probe.select(chip, "RUNBIST");
            probe.walk(&"0".repeat(cycles));
            assert_eq!(probe.exchange(&[false; 2]), [digit(passes); 2]);
            probe.select(chip, "BYPASS");
            probe.walk("000");
        }
        assert_eq!(probe.look().glitches, 0);
        probe.send("K");
    }
}

#[test]
fn every_transition_and_instruction_conforms_on_every_bus() {
    needs!("iverilog", "python3", "bsdl_parser", "grako");
    for bus in ["direct", "standard", "compact", "subcompact"] {
        let shell = Shell::new();
        let chip = build(&shell, &format!("--bus {bus}"));
        let names = BTreeSet::from_iter(chip.instructions.iter().map(|own| own.name.as_str()));
        assert_eq!(
            Vec::from_iter(names).join(" "),
            "BYPASS CHAIN1 CHAIN2 CLAMP EXTEST IDCODE INTEST PRELOAD RUNBIST SAMPLE SCAN SESSION"
        );
        assert_eq!(wander(&shell, &chip), Ok(()), "{bus}");
        assert!(cells_are_where_described(&shell, &chip), "{bus}");
        instructions_do_their_work(&shell, &chip);
        assert_eq!(shell.icarus(""), "PASS", "{bus}");
    }
}

#[test]
fn a_broken_port_and_a_wrong_description_are_caught() {
    needs!("iverilog", "python3", "bsdl_parser", "grako");
    let shell = Shell::new();
    let chip = build(&shell, "");
    let (design, description) = (shell.read("out/design.v"), shell.read("out/design.bsdl"));
    shell.write("broken.bsdl", description.replace("BOUNDARY_LENGTH", "BOUNDARY_SIZE"));
    assert_eq!(parse(&shell, "broken.bsdl"), None);
    let mut swapped = chip.clone();
    swapped.cells.swap(chip.cell("ones", "output"), chip.cell("kept", "output"));
    assert!(!cells_are_where_described(&shell, &swapped));

    let changed = |from: &str, to: &str| shell.write("out/design.v", design.replace(from, to));
    changed("dffn dft_tdo_data_ff", "dff dft_tdo_data_ff");
    assert!(wander(&shell, &chip).is_err());
    changed(
        "dffn_rn dft_system_clock_shut_ff (.CK(dft_clk_pin)",
        "dffn_rn dft_system_clock_shut_ff (.CK(dft_ones_pin)",
    );
    let mut probe = Probe::new(&shell, &chip);
    probe.walk("111110");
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
    shell.run(&format!(
        "bistro flow {DESIGN} --patterns 8 && bistro check out/design.v --against {DESIGN}"
    ));
    let proves = || shell.yosys_proves("", &format!("read_verilog {DESIGN}"), "transceiver");
    assert!(proves());
    shell.write(
        "out/summary.json",
        shell
            .read("out/summary.json")
            .replace("\"trst_n\": 0", "\"trst_n\": 1")
            .replace("\"tck\": 0,", ""),
    );
    assert!(!proves());
    shell.run(&format!("bistro read {DESIGN} --liberty cells.lib | tee read.ir | bistro write -o original.v; bistro flow read.ir --patterns 8"));
    judge(&shell, "original.v", "transceiver", &[]);
}

#[test]
fn awkward_names_and_a_library_with_no_tristate_still_give_a_port() {
    needs!("iverilog", "yosys", "python3", "bsdl_parser", "grako");
    let shell = Process::Toy.shell();
    shell.make_models();
    shell.write("in.v", "module entity (input tck, A, a, \\1;x , input [0:1] bypass, output [1:-1] _y_); assign _y_ = {tck & A, a | \\1;x , bypass[0] ^ bypass[1]}; endmodule");
    let messages =
        shell.try_run("bistro flow in.v --liberty cells.lib --dont-use talk --patterns 8").err;
    assert!(messages.contains("`dft_tck`") && messages.contains("`dft_tdo_enable`"), "{messages}");
    assert_eq!(shell.icarus("models.v"), "PASS");
    assert!(parse(&shell, "out/design.bsdl").is_some());
    insta::assert_snapshot!(shell.run("cat out/design.bsdl out/selftest.svf"));
}
