//! The clock selector: the design takes the system clock in normal use, single pulses of TCK in a test, and
//! a burst of either in a run.
//!
//! Each of the three has a gate whose enable changes only while its clock is low. TCK takes over three
//! cycles after a test begins. By then a system clock that is no slower has been shut off through its
//! synchroniser, and one that has stopped is overruled.

use bistro_ir::tap::State;
use bistro_logic::formula::Value;

use super::port::Port;
use super::schematic::{Schematic, Trigger};
use crate::layout::{Instruction, Kind, Layout, Purpose};

/// What the registers ask of the clocks.
#[derive(Clone, Copy)]
pub(super) struct Demands {
    /// Asks for a pulse in Capture-DR.
    pub(super) step: Value,
    /// Keeps a run going.
    pub(super) counting: Value,
}

pub(super) struct Clocks {
    /// The design's clock.
    pub(super) core: Value,
    /// The pulses of a run.
    pub(super) burst: Value,
    /// The clock that those come from, and the enable of its gate.
    pub(super) source: Value,
    pub(super) running: Value,
    /// Is 1 under every instruction that takes the design from normal use.
    pub(super) test: Value,
}

/// Brings a level into a clock's domain.
fn synchronised(s: &mut Schematic, hint: &str, trigger: Trigger, value: Value) -> Value {
    (0..2).fold(value, |value, _| s.delayed(hint, trigger, value))
}

pub(super) fn build(
    s: &mut Schematic,
    layout: &Layout,
    port: &Port,
    system: Option<Value>,
    demands: Demands,
) -> Clocks {
    let is_test = port.is_any(s, layout, |own| !own.purpose.is_normal());
    let test = port.steady(s, "test", is_test);
    let late = Trigger::falling(port.tck).cleared_unless(port.trst);
    let is_owned = (0..3).fold(test, |before, _| {
        let later = s.delayed("tck_owns", late, before);
        s.and(&[later, test])
    });
    let mut when = |state: State, is_one: &dyn Fn(&Instruction) -> bool| {
        let instruction = port.is_any(s, layout, is_one);
        s.and(&[port.is_in(state), instruction])
    };
    let runs = when(State::Idle, &|own| matches!(own.purpose, Purpose::Session | Purpose::Runbist));
    let shifts = when(State::ShiftDr, &|own| {
        own.chain.iter().any(|&id| matches!(layout.registers[id].kind, Kind::Path(_)))
    });
    let captures = when(State::CaptureDr, &|own| {
        matches!(own.purpose, Purpose::Session | Purpose::Step | Purpose::Scan)
    });
    let (single, steps) = (
        when(State::Idle, &|own| own.purpose == Purpose::Intest),
        s.and(&[captures, demands.step]),
    );
    let pulses =
        if layout.is_planned { s.and(&[is_test, !runs]) } else { s.or(&[shifts, single, steps]) };
    let pulses = s.delayed("pulse", late, pulses);
    let stepped = s.and(&[port.tck, pulses, is_owned]);

    let source = system.filter(|_| layout.at_speed).unwrap_or(port.tck);
    let running = if demands.counting == Value::FALSE {
        Value::FALSE
    } else {
        let asked = s.delayed("run", late, runs);
        let asked =
            synchronised(s, "run_sync", Trigger::rising(source).cleared_unless(test), asked);
        let goes_on = s.and(&[asked, demands.counting]);
        let running = s.delayed("running", Trigger::falling(source).cleared_unless(test), goes_on);
        s.and(&[running, test])
    };
    let burst = s.and(&[source, running]);

    let normal = system.map_or(Value::FALSE, |clock| {
        let asked =
            synchronised(s, "test_sync", Trigger::rising(clock).cleared_unless(port.trst), test);
        let is_shut = s.delayed(
            "system_clock_shut",
            Trigger::falling(clock).cleared_unless(port.trst),
            asked,
        );
        let is_shut = s.and(&[is_shut, port.trst]);
        s.and(&[clock, !is_shut, !is_owned])
    });
    Clocks { core: s.or(&[normal, stepped, burst]), burst, source, running, test }
}
