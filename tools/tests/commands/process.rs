//! The cell libraries, and what the outside tools need to check a design that is mapped to one.

use crate::shell::Shell;

/// A cell library. [`Process::shell`] puts it in the scratch folder as `cells.lib`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Process {
    Toy,
    /// Cells that are unusual, or are described in unusual ways.
    Unusual,
    Sky130,
    Osu018,
    Asap7,
    Gf180,
    Ihp,
}

/// Models of the cells that Yosys cannot derive from Liberty: a clock gate, which Liberty describes
/// by a state table, and the three-state drivers.
const SKY130_MODELS: &str = "module sky130_fd_sc_hd__dlclkp_1 (input CLK, GATE, output GCLK);
  reg open; always @* if (!CLK) open = GATE; assign GCLK = CLK & open;
endmodule
module sky130_fd_sc_hd__einvn_0 (input A, TE_B, output Z); assign Z = TE_B ? 1'bz : !A; endmodule
module sky130_fd_sc_hd__einvp_1 (input A, TE, output Z); assign Z = TE ? !A : 1'bz; endmodule
module sky130_fd_sc_hd__ebufn_1 (input A, TE_B, output Z); assign Z = TE_B ? 1'bz : A; endmodule";

/// The Yosys commands that define the cells.
pub(crate) const CELLS: &str =
    "read_liberty -ignore_miss_func cells.lib; read_verilog -overwrite -DOPAQUE more.v; ";

impl Process {
    /// A shell with `cells.lib`, and with `more.v` for the models that Yosys cannot make from it.
    pub(crate) fn shell(self) -> Shell {
        let shell = Shell::new();
        let library = match self {
            Self::Toy => "testdata/libraries/toy.lib",
            Self::Unusual => "testdata/../tools/tests/awkward/unusual.lib",
            Self::Sky130 => "corpus/liberty/sky130hd/sky130hd_tt.lib.gz",
            Self::Osu018 => "corpus/liberty/osu018/osu018_stdcells.lib",
            Self::Asap7 => "corpus/liberty/asap7/*",
            Self::Gf180 => "corpus/liberty/gf180mcu/*",
            Self::Ihp => "corpus/liberty/ihp-sg13g2/sg13g2_stdcell_typ_1p20V_25C.lib",
        };
        shell.run(&format!("gzip -dcf {library} > cells.lib"));
        let more = match self {
            Self::Toy => shell.read("testdata/libraries/toy_models.v"),
            Self::Sky130 => SKY130_MODELS.into(),
            _ => String::new(),
        };
        shell.write("more.v", more);
        shell
    }
}

/// What OpenSTA reports of one mode, in the library's unit of time.
#[derive(Debug)]
pub(crate) struct Report {
    /// The latest arrival time at any endpoint.
    pub(crate) arrival: f64,
    /// The worst slack at any endpoint.
    pub(crate) slack: f64,
}

impl Shell {
    /// Writes `models.v`, Yosys's models of the cells.
    pub(crate) fn make_models(&self) {
        let cells = CELLS.replace("-DOPAQUE", "");
        self.run(&format!("yosys -q -q -p '{cells} proc; write_verilog -noattr models.v'"));
    }

    /// Writes a model of each cell into the folder `models`, for `iverilog -y models`. Also writes
    /// `short.lib`, which has one cell of each kind and is quick to read.
    pub(crate) fn make_model_folder(&self) {
        self.write("liberty_models.py", include_str!("../awkward/liberty_models.py"));
        self.run("python3 liberty_models.py cells.lib models short.lib");
    }

    /// Everything that OpenSTA prints when it links a netlist and runs these commands.
    pub(crate) fn sta(&self, netlist: &str, top: &str, commands: &str) -> String {
        self.write(
            "sta.tcl",
            format!(
                "read_liberty cells.lib\nread_verilog {netlist}\nlink_design {top}\n{commands}\n"
            ),
        );
        self.run("sta -no_init -no_splash -exit sta.tcl 2>&1")
    }

    /// The modules that OpenSTA misses when it links `out/design.v`. Any error fails the test.
    pub(crate) fn unlinked(&self, top: &str) -> Vec<String> {
        let printed = self.sta("out/design.v", top, "");
        assert!(!printed.contains("Error"), "{printed}");
        let words: Vec<&str> = printed.split_whitespace().collect();
        let missing_module = |phrase: &[&str]| match phrase {
            ["module", name, "not", "found."] => Some((*name).to_owned()),
            _ => None,
        };
        words.windows(4).filter_map(missing_module).collect()
    }

    /// Times a netlist under these constraints.
    pub(crate) fn time(&self, netlist: &str, top: &str, constraints: &str) -> Report {
        let printed = self.sta(
            netlist,
            top,
            &format!("{constraints}\nreport_checks -group_count 5000 -digits 4 -format full"),
        );
        assert!(!printed.contains("Error"), "{printed}");
        let figures = |label: &'static str| {
            let lines = printed.lines().filter(move |line| line.contains(label));
            lines.filter_map(|line| line.split_whitespace().next()?.parse::<f64>().ok())
        };
        Report {
            arrival: figures("data arrival time").reduce(f64::max).expect(&printed),
            slack: figures("slack (").reduce(f64::min).expect(&printed),
        }
    }
}
