//! Which test clocks pulse in a simulation, and what the others do meanwhile.
//!
//! The fault simulators have one kind of cycle, in which a fixed set of clocks pulse together.
//! Every other test clock is *idle*: it stays low, so the flip-flops on it hold their values. A
//! session that this does not describe is refused, because its coverage would come out wrong.

use bistro_ir::plan::Session;
use bistro_ir::{Design, Error, NetId, PortBit, Result};
use bistro_logic::network::{Constants, Mode, Network};

/// What to tell a user whose session cannot be graded because of its clocks.
pub(super) const REPLAY_INSTEAD: &str =
    "`bistro sim --replay` checks that a good chip passes the test, on any clocks";

/// The clocks that pulse in every cycle of a session.
pub(crate) fn session_clocks<'a>(design: &'a Design, session: &Session) -> Result<&'a [PortBit]> {
    design.plan.clocks_throughout(session).ok_or_else(|| {
        let name = &session.name;
        let cause = format!("cannot grade session `{name}`, whose phases pulse different clocks");
        Error::unsupported(cause).remedy(REPLAY_INSTEAD)
    })
}

/// The test clocks of a design, divided by what they do in a simulation.
pub(super) struct Clocks<'a> {
    design: &'a Design,
    pulsed: &'a [PortBit],
    idle: Vec<PortBit>,
}

impl<'a> Clocks<'a> {
    pub(super) fn new(design: &'a Design, pulsed: &'a [PortBit]) -> Self {
        let mut idle = design.plan.clock_pins();
        idle.retain(|pin| !pulsed.contains(pin));
        Self { design, pulsed, idle }
    }

    /// Whether a pin is a clock, pulsed or idle.
    pub(super) fn contains(&self, pin: PortBit) -> bool {
        self.pulsed.contains(&pin) || self.idle.contains(&pin)
    }

    pub(super) fn any_idle(&self) -> bool {
        !self.idle.is_empty()
    }

    /// The network in test mode, with the pulsed clocks at the level `pulsed_high`, the idle clocks
    /// low, and the nets in `held` at their levels.
    pub(super) fn mode<'n>(
        &self,
        network: &'n Network,
        pulsed_high: bool,
        held: &[(NetId, bool)],
    ) -> Mode<'n> {
        let net_of = |pin: &PortBit| self.design.netlist.net_of(*pin);
        let test_mode = self.design.plan.scan.as_ref().and_then(|scan| scan.test_mode);
        let mut levels = Vec::new();
        levels.extend(self.pulsed.iter().map(|pin| (net_of(pin), pulsed_high)));
        levels.extend(self.idle.iter().map(|pin| (net_of(pin), false)));
        levels.extend(test_mode.map(|line| (line.net, true)));
        levels.extend_from_slice(held);
        Mode::new(network, &levels, Constants::TestOnly)
    }

    /// The network as in [`Clocks::mode`] with the pulsed clocks low, but the idle clocks high.
    /// A signal that differs between the two depends on an idle clock.
    pub(super) fn mode_with_idle_high<'n>(
        &self,
        network: &'n Network,
        held: &[(NetId, bool)],
    ) -> Mode<'n> {
        let raised = self.idle.iter().map(|&pin| (self.design.netlist.net_of(pin), true));
        let held: Vec<(NetId, bool)> = held.iter().copied().chain(raised).collect();
        self.mode(network, false, &held)
    }
}

/// Refuses a session in which some scan cell gets no clock pulses. The model of STUMPS needs this
/// check, because it assumes that every chain shifts.
pub(crate) fn require_scan_cells_clocked(design: &Design, session: &Session) -> Result<()> {
    let clocks = Clocks::new(design, session_clocks(design, session)?);
    if !clocks.any_idle() {
        return Ok(());
    }
    let network = Network::new(design);
    let low = clocks.mode(&network, false, &[]);
    let high = clocks.mode(&network, true, &[]);
    let idle_high = clocks.mode_with_idle_high(&network, &[]);

    for scan_cell in design.plan.scan.iter().flat_map(|scan| scan.cells()) {
        let Some(element) = network.element_of(scan_cell.cell) else { continue };
        let at_rest = low.value(element.clock);
        if at_rest == high.value(element.clock) && at_rest != idle_high.value(element.clock) {
            let name = &session.name;
            let cell = design.cell_name(scan_cell.cell);
            let cause = format!("cannot grade session `{name}`, which never clocks `{cell}`");
            return Err(Error::unsupported(cause).remedy(REPLAY_INSTEAD));
        }
    }
    Ok(())
}
