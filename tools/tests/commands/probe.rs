//! Runs `out/design.v` under Icarus, while a test or OpenOCD drives its TAP and its pins.
//!
//! The testbench reads requests of one character from its standard input. It obeys OpenOCD's
//! `remote_bitbang` protocol, and adds three requests for the tests.
//!
//! | Request | Effect |
//! | --- | --- |
//! | `0` to `7` | Sets TCK, TMS and TDI to the digit's three bits, for half a cycle |
//! | `R` | Prints TDO |
//! | `t`, `u` | Asserts TRST |
//! | `r`, `s` | Releases TRST |
//! | `Q` | Ends the simulation |
//! | `P` (added) | Prints TDO, the number of glitches on the core's clock so far, and the pins |
//! | `S` (added) | Drives the pins with the characters that follow, one for each pin |
//! | `K` (added) | Stops or restarts the system clock `clk` |

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::bsdl::Description;
use crate::shell::Shell;

/// The levels of TMS that lead from Run-Test/Idle or an update state to Shift-IR.
const TO_SHIFT_IR: &str = "1100";

/// The levels of TMS that lead from Run-Test/Idle or an update state to Shift-DR.
const TO_SHIFT_DR: &str = "100";

/// Compiles the testbench together with `out/design.v`.
///
/// Half a cycle takes 500 time units on TCK and 463 on `clk`, so the two clocks drift through all
/// phases. A pulse on the core's clock that is shorter than 463 units counts as a glitch.
pub(crate) fn compile(shell: &Shell, chip: &Description) {
    let top = &chip.entity;
    let last = chip.pins.len() - 1;
    let mut ports = String::new();
    for (name, pins) in &chip.ports {
        if name == "clk" {
            ports += "clk, ";
        } else {
            ports += &format!("pins[{}:{}], ", pins.start, pins.end - 1);
        }
    }

    let testbench = format!(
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
    );
    shell.write("bench.v", testbench);
    shell.run("iverilog -o bench out/design.v bench.v");
}

/// Starts the compiled testbench, which reads requests from `input` and answers on `output`.
pub(crate) fn start(shell: &Shell, input: Stdio, output: Stdio) -> Child {
    Command::new("vvp")
        .arg("-n")
        .arg(shell.path("bench"))
        .stdin(input)
        .stdout(output)
        .spawn()
        .unwrap()
}

/// What the chip shows at one moment. Each level is Verilog's `0`, `1`, `x` or `z`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct View {
    pub(crate) tdo: char,
    /// The number of short pulses on the core's clock since the simulation began.
    pub(crate) glitches: usize,
    /// The level of each pin, in the order of [`Description::pins`].
    pub(crate) pins: Vec<char>,
}

/// A running simulation that a test drives.
pub(crate) struct Probe {
    simulator: Child,
    answers: BufReader<ChildStdout>,
}

impl Drop for Probe {
    fn drop(&mut self) {
        // Waiting closes the simulator's input first, which ends the simulation.
        _ = self.simulator.wait();
    }
}

/// The character for a logic level.
pub(crate) fn digit(high: bool) -> char {
    if high { '1' } else { '0' }
}

impl Probe {
    /// Compiles `out/design.v` and starts to simulate it.
    pub(crate) fn new(shell: &Shell, chip: &Description) -> Self {
        compile(shell, chip);
        let mut simulator = start(shell, Stdio::piped(), Stdio::piped());
        let answers = BufReader::new(simulator.stdout.take().unwrap());
        Self { simulator, answers }
    }

    /// Sends requests from the table at the top of this file.
    pub(crate) fn send(&mut self, requests: &str) {
        self.simulator.stdin.as_ref().unwrap().write_all(requests.as_bytes()).unwrap();
    }

    /// Reads TDO and the pins, without letting time pass.
    pub(crate) fn look(&mut self) -> View {
        self.send("P");
        let mut line = String::new();
        self.answers.read_line(&mut line).unwrap();

        let fields: Vec<&str> = line.split_whitespace().collect();
        View {
            tdo: fields[0].parse().unwrap(),
            glitches: fields[1].parse().unwrap(),
            pins: fields[2].chars().collect(),
        }
    }

    /// Sets TCK, TMS and TDI for half a cycle.
    pub(crate) fn write(&mut self, tck: bool, tms: bool, tdi: bool) {
        let request = 4 * u8::from(tck) + 2 * u8::from(tms) + u8::from(tdi);
        self.send(&request.to_string());
    }

    /// Drives each pin from outside the chip with `0` or `1`, or leaves it alone with `z`.
    pub(crate) fn drive(&mut self, pins: &[char]) {
        let levels: String = pins.iter().collect();
        self.send(&format!("S{levels}"));
    }

    /// Gives TCK one cycle for each character of `levels`, with TMS at that level and TDI at 0.
    pub(crate) fn walk(&mut self, levels: &str) {
        for level in levels.chars() {
            let tms = level == '1';
            self.write(false, tms, false);
            self.write(true, tms, false);
        }
    }

    /// Shifts `bits` into a register and updates it. Returns the levels that came out on TDO.
    ///
    /// `way_in` holds the levels of TMS that lead to the shift state. The TAP controller is left in
    /// the register's update state.
    pub(crate) fn scan(&mut self, way_in: &str, bits: &[bool]) -> Vec<char> {
        self.walk(way_in);

        let mut shifted_out = Vec::new();
        for (index, &tdi) in bits.iter().enumerate() {
            // TMS at 1 leaves the shift state with the last bit.
            let is_last = index + 1 == bits.len();
            self.write(false, is_last, tdi);
            shifted_out.push(self.look().tdo);
            self.write(true, is_last, tdi);
        }

        // Go from Exit1 to Update, where the register takes its new value as TCK falls.
        self.walk("1");
        self.write(false, false, false);
        shifted_out
    }

    /// Loads the instruction of this name, starting from Run-Test/Idle or an update state.
    pub(crate) fn select(&mut self, chip: &Description, name: &str) {
        self.scan(TO_SHIFT_IR, &chip.instruction(name).opcode);
    }

    /// Loads `bits` into the selected test data register, and returns what the register captured.
    pub(crate) fn exchange(&mut self, bits: &[bool]) -> Vec<char> {
        self.scan(TO_SHIFT_DR, bits)
    }
}
