//! Reads a test plan file into the IR's plan. No other part of this crate sees the file's syntax.
//!
//! Every name is resolved here: a boundary register to its pins, any other register to its
//! flip-flops, and a control line to its nets. The file's chains become the plan's access network,
//! and its sessions become requested sessions, with their vectors read.
//!
//! For a design that has its test hardware already, the file may only order the boundary register
//! and choose the chains. The rest of it must describe the hardware that is there.

mod boundary;
mod feedback;
mod network;
mod sessions;
mod vectors;

use std::path::Path;

use bistro_formats::Source;
use bistro_formats::tpf::{PlanFile, describe, read_tpf};
use bistro_ir::plan::Method;
use bistro_ir::{Design, Error, Result};

use self::network::NamedNetwork;
use self::vectors::VectorReader;
use crate::pads::Pads;

/// A test plan file that has been read.
pub(crate) struct ReadFile {
    /// The name of the file, for messages.
    pub(crate) name: String,
    /// The plan in the file, as Bistro would write it.
    pub(crate) text: String,
}

/// Reads the file at `path` into the plan of `design`. `seed` chooses the random bits of vectors.
pub(crate) fn read(design: &mut Design, pads: &Pads, path: &Path, seed: u64) -> Result<ReadFile> {
    let source = Source::open(path)?;
    let file = read_tpf(&source)?;
    let vectors = VectorReader::new(path.parent().unwrap_or(Path::new("")), seed);
    enter(design, pads, &file, vectors).map_err(|error| error.in_file(source.name()))?;
    Ok(ReadFile { name: source.name().to_owned(), text: file.to_string() })
}

fn enter(design: &mut Design, pads: &Pads, file: &PlanFile, vectors: VectorReader) -> Result<()> {
    if design.plan.sessions.iter().any(|session| matches!(session.method, Method::Requested(_))) {
        return Err(Error::stage_order("the design's plan asks for sessions of its own already")
            .remedy("leave out --plan"));
    }
    let has_work = file.chains.len() > 1 || !file.sessions.is_empty();
    let builds_registers = has_work && !design.plan.has_hardware();

    let mut network = NamedNetwork::new(design, pads, builds_registers);
    boundary::add_registers(&mut network, file)?;
    let mut sessions = Vec::new();
    if builds_registers {
        let outlines = sessions::outlines(file)?;
        network.add_control_lines(&file.lines)?;
        network.add_chains(file)?;
        network.add_unscanned(&file.functional)?;
        sessions = sessions::complete(outlines, file, &network, vectors)?;
    } else {
        require_same_hardware(design, file)?;
        network.add_serial_paths();
        network.add_chains(file)?;
    }

    design.plan.access = Some(network.finish());
    if !sessions.is_empty() {
        design.add_self_test(sessions);
    }
    Ok(())
}

/// Refuses a file that differs in more than its chains from the description of the design.
fn require_same_hardware(design: &Design, file: &PlanFile) -> Result<()> {
    let actual = describe(design);
    let is_same = file.groups == actual.groups
        && file.lines == actual.lines
        && file.functional == actual.functional
        && file.sessions == actual.sessions;
    if is_same {
        return Ok(());
    }
    let cause = "the design has its test hardware already, and the plan describes other hardware";
    Err(Error::invalid(cause)
        .remedy("start from what `bistro write --format tpf` gives, and change only its chains"))
}
