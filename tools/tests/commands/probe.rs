//! `design.v` under Icarus, with its port and its pins in the hands of a test or of OpenOCD.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::bsdl::Description;
use crate::shell::Shell;

/// Compiles a bench that obeys `remote_bitbang` on its standard input. `P` also prints TDO, the short pulses
/// on the design's clock so far, and the pins; `S` drives the pins; `K` stops or starts `clk`.
pub(crate) fn compile(shell: &Shell, chip: &Description) {
    let connect = |(name, pins): &(String, std::ops::Range<usize>)| match name.as_str() {
        "clk" => "clk, ".into(),
        _ => format!("pins[{}:{}], ", pins.start, pins.end - 1),
    };
    let (top, last, ports) =
        (&chip.entity, chip.pins.len() - 1, String::from_iter(chip.ports.iter().map(connect)));
    shell.write(
        "bench.v",
        format!(
            r#"module bench;
  reg tck = 0, tms = 1, tdi = 1, trst_n = 0, clk = 0, running = 1;
  reg [0:{last}] outside = 'bz;
  wire [0:{last}] pins = outside;
  wire tdo;
  integer request, i, glitches = 0, changed = 0;
  {top} dut ({ports}tck, tms, tdi, trst_n, tdo);
  always #463 if (running) clk = !clk;
  always @(dut.dft_clk) begin
    #0 if (trst_n && $time > changed && $time < changed + 463) glitches = glitches + 1;
    changed = $time;
  end
  initial begin
    #500 trst_n = 1;
    forever begin
      request = $fgetc(32'h8000_0000);
      case (request)
        "R": $write("%b", tdo !== 1'b0);
        "P": $display("%b %0d %b", tdo, glitches, pins);
        "S": for (i = 0; i <= {last}; i = i + 1) begin
          request = $fgetc(32'h8000_0000);
          outside[i] = request == "z" ? 1'bz : request[0];
        end
        "K": running = !running;
        "r", "s", "t", "u": begin trst_n = request < "t"; #500; end
        "Q", -1: $finish(0);
        "B", "b": ;
        default: begin {{tck, tms, tdi}} = request[2:0]; #500; end
      endcase
      if (request == "R" || request == "P") $fflush;
    end
  end
endmodule"#
        ),
    );
    shell.run("iverilog -o bench out/design.v bench.v");
}

pub(crate) fn start(shell: &Shell, input: Stdio, output: Stdio) -> Child {
    Command::new("vvp")
        .arg("-n")
        .arg(shell.path("bench"))
        .stdin(input)
        .stdout(output)
        .spawn()
        .unwrap()
}

/// What the chip shows, as Verilog's `0`, `1`, `x` and `z`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct View {
    pub(crate) tdo: char,
    pub(crate) glitches: usize,
    pub(crate) pins: Vec<char>,
}

pub(crate) struct Probe(Child, BufReader<ChildStdout>);

impl Drop for Probe {
    fn drop(&mut self) {
        _ = self.0.wait();
    }
}

pub(crate) fn digit(high: bool) -> char {
    if high { '1' } else { '0' }
}

impl Probe {
    pub(crate) fn new(shell: &Shell, chip: &Description) -> Self {
        compile(shell, chip);
        let mut child = start(shell, Stdio::piped(), Stdio::piped());
        let output = BufReader::new(child.stdout.take().unwrap());
        Self(child, output)
    }

    pub(crate) fn send(&mut self, requests: &str) {
        self.0.stdin.as_ref().unwrap().write_all(requests.as_bytes()).unwrap();
    }

    pub(crate) fn look(&mut self) -> View {
        let mut line = String::new();
        self.send("P");
        self.1.read_line(&mut line).unwrap();
        let parts = Vec::from_iter(line.split_whitespace());
        View {
            tdo: parts[0].parse().unwrap(),
            glitches: parts[1].parse().unwrap(),
            pins: parts[2].chars().collect(),
        }
    }

    /// Sets TCK, TMS and TDI for half a cycle.
    pub(crate) fn write(&mut self, tck: bool, tms: bool, tdi: bool) {
        self.send(&(4 * u8::from(tck) + 2 * u8::from(tms) + u8::from(tdi)).to_string());
    }

    pub(crate) fn drive(&mut self, pins: &[char]) {
        self.send(&format!("S{}", String::from_iter(pins)));
    }

    pub(crate) fn walk(&mut self, levels: &str) {
        levels.chars().for_each(|tms| self.send(if tms == '1' { "26" } else { "04" }));
    }

    /// From Run-Test/Idle or an update state, through a register, to its update state.
    pub(crate) fn scan(&mut self, way_in: &str, bits: &[bool]) -> Vec<char> {
        self.walk(way_in);
        let shift = |(count, &tdi): (usize, &bool)| {
            self.write(false, count == bits.len(), tdi);
            let tdo = self.look().tdo;
            self.write(true, count == bits.len(), tdi);
            tdo
        };
        let shown = (1..).zip(bits).map(shift).collect();
        self.send("260");
        shown
    }

    pub(crate) fn select(&mut self, chip: &Description, name: &str) {
        self.scan("1100", &chip.instruction(name).opcode);
    }

    pub(crate) fn exchange(&mut self, bits: &[bool]) -> Vec<char> {
        self.scan("100", bits)
    }
}
