//! The test design rules: what must hold in test mode for a scan test to be predictable.
//!
//! Every rule is checked on the netlist under the plan's own test mode, so the same checks find
//! the faults of a user's design and confirm their repair.

pub(crate) mod clocks;
pub(crate) mod controls;
mod survey;
pub(crate) mod unknowns;

use std::fmt;

use bistro_ir::library::Purpose;
use bistro_ir::{CellKind, Design, Error, Result};
use bistro_logic::network::Network;
use serde::Serialize;

pub(crate) use survey::Survey;

/// A kind of construct that a scan test cannot take as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Rule {
    /// Flip-flops on a second clock.
    SeveralClocks,
    /// Flip-flops on a falling edge.
    FallingEdge,
    /// A clock that is made by logic or by a flip-flop.
    DerivedClock,
    /// An integrated clock gate that may be shut.
    ClockGate,
    /// A clock that is read as data.
    ClockAsData,
    /// An asynchronous set or reset that may act.
    AsynchronousControl,
    /// A latch that may be closed.
    Latch,
    /// A combinational loop.
    CombinationalLoop,
    /// A net that may float or have two drivers on.
    Tristate,
    /// An output of a black box that logic reads.
    BlackBox,
    /// An `x` or an undriven net that logic reads.
    UnknownValue,
    /// A flip-flop or latch that must be left alone or cannot be loaded.
    Unscanned,
    /// A scan flip-flop that is in no chain of the plan.
    ExistingScan,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// One breach of a rule.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// The rule.
    pub rule: Rule,
    /// The instance at fault, or the first of them, or else the net.
    pub instance: String,
    /// What is wrong.
    pub problem: String,
    /// What `bistro scan` does about it.
    pub repair: &'static str,
}

impl Violation {
    fn new(rule: Rule, instance: String, problem: String) -> Self {
        let repair = match rule {
            Rule::SeveralClocks | Rule::FallingEdge | Rule::DerivedClock => {
                "in test mode they take the test clock, as a domain of their own"
            }
            Rule::ClockGate | Rule::Latch => "it is held open in test mode",
            Rule::AsynchronousControl => "it is held off in test mode",
            Rule::CombinationalLoop => "a scan flip-flop breaks the loop in test mode",
            Rule::Tristate => {
                "in test mode its drivers are held, and its readers see a scan flip-flop"
            }
            Rule::ClockAsData | Rule::BlackBox | Rule::UnknownValue | Rule::Unscanned => {
                "in test mode its readers see a scan flip-flop"
            }
            Rule::ExistingScan => "it joins the new chains, and keeps its own scan function",
        };
        Self { rule, instance, problem, repair }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.problem)
    }
}

/// Lists what breaks the test design rules, changing nothing.
pub fn violations(design: &Design) -> Vec<Violation> {
    let design = &*design.core();
    let network = Network::new(design);
    let survey = Survey::new(design, &network);
    let mut found = clocks::violations(&survey);
    found.extend(controls::violations(&survey));
    found.extend(unknowns::violations(&survey));
    found.extend(existing_scan(&survey));
    found.sort_by_key(|violation| violation.rule);
    found
}

/// Refuses a design that its repairs have not made safe.
pub(crate) fn require_none(design: &Design) -> Result<()> {
    let Some(first) = violations(design).into_iter().next() else { return Ok(()) };
    Err(Error::new(format!("the design cannot be made safe for scan: {first}"))
        .remedy("change the design there, or take the cell out of --dont-touch"))
}

fn existing_scan(survey: &Survey) -> Option<Violation> {
    let design = survey.design;
    let cells = survey.scanned.iter().map(|element| element.cell).filter(|&id| {
        design.plan.scan.is_none()
            && matches!(&design.netlist[id].kind, CellKind::Instance(instance)
                if design.library[instance.cell].pin_for(Purpose::ScanIn).is_some())
    });
    let (first, all) = survey.name_cells(cells)?;
    Some(Violation::new(Rule::ExistingScan, first, format!("there are scan pins already on {all}")))
}
