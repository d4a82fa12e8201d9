//! How each outside tool is asked for its verdict on the folder `out`.

use crate::shell::Shell;

/// Spreads constants. Inverters are left out, because Yosys merges the nets around two in a row,
/// and then cannot pair them by name.
const TIDY: &str = "opt_expr -keepdc t:$not %n; opt_clean; ";

/// In a netlist longer than this, the user's gates stay whole and are paired by name and type.
const FLATTENED_BYTES: usize = 400_000;

impl Shell {
    fn flatten(&self) -> &'static str {
        let design = self.read("out/design.v");
        let is_large = design.len() > FLATTENED_BYTES && self.path("cells.lib").exists();
        if is_large { "flatten c:dft_* t:$_DFF* %m %C" } else { "flatten" }
    }

    /// The last line that the testbench prints under Icarus. `more` are further Verilog files.
    pub(crate) fn icarus(&self, more: &str) -> String {
        let printed =
            self.run(&format!("iverilog -o sim out/design.v out/testbench.v {more} && vvp -n sim"));
        printed.lines().last().unwrap().to_owned()
    }

    /// The verdict under each of these faults in turn: a Verilog name, and its stuck level.
    pub(crate) fn icarus_with_faults(&self, more: &str, faults: &[(String, bool)]) -> Vec<String> {
        let force = |(number, (net, high)): (usize, &(String, bool))| {
            format!("{number}: force testbench.dut.{net} = 1'b{};\n", u8::from(*high))
        };
        let cases: String = faults.iter().enumerate().map(force).collect();
        let module = format!(
            "module fault; integer n; initial if ($value$plusargs(\"fault=%d\", n)) case (n)\n{cases}default: ; endcase endmodule"
        );
        self.write("fault.v", module);
        self.run(&format!("iverilog -o sim out/design.v out/testbench.v fault.v {more}"));
        (0..faults.len())
            .map(|n| self.run(&format!("vvp -n sim +fault={n} | tail -n 1")).trim().to_owned())
            .collect()
    }

    /// Forces up to so many detected faults of a list from `sim --faults`, each of which must fail.
    pub(crate) fn faults_behave_as_listed(&self, list: &str, more: &str, count: usize) {
        let text = self.read(list);
        let rows = Vec::from_iter(
            text.lines()
                .map(|line| Vec::from_iter(line.split('\t')))
                .filter(|row| !row[0].contains('>')),
        );
        let all = Vec::from_iter(
            rows.iter()
                .filter(|row| row[2] == "detected")
                .map(|row| (row[0].to_owned(), row[1] == "sa1")),
        );
        let detected = Vec::from_iter(all.iter().step_by(all.len().div_ceil(count)).cloned());
        assert_eq!(
            self.icarus_with_faults(more, &detected),
            vec!["FAIL"; detected.len().max(1)],
            "{detected:?}"
        );
    }

    /// Yosys commands that leave `out/design.v`, flat and in normal mode, as the module `gate`.
    fn normal_mode(&self) -> String {
        let summary = self.read_json("out/summary.json");
        let (top, flatten) = (summary["top"].as_str().unwrap(), self.flatten());
        let tie = |(pin, level): (&String, &serde_json::Value)| {
            format!("connect -nounset -set {pin} 1'b{level}; ")
        };
        let ties: String = summary["normal_mode"].as_object().unwrap().iter().map(tie).collect();
        format!(
            "read_verilog out/design.v; hierarchy -top {top}; proc -noopt; {flatten}; rename {top} gate; cd gate; \
             delete -port x:dft_* x:tck x:tms x:tdi x:tdo x:trst_n; {ties} cd; {TIDY} {TIDY}"
        )
    }

    /// Whether Yosys proves normal mode equal to the module `top` that the commands `original`
    /// read. `prelude` defines the cells. Clocks and resets are compared like any other signal.
    pub(crate) fn yosys_proves(&self, prelude: &str, original: &str, top: &str) -> bool {
        let flatten = self.flatten();
        let script = format!(
            "{prelude} {original}; hierarchy -top {top}; proc -noopt; {flatten}; rename {top} gold; {TIDY} \
             design -stash gold; {prelude} {} design -copy-from gold gold; \
             tribuf -logic; setundef -undriven -zero gold gate; equiv_make gold gate both; hierarchy -top both; cd both; \
             clk2fflogic; techmap; tee -o floats select -count t:$_TBUF_; techmap -map pulled.v; opt_merge -share_all; opt_clean; equiv_simple -short; equiv_induct -seq 2; tee -o status equiv_status",
            self.normal_mode()
        );
        self.write("prove.ys", script.replace("; ", "\n"));
        // What floats is pulled down, and then up.
        (0..2).take_while(|&level| level == 0 || !self.read("floats").starts_with('0')).all(|level| {
            self.write("pulled.v", format!("module \\$_TBUF_ (input A, E, output Y); assign Y = E ? A : 1'b{level}; endmodule"));
            self.run("yosys -q -q prove.ys");
            let status = self.read("status");
            assert!(!status.contains("No $equiv cells"), "{status}");
            status.contains("Equivalence successfully proven")
        })
    }

    /// Whether ABC proves normal mode equal to a file that it reads, from the all-zero state.
    pub(crate) fn abc_proves(&self, original: &str) -> bool {
        let flat = "async2sync; opt_expr -keepdc; opt_clean -purge; techmap; setundef -init -zero; delete -port gate/i:clk; write_blif -noalias gate.blif";
        self.write("flat.ys", format!("{} {flat}", self.normal_mode()).replace("; ", "\n"));
        self.run("yosys -q -q flat.ys");
        // Yosys puts a backslash before a name that starts with a digit.
        self.write("gate.blif", self.read("gate.blif").replace(" \\", " "));
        let sequential = self.read("gate.blif").contains(".latch");
        let (zero, prove) = if sequential { ("init -z;", "dsec") } else { ("", "cec") };
        self.abc_equal(&format!(
            "read {original}; strash; {zero} write gold.blif; {prove} gold.blif gate.blif"
        ))
    }

    /// Runs ABC commands that end in one equivalence check.
    pub(crate) fn abc_equal(&self, commands: &str) -> bool {
        let printed = self.run(&format!("berkeley-abc -c '{commands}'"));
        let equal = printed.contains("Networks are equivalent");
        assert!(equal || printed.contains("NOT EQUIVALENT"), "{commands}\n{printed}");
        equal
    }
}
