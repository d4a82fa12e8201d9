//! Reads the little of RTLIL that Bistro needs. RTLIL is the text in which Yosys dumps a design.
//!
//! It has one statement on each line. A name from the source starts with a backslash, and one of
//! Yosys's own with `$`.

use rustc_hash::FxHashMap;

/// A name as it appears in the Verilog that Yosys writes.
fn unescaped(name: &str) -> &str {
    name.strip_prefix('\\').unwrap_or(name)
}

/// The names in the source of the modules that Yosys has renamed for their parameters, as
/// `$paramod\NAME\PARAMETER=VALUE` or as `$paramod$HASH\NAME`.
pub(super) fn renamed_modules(dump: &str) -> impl Iterator<Item = String> {
    let renamed = dump.lines().filter_map(|line| line.strip_prefix("module $paramod"));
    renamed.filter_map(|name| name.split('\\').nth(1)).map(String::from)
}

/// The bit of a variable that a flip-flop or a latch stores.
pub(super) struct StoredBit<'a> {
    pub(super) variable: &'a str,
    /// The index by which the source knows the bit, if the variable is a vector.
    pub(super) bit: Option<i32>,
}

/// The stored bit of each cell, by the names of the cell's module and of the cell.
pub(super) type StoredBits<'a> = FxHashMap<(&'a str, &'a str), StoredBit<'a>>;

/// What a statement such as `wire width 4 upto offset 1 \count` says of a wire's indices.
#[derive(Clone, Copy, Default)]
struct Wire {
    width: i32,
    lowest_index: i32,
    /// Whether the most significant bit has the lowest index.
    ascends: bool,
}

impl Wire {
    fn new(options: &[&str]) -> Self {
        let number = |keyword| {
            let option = options.windows(2).find(|option| option[0] == keyword)?;
            option[1].parse().ok()
        };
        Self {
            width: number("width").unwrap_or(1),
            lowest_index: number("offset").unwrap_or(0),
            ascends: options.contains(&"upto"),
        }
    }

    /// The index in the source of the bit at this place, where 0 is the least significant.
    fn index(self, place: i32) -> i32 {
        self.lowest_index + if self.ascends { self.width - 1 - place } else { place }
    }
}

/// Reads which bit is on the pin Q of each cell. A wire is declared before the cells that use it.
pub(super) fn stored_bits(registers: &str) -> StoredBits<'_> {
    let mut stored = StoredBits::default();
    let mut wires = FxHashMap::default();
    let mut module = "";
    let mut cell = "";
    for line in registers.lines() {
        let words: Vec<&str> = line.split_ascii_whitespace().collect();
        match words[..] {
            ["module", name] => module = unescaped(name),
            ["cell", _, name] => cell = unescaped(name),
            ["wire", ref options @ .., name] => _ = wires.insert(name, Wire::new(options)),
            ["connect", "\\Q", name, ref select @ ..] => {
                let wire = wires.get(name).copied().unwrap_or_default();
                let place =
                    select.first().and_then(|text| text.trim_matches(['[', ']']).parse().ok());
                // A register that Yosys has made, as for an emulated reset, has no variable.
                let variable = name.strip_prefix('\\').unwrap_or("synthesised");
                let bit = place.map(|place| wire.index(place));
                stored.insert((module, cell), StoredBit { variable, bit });
            }
            _ => {}
        }
    }
    stored
}
