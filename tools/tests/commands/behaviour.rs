//! Runs a design from `testdata/behaviour` on random inputs, as source and as hardware.
//!
//! The reference is the behavioural source under GHDL. The hardware gets the same inputs under
//! Icarus or GHDL. Each testbench prints one line of output bits for each run, so a test only has
//! to compare the printed texts.

use bistro_logic::Random;

use crate::shell::Shell;

/// The number of random input sets that a design is run on.
const RUNS: usize = 24;

/// The design `operators` has many special cases, so it gets more runs.
const OPERATOR_RUNS: usize = 8 * RUNS;

/// The most clock cycles that a testbench waits for the design to answer.
const PATIENCE: usize = 3000;

/// How a run is started, and how its end is seen.
#[derive(Clone, Copy, PartialEq)]
enum Protocol {
    /// The source has no control ports, and Bistro adds `start`.
    Added,
    /// The source has `start`.
    Start,
    /// The source has `clk`, `request` and `acknowledge`.
    Handshake,
}

/// A data port of a design.
struct Port {
    name: &'static str,
    /// The port's VHDL type in the source.
    source_type: &'static str,
    width: usize,
    /// How many low bits of an input are random. The others are 0. An output has no random bits.
    random_bits: usize,
}

impl Port {
    fn is_input(&self) -> bool {
        self.random_bits > 0
    }

    /// A random value for this input, in binary.
    fn random_value(&self, random: &mut Random) -> String {
        // The loop of `diffeq` would never end with a step `dx` of 0.
        let least = usize::from(self.name == "dx");
        let value = random.below(1 << self.random_bits).max(least);
        format!("{value:0width$b}", width = self.width)
    }

    /// The port's VHDL type in the source, or else in the hardware.
    fn vhdl_type(&self, is_source: bool) -> &'static str {
        if is_source { self.source_type } else { "std_logic_vector" }
    }

    /// Declares the VHDL testbench's signal for this port.
    fn vhdl_signal(&self, is_source: bool) -> String {
        let name = self.name;
        let kind = self.vhdl_type(is_source);
        if kind.starts_with("integer") || kind.starts_with("natural") {
            // A plain `natural` becomes an `integer`, while a `natural` with a range stays.
            let kind =
                kind.replace("natural", "integer").replace("integer range 0", "natural range 0");
            format!("signal {name} : {kind} := 0;\n")
        } else {
            format!("signal {name} : {kind}({} downto 0) := (others => '0');\n", self.width - 1)
        }
    }

    /// The VHDL statement that sets this input to `bits`.
    fn vhdl_assignment(&self, bits: &str, is_source: bool) -> String {
        let name = self.name;
        let kind = self.vhdl_type(is_source);
        if kind.starts_with("integer") {
            format!("{name} <= to_integer(signed'(\"{bits}\")); ")
        } else if kind.starts_with("natural") {
            format!("{name} <= 2#{bits}#; ")
        } else {
            format!("{name} <= \"{bits}\"; ")
        }
    }

    /// The VHDL statement that appends this output's bits to the printed line.
    fn vhdl_write(&self, is_source: bool) -> String {
        let name = self.name;
        if self.vhdl_type(is_source).starts_with("integer") {
            format!("write(text, to_string(to_signed({name}, 32)({} downto 0)));", self.width - 1)
        } else {
            format!("write(text, to_string({name}));")
        }
    }

    /// Declares the Verilog testbench's signal for this port.
    fn verilog_signal(&self) -> String {
        let kind = if self.is_input() { "reg" } else { "wire" };
        format!("{kind} [{}:0] {};\n", self.width - 1, self.name)
    }
}

/// An input for each of the space-separated `names`.
fn inputs(
    names: &'static str,
    source_type: &'static str,
    width: usize,
    random_bits: usize,
) -> Vec<Port> {
    names.split(' ').map(|name| Port { name, source_type, width, random_bits }).collect()
}

/// An output for each of the space-separated `names`.
fn outputs(names: &'static str, source_type: &'static str, width: usize) -> Vec<Port> {
    inputs(names, source_type, width, 0)
}

/// A design's protocol and data ports.
///
/// An input has few random bits where large values would make the source overflow or run for long.
fn interface(design: &str) -> (Protocol, Vec<Port>) {
    let words = |input_names, output_names, source_type, random_bits| {
        vec![
            inputs(input_names, source_type, 16, random_bits),
            outputs(output_names, source_type, 16),
        ]
    };
    let (protocol, groups) = match design {
        "diffeq" => (
            Protocol::Added,
            vec![
                inputs("x0 dx limit", "natural", 16, 2),
                inputs("y0 u0", "natural", 16, 6),
                outputs("x_end y_end u_end", "integer", 16),
            ],
        ),
        "tseng" => (Protocol::Added, words("a b c d e", "p q", "unsigned", 16)),
        "gcd" => (Protocol::Added, words("a b", "divisor", "unsigned", 8)),
        "ewf" | "iir" => (Protocol::Start, words("sample", "filtered", "unsigned", 16)),
        "fir" => (Protocol::Start, words("sample", "filtered", "signed", 16)),
        "ar" => (Protocol::Start, words("a b c d", "p q", "unsigned", 16)),
        "relay" => (
            Protocol::Handshake,
            vec![
                inputs("square", "std_logic_vector", 12, 12),
                outputs("total", "std_logic_vector", 10),
            ],
        ),
        // The remaining design is `operators`.
        _ => (
            Protocol::Added,
            vec![
                inputs("u", "unsigned", 8, 8),
                inputs("s", "signed", 6, 6),
                inputs("v", "std_logic_vector", 4, 4),
                inputs("b", "bit_vector", 4, 4),
                inputs("i", "integer range -32 to 31", 6, 6),
                inputs("n", "natural range 0 to 7", 3, 3),
                outputs("quotients shifts products", "std_logic_vector", 48),
                outputs("flags", "std_logic_vector", 10),
                outputs("highest", "unsigned", 3),
                outputs("chosen looped", "integer range -2048 to 2047", 12),
            ],
        ),
    };
    (protocol, groups.into_iter().flatten().collect())
}

/// A behavioural design, with the random inputs that it is run on.
pub(crate) struct Behaviour {
    pub(crate) name: &'static str,
    protocol: Protocol,
    ports: Vec<Port>,
    /// For each run, the value of each input in binary.
    runs: Vec<Vec<String>>,
}

impl Behaviour {
    /// The design of this name, with words of 16 bits. Its random inputs are the same every time.
    pub(crate) fn named(name: &'static str) -> Self {
        let (protocol, ports) = interface(name);
        let run_count = if name == "operators" { OPERATOR_RUNS } else { RUNS };

        let mut random = Random::new(1);
        let mut runs = Vec::new();
        for _ in 0..run_count {
            let inputs = ports.iter().filter(|port| port.is_input());
            runs.push(inputs.map(|port| port.random_value(&mut random)).collect());
        }
        Self { name, protocol, ports, runs }
    }

    /// The path of the VHDL source.
    pub(crate) fn file(&self) -> String {
        format!("testdata/behaviour/{}.vhd", self.name)
    }

    fn inputs(&self) -> impl Iterator<Item = &Port> {
        self.ports.iter().filter(|port| port.is_input())
    }

    fn outputs(&self) -> impl Iterator<Item = &Port> {
        self.ports.iter().filter(|port| !port.is_input())
    }

    /// The input that starts a run.
    fn start_pin(&self) -> &'static str {
        if self.protocol == Protocol::Handshake { "request" } else { "start" }
    }

    /// The output that signals the end of a run.
    fn done_pin(&self) -> &'static str {
        if self.protocol == Protocol::Handshake { "acknowledge" } else { "done" }
    }

    /// Runs the source under GHDL, and returns the outputs of each run.
    pub(crate) fn source(&self, shell: &Shell) -> String {
        self.ghdl(shell, &self.file(), true)
    }

    /// Runs a VHDL file under GHDL, and returns the outputs of each run.
    ///
    /// The file is either the source, or hardware whose data ports are all `std_logic_vector`.
    pub(crate) fn ghdl(&self, shell: &Shell, file: &str, is_source: bool) -> String {
        shell.write("bench.vhd", self.vhdl_testbench(is_source));
        let printed = shell
            .run(&format!("ghdl -c --std=08 {file} bench.vhd -r bench --ieee-asserts=disable"));

        let is_binary = |line: &&str| line.bytes().all(|bit| b"01".contains(&bit));
        assert_eq!(printed.lines().filter(is_binary).count(), self.runs.len(), "{printed}");
        printed
    }

    /// Connects each port of the source, or else of the hardware, to the signal of the same name.
    fn vhdl_port_map(&self, is_source: bool) -> String {
        let is_clocked = !is_source || self.protocol == Protocol::Handshake;
        let mut pins: Vec<&str> = self.ports.iter().map(|port| port.name).collect();
        if is_clocked {
            pins.push("clk");
        }
        if !is_source {
            pins.push("reset");
        }
        if is_clocked || self.protocol == Protocol::Start {
            pins.push(self.start_pin());
        }
        if is_clocked {
            pins.push(self.done_pin());
        }

        let connections: Vec<String> = pins.iter().map(|pin| format!("{pin} => {pin}")).collect();
        connections.join(", ")
    }

    /// The VHDL statements that, for each run, set the inputs, start the design and print a line.
    fn vhdl_runs(&self, is_source: bool) -> String {
        let start = self.start_pin();
        let run = if self.protocol == Protocol::Handshake {
            format!("{start} <= '1'; await('1'); {start} <= '0'; await('0');")
        } else if is_source {
            format!("tick; {start} <= '1'; tick; {start} <= '0';")
        } else {
            format!("{start} <= '1'; tick; {start} <= '0'; await('1');")
        };
        let writes: String = self.outputs().map(|port| port.vhdl_write(is_source)).collect();

        let mut statements = String::new();
        for values in &self.runs {
            for (port, bits) in self.inputs().zip(values) {
                statements += &port.vhdl_assignment(bits, is_source);
            }
            statements += &format!(" {run} {writes} writeline(output, text);\n");
        }
        statements
    }

    fn vhdl_testbench(&self, is_source: bool) -> String {
        let name = self.name;
        let start = self.start_pin();
        let done = self.done_pin();
        let signals: String = self.ports.iter().map(|port| port.vhdl_signal(is_source)).collect();
        let port_map = self.vhdl_port_map(is_source);
        let runs = self.vhdl_runs(is_source);
        format!(
            "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all; \
                 use std.textio.all;
             entity bench is end; architecture a of bench is {signals} \
                 signal clk, reset, {start}, {done} : std_logic := '0';
             begin dut : entity work.{name} port map ({port_map});
             process variable text : line;
             procedure tick is begin wait for 1 ns; clk <= '1'; wait for 1 ns; clk <= '0'; end;
             procedure await(level : std_logic) is begin \
                 for i in 1 to {PATIENCE} loop exit when {done} = level; tick; end loop; end;
             begin reset <= '1'; tick; tick; reset <= '0'; {runs} wait; end process; end;"
        )
    }

    /// Runs `out/design.v` in normal mode under Icarus, and returns the outputs of each run.
    ///
    /// `more` names further Verilog files to compile, such as the models of library cells.
    pub(crate) fn icarus(&self, shell: &Shell, more: &str) -> String {
        shell.write("bench.v", self.verilog_testbench(shell));
        shell.run(&format!("iverilog -o sim out/design.v bench.v {more} && vvp -n sim"))
    }

    /// Connects the design's own ports, and ties each test pin to its level in normal mode.
    fn verilog_port_map(&self, shell: &Shell) -> String {
        let data_pins = self.ports.iter().map(|port| port.name);
        let pins = data_pins.chain(["clk", "reset", self.start_pin(), self.done_pin()]);
        let mut connections: Vec<String> = pins.map(|pin| format!(".{pin}({pin})")).collect();

        let summary = shell.read_json("out/summary.json");
        for (pin, level) in summary["normal_mode"].as_object().unwrap() {
            connections.push(format!(".{pin}(1'b{level})"));
        }
        connections.join(", ")
    }

    /// Verilog statements that, for each run, set the inputs, start the design and print a line.
    fn verilog_runs(&self) -> String {
        let start = self.start_pin();
        let run = if self.protocol == Protocol::Handshake {
            format!("{start} = 1; await(1); {start} = 0; await(0);")
        } else {
            format!("{start} = 1; tick; {start} = 0; await(1);")
        };
        let outputs = self.outputs().map(|port| port.name).collect::<Vec<_>>().join(", ");

        let mut statements = String::new();
        for values in &self.runs {
            for (port, bits) in self.inputs().zip(values) {
                statements += &format!("{} = 'b{bits}; ", port.name);
            }
            statements += &format!(" {run} $display(\"%b\", {{{outputs}}});\n");
        }
        statements
    }

    fn verilog_testbench(&self, shell: &Shell) -> String {
        let name = self.name;
        let start = self.start_pin();
        let done = self.done_pin();
        let signals: String = self.ports.iter().map(Port::verilog_signal).collect();
        let port_map = self.verilog_port_map(shell);
        let runs = self.verilog_runs();
        format!(
            "module bench; {signals} reg clk = 0, reset = 1, {start} = 0; wire {done}; \
                 integer tries;
             {name} dut ({port_map});
             task tick; begin #1 clk = 1; #1 clk = 0; end endtask
             task await(input level); \
                 for (tries = 0; tries < {PATIENCE} && {done} !== level; tries = tries + 1) tick; \
                 endtask
             initial begin tick; tick; reset = 0; {runs} end endmodule"
        )
    }
}
