//! Turns the sessions of a test plan file into the IR's requested sessions.

use bistro_formats::tpf::{self, Part, PlanFile, Word};
use bistro_ir::plan::{ChainLoad, ControlRow, Method, Methodology, RequestedTest, Session};
use bistro_ir::{Error, Result};

use super::feedback;
use super::network::{NamedNetwork, source_line};
use super::vectors::VectorReader;
use crate::layout::common_methodology;

/// The value that leaves a one-bit control line at either level.
const EITHER_LEVEL: u64 = 2;

/// Each session with its methodology and its sizes, but with empty loads and rows.
///
/// The outlines are checked at once, so that a plan past the limits is refused before any of its
/// vector files is read.
pub(super) fn outlines(file: &PlanFile) -> Result<Vec<RequestedTest>> {
    let mut outlines = Vec::new();
    for session in &file.sessions {
        let mut test = RequestedTest::default();
        test.methodology = methodology(&session.method)?;
        test.loads = vec![ChainLoad::default(); session.loads.len()];
        test.rows = vec![ControlRow::default(); session.phases.len()];
        test.cycles = session.cycles;
        test.source_line = source_line(&session.method);
        outlines.push(test);
    }
    let is_self_test = common_methodology(&outlines)? == Methodology::Bilbo;
    if let Some(group) = file.groups.first().filter(|_| !is_self_test) {
        let cause = "a scan test has no groups of registers";
        return Err(group.name.error(cause, "leave them out, or use TDM = BILBO"));
    }
    Ok(outlines)
}

fn methodology(word: &Word) -> Result<Methodology> {
    match word.text.to_uppercase().as_str() {
        "F_SCAN" => Ok(Methodology::FullScan),
        "B_SCAN" => Ok(Methodology::BalancedScan),
        "U_SCAN" => Ok(Methodology::UnbalancedScan),
        "BILBO" | "EBILBO" | "BBILBO" => Ok(Methodology::Bilbo),
        _ => Err(Error::unsupported(format!("a plan cannot build the methodology `{word}`"))
            .at_line(word.line)
            .remedy("use F_SCAN, B_SCAN, U_SCAN or BILBO")),
    }
}

/// Fills the rows and the loads of each outline in.
pub(super) fn complete(
    outlines: Vec<RequestedTest>,
    file: &PlanFile,
    network: &NamedNetwork,
    mut vectors: VectorReader,
) -> Result<Vec<Session>> {
    feedback::check_groups(file, network)?;
    let mut sessions = Vec::new();
    for (mut test, session) in outlines.into_iter().zip(&file.sessions) {
        for (row, phase) in test.rows.iter_mut().zip(&session.phases) {
            row.lines = line_levels(&file.lines, phase, test.methodology)?;
            for (name, function) in &phase.registers {
                row.registers.extend(feedback::register_uses(file, network, name, function)?);
            }
        }
        for (load, given) in test.loads.iter_mut().zip(&session.loads) {
            *load = vectors.read(network, given)?;
        }
        let name = format!("session {}", session.number);
        sessions.push(Session::new(name, Vec::new(), Method::Requested(Box::new(test))));
    }
    Ok(sessions)
}

/// The level of each bit of each control line in one phase. A line that the phase leaves out is 1
/// in a scan test, and free in a self-test.
fn line_levels(
    lines: &[Part],
    phase: &tpf::Phase,
    methodology: Methodology,
) -> Result<Vec<Option<bool>>> {
    let default = (methodology != Methodology::Bilbo).then_some(true);
    let mut levels: Vec<Vec<Option<bool>>> =
        lines.iter().map(|line| vec![default; line.length]).collect();
    for (name, value) in &phase.lines {
        let Some(place) = lines.iter().position(|line| line.name == *name) else {
            return Err(name.error(format!("`{name}` is no control line"), "define it"));
        };
        let width = lines[place].length;
        if width == 1 && *value == EITHER_LEVEL {
            levels[place] = vec![None];
        } else if u128::from(*value) >> width == 0 {
            levels[place] = (0..width).map(|bit| Some(value >> bit & 1 == 1)).collect();
        } else {
            let cause = format!("`{name}` cannot be {value}");
            return Err(name.error(cause, "give a value that fits its width"));
        }
    }
    Ok(levels.concat())
}
