//! Names that are distinct and plain in both Verilog and VHDL.

use rustc_hash::FxHashSet;

#[derive(Clone, Debug, Default)]
pub(crate) struct Names(FxHashSet<String>);

impl Names {
    pub(crate) fn avoiding<'a>(taken: impl IntoIterator<Item = &'a str>) -> Self {
        Self(taken.into_iter().map(str::to_lowercase).collect())
    }

    /// The letters and digits of `hint`, with a number if that is taken.
    pub(crate) fn fresh(&mut self, hint: &str) -> String {
        let words =
            hint.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let mut base = Vec::from_iter(words).join("_");
        if !base.starts_with(|c: char| c.is_ascii_alphabetic()) {
            base.insert(0, 'n');
        }
        let mut names =
            std::iter::once(base.clone()).chain((2..).map(|number| format!("{base}_{number}")));
        names.find(|name| self.0.insert(name.to_lowercase())).unwrap_or_default()
    }
}
