//! Makes names for ports, registers, units and lines that are valid in both Verilog and VHDL.

use rustc_hash::FxHashSet;

/// The names that are in use in one module.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    /// The names in lower case, because VHDL ignores case.
    taken: FxHashSet<String>,
}

impl Names {
    /// Starts with some names in use.
    pub(crate) fn avoiding<'a>(taken: impl IntoIterator<Item = &'a str>) -> Self {
        Self { taken: taken.into_iter().map(str::to_lowercase).collect() }
    }

    /// Takes the [`identifier`] of `hint`, with `_2`, `_3` or the like at its end if it is in use.
    pub(crate) fn fresh(&mut self, hint: &str) -> String {
        let base = identifier(hint);
        let mut name = base.clone();
        let mut number = 1;
        while !self.taken.insert(name.to_lowercase()) {
            number += 1;
            name = format!("{base}_{number}");
        }
        name
    }
}

/// Joins the runs of letters and digits in `hint` by single underscores, and starts with a letter.
pub(crate) fn identifier(hint: &str) -> String {
    let runs: Vec<_> =
        hint.split(|c: char| !c.is_ascii_alphanumeric()).filter(|run| !run.is_empty()).collect();
    let mut name = runs.join("_");
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name.insert(0, 'n');
    }
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_identifier_starts_with_a_letter_and_has_single_underscores() {
        assert_eq!(identifier("_a--b."), "a_b");
        assert_eq!(identifier("#12"), "n12");
    }

    #[test]
    fn a_name_that_is_taken_in_any_case_gets_a_number() {
        let mut names = Names::avoiding(["CLK"]);
        assert_eq!(names.fresh("clk"), "clk_2");
        assert_eq!(names.fresh("Clk"), "Clk_3");
    }
}
