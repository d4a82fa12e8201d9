//! Gives each flip-flop a scan path, and joins the paths into chains.

use bistro_ir::library::{LibraryCellId, Purpose};
use bistro_ir::plan::{Chain, ScanCell};
use bistro_ir::{Builder, CellId, CellKind, Direction, GateKind, Instance, NetId, ScanPins};
use bistro_logic::network::{Constants, Mode, Network};
use bistro_logic::{ScanTwin, StoragePins};
use rustc_hash::FxHashMap;

use crate::chains::Member;
use crate::repair::ClockedDomain;
use crate::{scan_enable, scan_plan};

/// A net that shows a stored bit, inverted or not.
#[derive(Clone, Copy)]
struct Link {
    net: NetId,
    inverted: bool,
}

/// Builds the chains and records them in the plan. Returns the number of lock-up latches.
pub(crate) fn stitch(
    builder: &mut Builder,
    domains: &[ClockedDomain],
    chains: &[Vec<Member>],
) -> usize {
    if chains.is_empty() {
        return 0;
    }
    let enable = scan_enable(builder);
    let network =
        builder.design().library.technology.is_some().then(|| Network::new(builder.design()));
    let ties = network.as_ref().map(|network| Mode::new(network, &[], Constants::All));
    let mut stitcher =
        Stitcher { builder, enable, disable: None, ties, kinds: FxHashMap::default() };
    let mut lockups = 0;
    for (number, members) in chains.iter().enumerate() {
        let input = stitcher.builder.input(&format!("scan_in_{number}"));
        let mut link = Link { net: input.net, inverted: false };
        let mut cells = Vec::new();
        for (place, member) in members.iter().enumerate() {
            // The next domain's clock may come later, so the bit must outlast this one's edge.
            if let Some(before) =
                members[..place].last().filter(|before| before.domain != member.domain)
            {
                link.net = stitcher.builder.hold_while_high(
                    "lockup",
                    domains[before.domain].clock,
                    link.net,
                );
                lockups += 1;
            }
            link = stitcher.add_scan_path(member.cell, link);
            cells.push(ScanCell::new(member.cell, link.net, member.domain as u32));
        }
        let last = stitcher.plain(link, false);
        let output = stitcher.builder.output(&format!("scan_out_{number}"), last);
        scan_plan(stitcher.builder).chains.push(Chain::new(input, output, cells));
    }
    lockups
}

struct Stitcher<'a, 'b> {
    builder: &'a mut Builder<'b>,
    enable: NetId,
    /// The inverse of `enable`, once something needs it.
    disable: Option<NetId>,
    /// The constants of the design as it was, which tell an idle scan pin from one in use.
    ties: Option<Mode<'a>>,
    kinds: FxHashMap<LibraryCellId, (StoragePins, Option<ScanTwin>)>,
}

impl Stitcher<'_, '_> {
    fn plain(&mut self, link: Link, inverted: bool) -> NetId {
        if link.inverted == inverted { link.net } else { self.builder.not(link.net) }
    }

    /// The net that is at `level` while the chains shift.
    fn shifting_at(&mut self, level: bool) -> NetId {
        if level {
            self.enable
        } else {
            *self.disable.get_or_insert_with(|| self.builder.not(self.enable))
        }
    }

    /// Lets a flip-flop take the bit on `link`, and returns the link to the next.
    fn add_scan_path(&mut self, id: CellId, link: Link) -> Link {
        let mut kind = self.builder.design().netlist[id].kind.clone();
        let next = match &mut kind {
            CellKind::Instance(instance) => self.through_instance(instance, link),
            CellKind::FlipFlop(ff) => {
                if let Some(own) = ff.scan {
                    ff.data = self.builder.mux(own.enable, ff.data, own.input);
                }
                ff.scan = Some(ScanPins { enable: self.enable, input: self.plain(link, false) });
                Link { net: ff.output, inverted: false }
            }
            CellKind::Gate(_) | CellKind::Latch(_) => unreachable!("only flip-flops are chained"),
        };
        self.builder.design_mut().netlist[id].kind = kind;
        next
    }

    fn through_instance(&mut self, instance: &mut Instance, link: Link) -> Link {
        let library = &self.builder.design().library;
        let (pins, twin) = (self.kinds.entry(instance.cell))
            .or_insert_with(|| {
                let cell = &library[instance.cell];
                let plain = cell.pin_for(Purpose::ScanIn).is_none();
                let twin = plain.then(|| ScanTwin::of(library, instance.cell)).flatten();
                (StoragePins::of(cell).expect("a scannable cell has its pins"), twin)
            })
            .clone();
        let pins = match twin {
            Some(twin) => self.swap(instance, twin, link),
            None => self.share_pins(instance, pins, link),
        };
        Link { net: instance.nets[pins.output.0], inverted: pins.output.1 }
    }

    /// Replaces a flip-flop by its scan twin. A set or a reset that only the twin has is tied off.
    fn swap(&mut self, instance: &mut Instance, twin: ScanTwin, link: Link) -> StoragePins {
        let ScanTwin { cell, pins, stands_for, inverted, .. } = twin;
        let nets = stands_for.iter().enumerate().map(|(pin, stands_for)| {
            let level = |control: &(usize, bool)| (control.0 == pin).then_some(control.1);
            if let Some(own) = stands_for.filter(|_| inverted.contains(&pin)) {
                let inverse = self
                    .builder
                    .net(&format!("{}_n", self.builder.design().netlist[instance.nets[own]]));
                self.builder.drive(instance.nets[own], GateKind::Not, &[inverse]);
                inverse
            } else if let Some(own) = *stands_for {
                instance.nets[own]
            } else if pin == pins.load.pin {
                self.plain(link, pins.load.inverted)
            } else if let Some(level) = pins.load.hold.iter().find_map(level) {
                self.shifting_at(level)
            } else if self.builder.design().library[cell].pins[pin].direction == Direction::Input {
                self.builder
                    .constant(pins.reset.iter().chain(&pins.set).find_map(level) == Some(false))
            } else {
                self.builder.net("open")
            }
        });
        *instance = Instance { cell, nets: nets.collect() };
        pins
    }

    /// Loads a flip-flop through pins that the user's design may use too: a multiplexer on its
    /// data, or on the scan input that it already has.
    fn share_pins(
        &mut self,
        instance: &mut Instance,
        pins: StoragePins,
        link: Link,
    ) -> StoragePins {
        let mut idle = false;
        for &(pin, level) in &pins.load.hold {
            let net = instance.nets[pin];
            let tied_off =
                self.ties.as_ref().is_some_and(|ties| ties.value(net.into()) == Some(!level));
            let shifting = self.shifting_at(level);
            instance.nets[pin] = match (tied_off, level) {
                (true, _) => shifting,
                (false, true) => self.builder.or(&[net, shifting]),
                (false, false) => self.builder.and(&[net, shifting]),
            };
            idle = tied_off && pins.load.hold.len() == 1;
        }
        let is_scan_input = self.builder.design().library[instance.cell].pins[pins.load.pin]
            .purpose
            == Purpose::ScanIn;
        let bit = self.plain(link, pins.load.inverted);
        let data = &mut instance.nets[pins.load.pin];
        *data = if idle && is_scan_input { bit } else { self.builder.mux(self.enable, *data, bit) };
        pins
    }
}
