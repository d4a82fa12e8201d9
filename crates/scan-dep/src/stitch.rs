//! Makes each flip-flop a scan cell, and joins the scan cells into chains.
//!
//! A generic flip-flop gets scan pins. A library flip-flop is swapped for the library's scan
//! version of it if there is one, and otherwise gets a multiplexer. Inverters are added wherever a
//! pin inverts, so that a bit keeps its value as it moves along a chain.

use bistro_ir::library::{LibraryCellId, Purpose};
use bistro_ir::plan::{Chain, ScanCell};
use bistro_ir::{
    Builder, CellId, CellKind, Direction, FlipFlop, GateKind, Instance, NetId, ScanPins,
};
use bistro_logic::network::{Constants, Mode, Network};
use bistro_logic::{ScanTwin, StoragePins};
use rustc_hash::FxHashMap;

use crate::chains::Member;
use crate::pins::NetLiteral;
use crate::plan::{scan_enable, scan_plan};
use crate::repair::ClockedDomain;

/// Builds the chains and records them in the plan. Returns the number of lockup latches.
pub(crate) fn stitch(
    builder: &mut Builder,
    domains: &[ClockedDomain],
    chains: &[Vec<Member>],
) -> usize {
    if chains.is_empty() {
        return 0;
    }
    let enable = scan_enable(builder);
    // Only library cells have pins that may be tied off, so a generic design needs no network.
    let has_library = builder.design().library.technology.is_some();
    let network = has_library.then(|| Network::new(builder.design()));

    let mut stitcher = Stitcher {
        builder,
        enable,
        inverse_enable: None,
        constants: network.as_ref().map(|network| Mode::new(network, &[], Constants::All)),
        conversions: FxHashMap::default(),
        lockup_latches: 0,
    };
    for (number, members) in chains.iter().enumerate() {
        stitcher.add_chain(number, members, domains);
    }
    stitcher.lockup_latches
}

/// How the instances of one library flip-flop become scan cells.
#[derive(Clone)]
enum Conversion {
    /// The library's scan version of the flip-flop replaces it.
    Swap(ScanTwin),
    /// The flip-flop stays, and is loaded through the pins that it has.
    Keep(StoragePins),
}

struct Stitcher<'a, 'b> {
    builder: &'a mut Builder<'b>,
    /// Scan enable.
    enable: NetId,
    /// The inverse of scan enable, once something needs it.
    inverse_enable: Option<NetId>,
    /// The constants of the design before stitching. They tell a pin that is tied off from one that
    /// the user's design drives.
    constants: Option<Mode<'a>>,
    /// The conversion of each library cell so far, since finding a scan version is slow.
    conversions: FxHashMap<LibraryCellId, Conversion>,
    lockup_latches: usize,
}

impl Stitcher<'_, '_> {
    /// Builds one chain with its two ports, and records it in the plan.
    fn add_chain(&mut self, number: usize, members: &[Member], domains: &[ClockedDomain]) {
        let input = self.builder.input(&format!("scan_in_{number}"));

        // The bit that the next scan cell shifts in, and the domain that it comes from.
        let mut bit = NetLiteral::plain(input.net);
        let mut sending_domain: Option<usize> = None;
        let mut cells = Vec::new();
        for member in members {
            // Another domain's clock may come later, so the bit must outlast its own clock's edge.
            if let Some(sender) = sending_domain.filter(|&sender| sender != member.domain) {
                bit.net = self.builder.hold_while_high("lockup", domains[sender].clock, bit.net);
                self.lockup_latches += 1;
            }
            bit = self.make_scan_cell(member.cell, bit);
            sending_domain = Some(member.domain);
            cells.push(ScanCell::new(member.cell, bit.net, member.domain as u32));
        }

        let last = bit.net_in_polarity(self.builder, false);
        let output = self.builder.output(&format!("scan_out_{number}"), last);
        scan_plan(self.builder).chains.push(Chain::new(input, output, cells));
    }

    /// Makes a flip-flop store `scan_in` while the chains shift. Returns the bit that it stores.
    fn make_scan_cell(&mut self, id: CellId, scan_in: NetLiteral) -> NetLiteral {
        let mut kind = self.builder.design().netlist[id].kind.clone();
        let stored = match &mut kind {
            CellKind::FlipFlop(flip_flop) => self.convert_generic(flip_flop, scan_in),
            CellKind::Instance(instance) => self.convert_instance(instance, scan_in),
            CellKind::Gate(_) | CellKind::Latch(_) => unreachable!("only flip-flops are chained"),
        };
        self.builder.design_mut().netlist[id].kind = kind;
        stored
    }

    fn convert_generic(&mut self, flip_flop: &mut FlipFlop, scan_in: NetLiteral) -> NetLiteral {
        // Scan pins that the user has connected become a multiplexer, and so keep their function.
        if let Some(users) = flip_flop.scan {
            flip_flop.data = self.builder.mux(users.enable, flip_flop.data, users.input);
        }
        let input = scan_in.net_in_polarity(self.builder, false);
        flip_flop.scan = Some(ScanPins { enable: self.enable, input });
        NetLiteral::plain(flip_flop.output)
    }

    fn convert_instance(&mut self, instance: &mut Instance, scan_in: NetLiteral) -> NetLiteral {
        let (output_pin, inverted) = match self.conversion_of(instance.cell) {
            Conversion::Swap(twin) => {
                self.swap_for_twin(instance, &twin, scan_in);
                twin.pins.output
            }
            Conversion::Keep(pins) => {
                self.load_through_own_pins(instance, &pins, scan_in);
                pins.output
            }
        };
        NetLiteral { net: instance.nets[output_pin], inverted }
    }

    fn conversion_of(&mut self, id: LibraryCellId) -> Conversion {
        let library = &self.builder.design().library;
        let conversion = self.conversions.entry(id).or_insert_with(|| {
            let has_scan_pins = library[id].pin_for(Purpose::ScanIn).is_some();
            if !has_scan_pins && let Some(twin) = ScanTwin::of(library, id) {
                return Conversion::Swap(twin);
            }
            Conversion::Keep(
                StoragePins::for_loading(&library[id]).expect("a scannable cell has its pins"),
            )
        });
        conversion.clone()
    }

    /// Replaces a flip-flop by the library's scan version of it.
    fn swap_for_twin(&mut self, instance: &mut Instance, twin: &ScanTwin, scan_in: NetLiteral) {
        let mut nets = Vec::with_capacity(twin.stands_for.len());
        for (pin, &replaced) in twin.stands_for.iter().enumerate() {
            nets.push(match replaced.map(|old_pin| instance.nets[old_pin]) {
                Some(net) if twin.inverted.contains(&pin) => self.drive_through_inverter(net),
                Some(net) => net,
                None => self.net_for_new_pin(twin, pin, scan_in),
            });
        }
        *instance = Instance { cell: twin.cell, nets };
    }

    /// Adds an inverter that drives `net`, and returns the inverter's input.
    fn drive_through_inverter(&mut self, net: NetId) -> NetId {
        let name = format!("{}_n", self.builder.design().netlist[net]);
        let inverse = self.builder.net(&name);
        self.builder.drive(net, GateKind::Not, &[inverse]);
        inverse
    }

    /// The net for a pin of the scan version that the plain flip-flop lacks.
    fn net_for_new_pin(&mut self, twin: &ScanTwin, pin: usize, scan_in: NetLiteral) -> NetId {
        let pins = &twin.pins;
        let level_if_this = |&(other, level): &(usize, bool)| (other == pin).then_some(level);
        let direction = self.builder.design().library[twin.cell].pins[pin].direction;

        if pin == pins.load.pin {
            scan_in.net_in_polarity(self.builder, pins.load.inverted)
        } else if let Some(level) = pins.load.hold.iter().find_map(level_if_this) {
            self.at_level_while_shifting(level)
        } else if direction == Direction::Input {
            // A spare set or reset is tied to its inactive level, and any other input to 0.
            let active_level = pins.reset.iter().chain(&pins.set).find_map(level_if_this);
            self.builder.constant(active_level == Some(false))
        } else {
            self.builder.net("open")
        }
    }

    /// Loads a flip-flop through pins that the user's design may use too: through its scan input if
    /// it has one, and else through its data pin.
    fn load_through_own_pins(
        &mut self,
        instance: &mut Instance,
        pins: &StoragePins,
        scan_in: NetLiteral,
    ) {
        // Pins such as an enable, or the cell's own scan enable, must be held while shifting.
        let mut path_is_unused = false;
        for &(pin, level) in &pins.load.hold {
            let net = instance.nets[pin];
            let constant = self.constants.as_ref().and_then(|mode| mode.value(net.into()));
            let is_tied_off = constant == Some(!level);
            let shifting = self.at_level_while_shifting(level);
            instance.nets[pin] = if is_tied_off {
                shifting
            } else if level {
                self.builder.or(&[net, shifting])
            } else {
                self.builder.and(&[net, shifting])
            };
            path_is_unused = is_tied_off && pins.load.hold.len() == 1;
        }

        // A scan input that the user's design never selects needs no multiplexer.
        let load_pin = &self.builder.design().library[instance.cell].pins[pins.load.pin];
        let is_spare_scan_input = path_is_unused && load_pin.purpose == Purpose::ScanIn;
        let bit = scan_in.net_in_polarity(self.builder, pins.load.inverted);
        let data = &mut instance.nets[pins.load.pin];
        *data = if is_spare_scan_input { bit } else { self.builder.mux(self.enable, *data, bit) };
    }

    /// Scan enable or its inverse: the net that is at `level` while the chains shift.
    fn at_level_while_shifting(&mut self, level: bool) -> NetId {
        if level {
            self.enable
        } else {
            *self.inverse_enable.get_or_insert_with(|| self.builder.not(self.enable))
        }
    }
}
