//! How a tester gets at the test hardware: the roles of the pins, the instruments that sessions
//! imply, and the pin or the TAP register that reaches each of their signals.

use std::collections::BTreeMap;

use cranelift_entity::EntityRef;

use crate::plan::{Instrument, InstrumentId, PinRole, Session, TestPin, TestPlan};
use crate::tap::FieldPurpose;
use crate::{Design, Direction, NetId, Origin, PortBit};

/// How a tester sets or reads one signal of an instrument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// The signal is on this pin.
    Pin(PortBit),
    /// The signal is in a test data register of the TAP.
    Register {
        /// The instruction that selects the register, as a place in
        /// [`Tap::instructions`](crate::tap::Tap::instructions).
        instruction: u32,
        /// The cell of the register, counted from TDI.
        cell: u32,
    },
}

impl Design {
    /// Adds the sessions of one self-test to the plan, as a new instrument.
    ///
    /// The instrument takes the name of the first session. Its controls are the added inputs that
    /// the sessions set, and its status the added outputs that they compare. To describe an
    /// instrument yourself, use [`TestPlan::add_instrument`].
    pub fn add_self_test(&mut self, sessions: Vec<Session>) -> InstrumentId {
        let instrument = Instrument::implied_by(&sessions, self.netlist.port_table());
        self.plan.add_instrument(instrument, sessions)
    }

    /// Finds an instrument's controls and status again, after a stage has changed its sessions.
    pub fn update_signals(&mut self, id: InstrumentId) {
        let sessions: Vec<Session> = self.plan.sessions_of(id).cloned().collect();
        let implied = Instrument::implied_by(&sessions, self.netlist.port_table());
        let instrument = &mut self.plan.instruments[id.index()];
        instrument.controls = implied.controls;
        instrument.status = implied.status;
    }

    /// The pin or the cell of a TAP register that sets or reads `net`, if one does so directly.
    pub fn access_to(&self, net: NetId) -> Option<Access> {
        let Some(tap) = &self.tap else {
            let inputs = self.netlist.port_bits(Direction::Input);
            let mut pins = inputs.chain(self.netlist.port_bits(Direction::Output));
            return pins.find(|&(_, on_pin)| on_pin == net).map(|(pin, _)| Access::Pin(pin));
        };
        let purposes = [FieldPurpose::Control(net), FieldPurpose::Status(net)];
        (0..).zip(&tap.instructions).find_map(|(place, instruction)| {
            let mut fields = tap.fields(instruction);
            let found = fields.find(|placed| purposes.contains(&placed.field.purpose))?;
            Some(Access::Register { instruction: place, cell: found.first_cell })
        })
    }

    /// Every pin that carries a test signal, with its role, in the order of the ports.
    ///
    /// What [`TestPlan::pins`] says of a pin stands. The role of any other pin follows from the
    /// rest of the plan.
    pub fn test_pins(&self) -> Vec<TestPin> {
        // A later entry for a pin overrides an earlier one, so the vaguest roles come first.
        let mut roles = Vec::new();
        for (direction, role) in
            [(Direction::Input, PinRole::Control), (Direction::Output, PinRole::Status)]
        {
            let pins = self.netlist.port_bits(direction).map(|(pin, _)| pin);
            let added = pins.filter(|pin| self.netlist[pin.port].origin == Origin::Test);
            roles.extend(added.map(|pin| TestPin::new(pin, role)));
        }
        roles.extend(roles_in_plan(&self.plan));
        if let Some(tap) = &self.tap {
            let pins = [tap.pins.tck, tap.pins.tms, tap.pins.tdi, tap.pins.tdo, tap.pins.trst];
            roles.extend(pins.map(|pin| TestPin::new(pin, PinRole::Tap)));
            roles.extend(tap.system_clocks().map(|pin| TestPin::new(pin, PinRole::Clock)));
        }
        roles.extend(&self.plan.pins);

        let by_pin: BTreeMap<PortBit, TestPin> =
            roles.into_iter().map(|role| (role.pin, role)).collect();
        by_pin.into_values().collect()
    }
}

/// The roles that the serial paths, the test mode and the clocks of a plan give to pins.
fn roles_in_plan(plan: &TestPlan) -> Vec<TestPin> {
    let mut roles = Vec::new();
    for group in plan.serial_groups() {
        roles.push(TestPin::new(group.shift, PinRole::ScanEnable));
        roles.extend(group.test_mode.map(|pin| TestPin::new(pin, PinRole::TestMode)));
        for path in group.paths {
            roles.push(TestPin::new(path.input, PinRole::ScanIn));
            roles.push(TestPin::new(path.output, PinRole::ScanOut));
        }
    }
    let scan_mode = plan.scan.iter().filter_map(|scan| scan.test_mode).map(|line| line.pin);
    let sharing = plan.pins.iter().filter_map(|pin| pin.shared_while).map(|level| level.pin);
    roles.extend(scan_mode.chain(sharing).map(|pin| TestPin::new(pin, PinRole::TestMode)));
    roles.extend(plan.clock_pins().into_iter().map(|pin| TestPin::new(pin, PinRole::Clock)));
    roles
}
