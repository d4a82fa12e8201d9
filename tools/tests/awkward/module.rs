//! The text of a generated module, and the names in it.

use bistro_ir::library::LibraryCell;

/// Names that are keywords, that need an escape, or that Bistro would choose for its own hardware.
const ODD_NAMES: [&str; 24] = [
    "\\wire ",
    "\\a.b ",
    "\\bus[3] ",
    "\\1st ",
    "\\u/v/w ",
    "\\$auto$1 ",
    "\\x+y ",
    "\\(p) ",
    "\\50% ",
    "\\{q} ",
    "\\back\\slash ",
    "tck",
    "tdo",
    "trst_n",
    "dft_scan_enable",
    "dft_test_mode",
    "dft_n",
    "dft_clk",
    "cycle",
    "dut",
    "Entity",
    "entity",
    "_",
    "a__b$",
];

/// The module `top` while it is being written.
pub(super) struct Module {
    ports: Vec<String>,
    declarations: String,
    items: String,
    /// The odd names that are still free.
    odd_names: Vec<&'static str>,
    names: usize,
}

impl Module {
    pub(super) fn new() -> Self {
        Self {
            ports: Vec::new(),
            declarations: String::new(),
            items: String::new(),
            odd_names: ODD_NAMES.into(),
            names: 0,
        }
    }

    pub(super) fn plain_name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    /// One of the odd names, chosen by any number, unless all are taken.
    pub(super) fn odd_name(&mut self, choice: usize) -> Option<String> {
        let place = choice.checked_rem(self.odd_names.len())?;
        Some(self.odd_names.swap_remove(place).into())
    }

    /// Adds a port. `kind` is its direction, with a range if it is a bus.
    pub(super) fn port(&mut self, kind: &str, name: &str) {
        self.ports.push(name.into());
        self.declare(kind, name);
    }

    pub(super) fn declare(&mut self, kind: &str, name: &str) {
        self.declarations += &format!("  {kind} {name};\n");
    }

    pub(super) fn item(&mut self, text: &str) {
        self.items += &format!("  {text}\n");
    }

    /// The module, followed by the other modules that it may instantiate.
    pub(super) fn text(&self) -> String {
        let Self { declarations, items, .. } = self;
        format!(
            "module top ({});\n{declarations}{items}endmodule\n\
             module inner (input a, b, output y, z); wire n;\n  \
               nand g (n, a, b); xor h (y, n, a); assign z = b;\nendmodule\n\
             (* blackbox *) module vault (input ck, input [1:0] d, output [1:0] q); endmodule\n\
             (* blackbox *) module probe (input pad, output q); endmodule\n\
             (* blackbox *) module analogue (inout pad, input d); endmodule\n",
            self.ports.join(", ")
        )
    }
}

/// The connections of an instance that has one of `nets` on each pin of `cell`.
pub(super) fn connections(cell: &LibraryCell, nets: &[String]) -> String {
    let pins = cell.pins.iter().zip(nets);
    pins.map(|(pin, net)| format!(".{}({net})", pin.name)).collect::<Vec<_>>().join(", ")
}
