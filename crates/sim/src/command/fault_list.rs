//! Matches the faults of one session with those of another, so that all share one fault list.
//!
//! Each session lists the faults of the user's logic as it is in that session's mode. Two such
//! lists can differ in their order and their length. They can also name one fault differently: the
//! faults of an isolated input lie on the net that stands in for its pin.

use bistro_ir::{NetId, PortBit, Terminal};
use rustc_hash::FxHashMap;

use crate::capture::Capture;
use crate::faults::{Coverage, Fault};

/// A line of the user's logic, named in a way that no test hardware changes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum UserLine {
    /// The stem of an input, whichever net carries it.
    Input(PortBit),
    /// The stem of any other net.
    Net(NetId),
    /// The branch to one reader.
    Branch(Terminal),
}

/// The line and the level of each fault of a capture.
fn identities(capture: &Capture) -> impl Iterator<Item = (UserLine, bool)> {
    let input_pins: FxHashMap<NetId, PortBit> =
        capture.inputs().iter().map(|line| (line.net, line.pin)).collect();
    capture.faults().iter().map(move |fault| {
        let line = match (fault.reader, input_pins.get(&fault.net)) {
            (Some(reader), _) => UserLine::Branch(reader),
            (None, Some(&pin)) => UserLine::Input(pin),
            (None, None) => UserLine::Net(fault.net),
        };
        (line, fault.high)
    })
}

/// Says where each fault of the common list is in the list of one session.
pub(super) struct FaultMatch<'a> {
    common: &'a [Fault],
    of_session: &'a [Fault],
    /// For each common fault, its index in the session's list, if that list has it.
    places: Vec<Option<usize>>,
}

impl<'a> FaultMatch<'a> {
    pub(super) fn new(common: &'a Capture, of_session: &'a Capture) -> Self {
        let places = if common.faults() == of_session.faults() {
            (0..common.faults().len()).map(Some).collect()
        } else {
            let places: FxHashMap<_, usize> = identities(of_session).zip(0..).collect();
            identities(common).map(|identity| places.get(&identity).copied()).collect()
        };
        Self { common: common.faults(), of_session: of_session.faults(), places }
    }

    /// The common faults, each at the site that it has in the session. A fault that the session
    /// does not list keeps its site, where a simulation of the whole netlist can still put it.
    pub(super) fn sites_in_session(&self) -> Vec<Fault> {
        let site = |(fault, place): (&Fault, &Option<usize>)| match place {
            Some(place) => self.of_session[*place],
            None => *fault,
        };
        self.common.iter().zip(&self.places).map(site).collect()
    }

    /// Turns a coverage of the session's list into one of the common list. A fault that the session
    /// does not list is not credited to it.
    pub(super) fn to_common(&self, coverage: &Coverage) -> Coverage {
        let first = self.places.iter().map(|&place| coverage.first[place?]).collect();
        Coverage { first, patterns: coverage.patterns }
    }
}
