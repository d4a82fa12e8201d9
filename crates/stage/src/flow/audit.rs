//! Checks a finished chip, and finds the stage to blame if the chip is wrong.
//!
//! The flow keeps the IR that each stage wrote. Each check is made on the last of them. Only if it
//! fails there is it repeated on the earlier ones, to find the first stage whose output fails.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bistro_formats::{ReadOptions, Source};
use bistro_ir::library::LibraryCell;
use bistro_ir::{Design, Error, ErrorKind, Result};
use bistro_logic::equivalence;
use bistro_sim::{Replay, rehearse, trace_chains};

use crate::export::findings::Measured;

/// The file that holds what one stage wrote.
pub(super) struct StageOutput {
    pub(super) stage: String,
    pub(super) path: PathBuf,
}

/// The outputs of a flow's stages, of which the first is the design as it was read.
pub(super) struct Audit<'a> {
    outputs: &'a [StageOutput],
    original: Design,
    pub(super) chip: Design,
}

/// A difference in normal mode between the chip and its original.
pub(super) struct Difference {
    /// The first stage whose output differs.
    pub(super) stage: String,
    pub(super) what: String,
}

impl<'a> Audit<'a> {
    pub(super) fn open(outputs: &'a [StageOutput]) -> Result<Self> {
        let original = outputs[0].load()?;
        let chip = outputs[outputs.len() - 1].load()?;
        Ok(Self { outputs, original, chip })
    }

    /// Proves normal mode unchanged, or else finds a difference.
    pub(super) fn prove(&self) -> Result<Option<Difference>> {
        let options = equivalence::Options::default();
        let compare = |design: &Design| equivalence::compare(&self.original, design, &options);
        let Some(difference) = compare(&self.chip)? else { return Ok(None) };

        let earlier = self.first_failure(|design| compare(design).ok().flatten());
        let (stage, difference) = earlier.unwrap_or((self.last_stage(), difference));
        Ok(Some(Difference { stage: stage.into(), what: difference.what }))
    }

    /// Checks that the chip does what its plan says, and measures it.
    pub(super) fn test(&self, replay: Replay) -> Result<Measured> {
        self.require("changed the library", |design| require_same_cells(&self.original, design))?;
        if replay != Replay::None {
            self.require(PLAN_IS_WRONG, trace_chains)?;
            self.require(PLAN_IS_WRONG, |design| rehearse(design, replay))?;
        }
        self.require(PLAN_IS_WRONG, |design| Measured::against(design, &self.original))
    }

    /// Makes one check of the chip. If that fails, the error says that some stage has `misdeed`.
    fn require<T>(&self, misdeed: &str, check: impl Fn(&Design) -> Result<T>) -> Result<T> {
        let error = match check(&self.chip) {
            Err(error) if error.kind() == ErrorKind::CheckFailed => error,
            outcome => return outcome,
        };
        let failed = |design: &Design| {
            check(design).err().filter(|error| error.kind() == ErrorKind::CheckFailed)
        };
        let (stage, error) = self.first_failure(failed).unwrap_or((self.last_stage(), error));
        Err(blame(stage, misdeed, &error))
    }

    /// The first stage before the last whose output has a flaw, with that flaw.
    fn first_failure<F>(&self, flaw: impl Fn(&Design) -> Option<F>) -> Option<(&str, F)> {
        let earlier = &self.outputs[..self.outputs.len() - 1];
        earlier.iter().find_map(|output| Some((output.stage.as_str(), flaw(&output.load().ok()?)?)))
    }

    fn last_stage(&self) -> &str {
        &self.outputs[self.outputs.len() - 1].stage
    }
}

const PLAN_IS_WRONG: &str = "left a test plan that does not match the netlist";

/// After a stage has failed, the error of an earlier stage whose scan chains are wired wrongly, if
/// there is one. Such chains make later stages fail for reasons that are hard to follow.
pub(super) fn earlier_mistake(outputs: &[StageOutput]) -> Option<Error> {
    outputs.iter().find_map(|output| {
        let error = trace_chains(&output.load().ok()?).err()?;
        Some(blame(&output.stage, PLAN_IS_WRONG, &error))
    })
}

fn blame(stage: &str, misdeed: &str, error: &Error) -> Error {
    Error::check_failed(format!("stage `{stage}` has {misdeed}, so nothing was written: {error}"))
}

impl StageOutput {
    fn load(&self) -> Result<Design> {
        read(&self.path).map_err(|error| {
            let stage = &self.stage;
            let cause = format!("stage `{stage}` wrote no valid design, so nothing was written");
            Error::outside_tool(format!("{cause}: {error}"))
        })
    }
}

/// Reads a stage's output as the next stage would, from a pipe.
fn read(path: &Path) -> Result<Design> {
    let bytes = std::fs::read(path).map_err(|error| Error::io(error.to_string()))?;
    let mut options = ReadOptions::default();
    options.synthesise = true;
    bistro_formats::read(&Source::new(None, bytes)?, &options)
}

/// Fails if a library cell has another function or area than in the original. The proof and the
/// measurements would believe the change, but the cell on the real chip stays as it was.
fn require_same_cells(original: &Design, design: &Design) -> Result<()> {
    let is_real = |(_, cell): &(_, &LibraryCell)| !cell.is_black_box() || cell.area > 0.0;
    let real_cells = original.library.cells().filter(is_real);
    let before: BTreeMap<&str, &LibraryCell> =
        real_cells.map(|(_, cell)| (cell.name.as_str(), cell)).collect();

    for (_, cell) in design.library.cells() {
        let Some(old) = before.get(cell.name.as_str()) else { continue };
        let functions = |cell: &LibraryCell| -> Vec<_> {
            cell.pins.iter().map(|pin| (pin.function.clone(), pin.floats_when.clone())).collect()
        };
        let is_same_logic = old.is_black_box() && cell.is_black_box()
            || old.behaviour == cell.behaviour && functions(old) == functions(cell);
        if !is_same_logic || old.area != cell.area {
            let cause = format!("the cell `{}` has another function or area", cell.name);
            return Err(Error::check_failed(cause).remedy("leave the library as it was read"));
        }
    }
    Ok(())
}
