//! Checks of the folder `out` by outside tools. Icarus runs the testbench, with and without
//! faults. Yosys and ABC prove that normal mode is the user's design.

use crate::shell::Shell;

/// Yosys commands that propagate constants. They skip inverters, because Yosys merges the nets
/// around two inverters in a row, and then cannot pair those nets by name.
const PROPAGATE_CONSTANTS: &str = "opt_expr -keepdc t:$not %n; opt_clean; ";

/// The longest netlist, in bytes, whose library cells are all replaced by their logic for a
/// proof. In a longer netlist the user's gates stay whole, and are paired by name and type.
const LONGEST_FLATTENED_NETLIST: usize = 400_000;

/// Icarus.
impl Shell {
    /// The last line that the testbench prints. `more_files` names further Verilog files.
    pub(crate) fn icarus(&self, more_files: &str) -> String {
        let printed = self.run(&format!(
            "iverilog -o sim out/design.v out/testbench.v {more_files} && vvp -n sim"
        ));
        printed.lines().last().unwrap().to_owned()
    }

    /// The testbench's last line under each fault in turn. A fault is a net's Verilog name and
    /// the level at which the net is stuck.
    pub(crate) fn icarus_with_faults(
        &self,
        more_files: &str,
        faults: &[(String, bool)],
    ) -> Vec<String> {
        // One compiled simulation serves for all the faults: `+fault=N` chooses which to force.
        let mut module = String::from(
            "module fault; integer n; initial if ($value$plusargs(\"fault=%d\", n)) case (n)\n",
        );
        for (number, (net, stuck_high)) in faults.iter().enumerate() {
            let level = u8::from(*stuck_high);
            module += &format!("{number}: force testbench.dut.{net} = 1'b{level};\n");
        }
        module += "default: ; endcase endmodule";
        self.write("fault.v", module);
        self.run(&format!("iverilog -o sim out/design.v out/testbench.v fault.v {more_files}"));

        let last_line = |number| self.run(&format!("vvp -n sim +fault={number} | tail -n 1"));
        (0..faults.len()).map(|number| last_line(number).trim().to_owned()).collect()
    }

    /// Asserts that the testbench fails under faults that Bistro counts as detected. `list` is a
    /// file from `sim --faults`, from which at most `count` faults are taken, evenly spread.
    pub(crate) fn faults_behave_as_listed(&self, list: &str, more_files: &str, count: usize) {
        let mut detected = Vec::new();
        for line in self.read(list).lines() {
            let columns: Vec<&str> = line.split('\t').collect();
            let site = columns[0];
            // Verilog's `force` acts on a whole net, so it cannot make a fault on one branch.
            let is_on_branch = site.contains('>');
            if !is_on_branch && columns[2] == "detected" {
                detected.push((site.to_owned(), columns[1] == "sa1"));
            }
        }

        let stride = detected.len().div_ceil(count);
        let forced: Vec<_> = detected.into_iter().step_by(stride).collect();
        let verdicts = self.icarus_with_faults(more_files, &forced);
        assert_eq!(verdicts, vec!["FAIL"; forced.len().max(1)], "{forced:?}");
    }
}

/// Yosys and ABC.
impl Shell {
    /// Whether Yosys proves normal mode equal to the user's design. Clocks and resets are compared
    /// like any other signal.
    ///
    /// The Yosys commands in `prelude` define the cells. Those in `original` read the user's
    /// design, whose top module is `top`.
    pub(crate) fn yosys_proves(&self, prelude: &str, original: &str, top: &str) -> bool {
        let flatten = self.flatten_command();
        let normal_mode = self.normal_mode_commands();
        let script = format!(
            "{prelude} {original}; hierarchy -top {top}; proc -noopt; {flatten}; \
             rename {top} gold; {PROPAGATE_CONSTANTS} design -stash gold; \
             {prelude} {normal_mode} design -copy-from gold gold; \
             tribuf -logic; setundef -undriven -zero gold gate; \
             equiv_make gold gate both; hierarchy -top both; cd both; clk2fflogic; techmap; \
             tee -o floats select -count t:$_TBUF_; techmap -map pulled.v; \
             opt_merge -share_all; opt_clean; \
             equiv_simple -short; equiv_induct -seq 2; tee -o status equiv_status"
        );
        self.write("prove.ys", script.replace("; ", "\n"));

        // The proof has no third value, so a net that floats is pulled down, and then pulled up.
        if !self.proof_holds_with_floating_nets_at(0) {
            return false;
        }
        let has_three_state_drivers = !self.read("floats").starts_with('0');
        !has_three_state_drivers || self.proof_holds_with_floating_nets_at(1)
    }

    /// Runs `prove.ys`, with each disabled three-state driver giving `level`.
    fn proof_holds_with_floating_nets_at(&self, level: u8) -> bool {
        let driver = format!(
            "module \\$_TBUF_ (input A, E, output Y); assign Y = E ? A : 1'b{level}; endmodule"
        );
        self.write("pulled.v", driver);
        self.run("yosys -q -q prove.ys");

        let status = self.read("status");
        assert!(!status.contains("No $equiv cells"), "{status}");
        status.contains("Equivalence successfully proven")
    }

    /// Whether ABC proves normal mode equal to the file `original`, from the all-zero state.
    pub(crate) fn abc_proves(&self, original: &str) -> bool {
        let script = format!(
            "{} async2sync; opt_expr -keepdc; opt_clean -purge; techmap; setundef -init -zero; \
             delete -port gate/i:clk; write_blif -noalias gate.blif",
            self.normal_mode_commands()
        );
        self.write("flat.ys", script.replace("; ", "\n"));
        self.run("yosys -q -q flat.ys");
        // Yosys puts a backslash before a name that starts with a digit.
        self.write("gate.blif", self.read("gate.blif").replace(" \\", " "));

        let is_sequential = self.read("gate.blif").contains(".latch");
        let start_from_zero = if is_sequential { "init -z;" } else { "" };
        let prove = if is_sequential { "dsec" } else { "cec" };
        self.abc_equal(&format!(
            "read {original}; strash; {start_from_zero} write gold.blif; \
             {prove} gold.blif gate.blif"
        ))
    }

    /// Runs ABC commands that end in one equivalence check, and returns its verdict.
    pub(crate) fn abc_equal(&self, commands: &str) -> bool {
        let printed = self.run(&format!("berkeley-abc -c '{commands}'"));
        let is_equal = printed.contains("Networks are equivalent");
        assert!(is_equal || printed.contains("NOT EQUIVALENT"), "{commands}\n{printed}");
        is_equal
    }

    /// Yosys commands that leave `out/design.v`, flat and in normal mode, as the module `gate`.
    fn normal_mode_commands(&self) -> String {
        let summary = self.read_json("out/summary.json");
        let top = summary["top"].as_str().unwrap();
        let flatten = self.flatten_command();

        let mut tie_test_pins = String::new();
        for (pin, level) in summary["normal_mode"].as_object().unwrap() {
            tie_test_pins += &format!("connect -nounset -set {pin} 1'b{level}; ");
        }
        format!(
            "read_verilog out/design.v; hierarchy -top {top}; proc -noopt; {flatten}; \
             rename {top} gate; cd gate; \
             delete -port x:dft_* x:tck x:tms x:tdi x:tdo x:trst_n; {tie_test_pins} cd; \
             {PROPAGATE_CONSTANTS} {PROPAGATE_CONSTANTS}"
        )
    }

    /// The Yosys command that replaces cells by their logic: all cells, or in a long netlist only
    /// Bistro's cells and the flip-flops.
    fn flatten_command(&self) -> &'static str {
        let is_long = self.read("out/design.v").len() > LONGEST_FLATTENED_NETLIST;
        if is_long && self.path("cells.lib").exists() {
            "flatten c:dft_* t:$_DFF* %m %C"
        } else {
            "flatten"
        }
    }
}
