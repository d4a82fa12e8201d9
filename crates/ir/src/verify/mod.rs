//! The verifier. Every stage runs it on what it reads and on what it writes.
//!
//! A design is whole when:
//! - every id and pin number names something that exists;
//! - names are printable and free of spaces; nets, named cells and input ports are each unique,
//!   and no name is both a bus and a single net;
//! - a gate has as many inputs as its kind takes, an instance one net a pin, a port one net a bit;
//! - a net has one driver at most, or only drivers that can float;
//! - a library function is well formed and reads only inputs, and a table is full and ascending;
//! - the words of a data path fit each other, and a unit reads only registers and inputs;
//! - a chain holds flip-flops, each in one place, and the plan drives only inputs and expects
//!   only outputs;
//! - a stored pattern fits the chains and the pins, and a test point has a scanned flip-flop;
//! - a register has one stage for each power of its polynomial, and taps lie within it;
//! - each scan of a port fits its instruction, and the design behind the port is whole too.
//!
//! Undriven nets and combinational loops are allowed: real netlists have them, and the test
//! design rules deal with them.

mod data_path;
mod library;
mod netlist;
mod plan;
mod tap;

use rustc_hash::FxHashSet;

use crate::{Design, Error, Result};

/// What is wrong, naming the entity.
type Verdict = std::result::Result<(), String>;

/// Returns the complaint unless the condition holds.
macro_rules! require {
    ($condition:expr, $($complaint:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($complaint)+));
        }
    };
}
use require;

impl Design {
    /// Checks that the design is whole, so that no later step can index out of bounds.
    pub fn verify(&self) -> Result<()> {
        whole(self).map_err(|complaint| {
            Error::new(format!("the design is not well formed: {complaint}"))
                .remedy("correct the stage that made it; docs/ir.md lists the rules")
        })
    }
}

fn whole(design: &Design) -> Verdict {
    let parts = [
        library::verify,
        netlist::verify,
        data_path::verify,
        plan::verify,
        constraints,
        tap::verify,
        extensions,
    ];
    parts.iter().try_for_each(|verify| verify(design))
}

fn is_name(name: &str) -> bool {
    let plain = name.bytes().all(|byte| byte.is_ascii_graphic());
    !name.is_empty() && (plain || !name.chars().any(|c| c.is_whitespace() || c.is_control()))
}

fn constraints(design: &Design) -> Verdict {
    let constraints = &design.constraints;
    for clock in &constraints.clocks {
        let name = &clock.name;
        require!(is_name(name), "{name:?} cannot name a clock");
        require!(clock.period.is_finite() && clock.period > 0.0, "clock `{name}` has no period");
        require!(
            clock.waveform.iter().flatten().all(|edge| edge.is_finite()),
            "clock `{name}` has no finite edges"
        );
        clock.pins.iter().try_for_each(|&pin| netlist::direction(design, pin).map(drop))?;
    }
    let delays = constraints.input_delays.iter().chain(&constraints.output_delays);
    for name in delays.clone().filter_map(|delay| delay.clock.as_ref()) {
        let known = constraints.clocks.iter().any(|clock| clock.name == *name);
        require!(known, "a delay refers to clock `{name}`, which does not exist");
    }
    let others = constraints.input_slews.iter().chain(&constraints.output_loads).copied();
    for (pin, value) in delays.map(|delay| (delay.pin, delay.delay)).chain(others) {
        netlist::direction(design, pin)?;
        require!(value.is_finite(), "`{}` has no finite constraint", design.netlist.bit_name(pin));
    }
    Ok(())
}

fn extensions(design: &Design) -> Verdict {
    let mut names = FxHashSet::default();
    for name in design.extensions.iter().map(|extension| &extension.name) {
        require!((1..256).contains(&name.len()), "an extension's name must be 1 to 255 bytes long");
        let unique = !crate::file::is_known_section(name) && names.insert(name);
        require!(unique, "there are two sections named `{name}`");
    }
    Ok(())
}
