//! Runs our behavioural designs on the same random inputs: the source in GHDL, and hardware in Icarus or GHDL.

use bistro_logic::Random;

use crate::shell::Shell;

const RUNS: usize = 24;
/// The cycles that one run may take.
const PATIENCE: usize = 3000;

#[derive(Clone, Copy, PartialEq)]
enum Protocol {
    /// Bistro adds `start`.
    Added,
    /// The source has `start`.
    Start,
    /// The source has `clk`, `request` and `acknowledge`.
    Handshake,
}

/// A port's name, its type in the source, and its bits. An input's are followed by how many are random.
struct Port(&'static str, &'static str, usize, usize);

pub(crate) struct Behaviour {
    pub(crate) name: &'static str,
    protocol: Protocol,
    ports: Vec<Port>,
    /// For each run, the bits of each input.
    runs: Vec<Vec<String>>,
}

impl Behaviour {
    /// At 16 bits. The inputs are kept small where the source would overflow or run for long.
    pub(crate) fn named(name: &'static str) -> Self {
        let ports = |names: &'static str, kind, bits, random| {
            Vec::from_iter(names.split(' ').map(|name| Port(name, kind, bits, random)))
        };
        let words = |inputs, outputs, kind, random| {
            vec![ports(inputs, kind, 16, random), ports(outputs, kind, 16, 0)]
        };
        let (protocol, ports) = match name {
            "diffeq" => (
                Protocol::Added,
                vec![
                    ports("x0 dx limit", "natural", 16, 2),
                    ports("y0 u0", "natural", 16, 6),
                    ports("x_end y_end u_end", "integer", 16, 0),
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
                    ports("square", "std_logic_vector", 12, 12),
                    ports("total", "std_logic_vector", 10, 0),
                ],
            ),
            _ => (
                Protocol::Added,
                vec![
                    ports("u", "unsigned", 8, 8),
                    ports("s", "signed", 6, 6),
                    ports("v", "std_logic_vector", 4, 4),
                    ports("b", "bit_vector", 4, 4),
                    ports("i", "integer range -32 to 31", 6, 6),
                    ports("n", "natural range 0 to 7", 3, 3),
                    ports("quotients shifts products", "std_logic_vector", 48, 0),
                    ports("flags", "std_logic_vector", 10, 0),
                    ports("highest", "unsigned", 3, 0),
                    ports("chosen looped", "integer range -2048 to 2047", 12, 0),
                ],
            ),
        };
        let (ports, mut random) = (Vec::from_iter(ports.into_iter().flatten()), Random::new(1));
        let mut bits = |&Port(name, _, width, free): &Port| {
            format!("{:0width$b}", random.below(1 << free).max(usize::from(name == "dx")))
        };
        let runs = (0..RUNS * if name == "operators" { 8 } else { 1 })
            .map(|_| ports.iter().filter(|port| port.3 > 0).map(&mut bits).collect())
            .collect();
        Self { name, protocol, ports, runs }
    }

    pub(crate) fn file(&self) -> String {
        format!("testdata/behaviour/{}.vhd", self.name)
    }

    fn inputs(&self) -> impl Iterator<Item = &Port> {
        self.ports.iter().filter(|port| port.3 > 0)
    }

    fn outputs(&self) -> impl Iterator<Item = &Port> {
        self.ports.iter().filter(|port| port.3 == 0)
    }

    /// The pins that start a run and that end it.
    fn handshake(&self) -> [&str; 2] {
        if self.protocol == Protocol::Handshake {
            ["request", "acknowledge"]
        } else {
            ["start", "done"]
        }
    }

    /// What the source prints.
    pub(crate) fn source(&self, shell: &Shell) -> String {
        self.ghdl(shell, &self.file(), true)
    }

    /// What a VHDL file prints: the source, or else hardware with plain vectors for ports.
    pub(crate) fn ghdl(&self, shell: &Shell, file: &str, is_source: bool) -> String {
        let kind = |port: &Port| if is_source { port.1 } else { "std_logic_vector" };
        let signal = |port: &Port| match &kind(port)[..3] {
            "int" | "nat" => format!(
                "signal {} : {} := 0;\n",
                port.0,
                port.1.replace("natural", "integer").replace("integer range 0", "natural range 0")
            ),
            _ => format!(
                "signal {} : {}({} downto 0) := (others => '0');\n",
                port.0,
                kind(port),
                port.2 - 1
            ),
        };
        let set = |(port, bits): (&Port, &String)| match &kind(port)[..3] {
            "int" => format!("{} <= to_integer(signed'(\"{bits}\")); ", port.0),
            "nat" => format!("{} <= 2#{bits}#; ", port.0),
            _ => format!("{} <= \"{bits}\"; ", port.0),
        };
        let show = |port: &Port| match &kind(port)[..3] {
            "int" => format!(
                "write(text, to_string(to_signed({}, 32)({} downto 0)));",
                port.0,
                port.2 - 1
            ),
            _ => format!("write(text, to_string({}));", port.0),
        };
        let ([start, done], is_clocked) =
            (self.handshake(), !is_source || self.protocol == Protocol::Handshake);
        let run = match (self.protocol, is_source) {
            (Protocol::Handshake, _) => {
                format!("{start} <= '1'; await('1'); {start} <= '0'; await('0');")
            }
            (_, false) => format!("{start} <= '1'; tick; {start} <= '0'; await('1');"),
            (_, true) => format!("tick; {start} <= '1'; tick; {start} <= '0';"),
        };
        let added = [
            ("clk", is_clocked),
            ("reset", !is_source),
            (start, is_clocked || self.protocol == Protocol::Start),
            (done, is_clocked),
        ];
        let pins = self
            .ports
            .iter()
            .map(|port| port.0)
            .chain(added.iter().filter(|pin| pin.1).map(|pin| pin.0));
        let (signals, shows) = (
            String::from_iter(self.ports.iter().map(signal)),
            String::from_iter(self.outputs().map(show)),
        );
        let runs = String::from_iter(self.runs.iter().map(|bits| {
            format!(
                "{} {run} {shows} writeline(output, text);\n",
                String::from_iter(self.inputs().zip(bits).map(set))
            )
        }));
        shell.write("bench.vhd", format!(
            "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all; use std.textio.all;
             entity bench is end; architecture a of bench is {signals} signal clk, reset, {start}, {done} : std_logic := '0';
             begin dut : entity work.{} port map ({});
             process variable text : line;
             procedure tick is begin wait for 1 ns; clk <= '1'; wait for 1 ns; clk <= '0'; end;
             procedure await(level : std_logic) is begin for i in 1 to {PATIENCE} loop exit when {done} = level; tick; end loop; end;
             begin reset <= '1'; tick; tick; reset <= '0'; {runs} wait; end process; end;",
            self.name, Vec::from_iter(pins.map(|pin| format!("{pin} => {pin}"))).join(", ")
        ));
        let printed = shell
            .run(&format!("ghdl -c --std=08 {file} bench.vhd -r bench --ieee-asserts=disable"));
        assert_eq!(
            printed.lines().filter(|line| line.bytes().all(|bit| b"01".contains(&bit))).count(),
            self.runs.len(),
            "{printed}"
        );
        printed
    }

    /// What `out/design.v` prints in normal mode. `more` are further Verilog files.
    pub(crate) fn icarus(&self, shell: &Shell, more: &str) -> String {
        let [start, done] = self.handshake();
        let run = match self.protocol {
            Protocol::Handshake => format!("{start} = 1; await(1); {start} = 0; await(0);"),
            _ => format!("{start} = 1; tick; {start} = 0; await(1);"),
        };
        let signals = String::from_iter(self.ports.iter().map(|port| {
            format!("{} [{}:0] {};\n", if port.3 > 0 { "reg" } else { "wire" }, port.2 - 1, port.0)
        }));
        let pins = self
            .ports
            .iter()
            .map(|port| port.0)
            .chain(["clk", "reset", start, done])
            .map(|pin| format!(".{pin}({pin})"));
        let summary = shell.read_json("out/summary.json");
        let ties = summary["normal_mode"]
            .as_object()
            .unwrap()
            .iter()
            .map(|(pin, level)| format!(".{pin}(1'b{level})"));
        let outputs = Vec::from_iter(self.outputs().map(|port| port.0)).join(", ");
        let set = |(port, bits): (&Port, &String)| format!("{} = 'b{bits}; ", port.0);
        let runs = String::from_iter(self.runs.iter().map(|bits| {
            format!(
                "{} {run} $display(\"%b\", {{{outputs}}});\n",
                String::from_iter(self.inputs().zip(bits).map(set))
            )
        }));
        shell.write("bench.v", format!(
            "module bench; {signals} reg clk = 0, reset = 1, {start} = 0; wire {done}; integer tries;
             {} dut ({});
             task tick; begin #1 clk = 1; #1 clk = 0; end endtask
             task await(input level); for (tries = 0; tries < {PATIENCE} && {done} !== level; tries = tries + 1) tick; endtask
             initial begin tick; tick; reset = 0; {runs} end endmodule",
            self.name, Vec::from_iter(pins.chain(ties)).join(", ")
        ));
        shell.run(&format!("iverilog -o sim out/design.v bench.v {more} && vvp -n sim"))
    }
}
