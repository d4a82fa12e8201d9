//! A JTAG chain of simulated chips, behind OpenOCD's `remote_bitbang` protocol.
//!
//! Each request of that protocol is one character:
//!
//! | Request | Meaning |
//! | --- | --- |
//! | `0` to `7` | Drive TCK, TMS and TDI with the three bits of the digit, in that order |
//! | `R` | Read TDO. The reply is `0` or `1` |
//! | `r`, `s` | Release TRST |
//! | `t`, `u` | Assert TRST |
//! | `B`, `b`, `Z`, `z` | Switch a lamp, or wait. These are ignored |
//! | `Q` | Quit |

use std::io::{self, Read, Write};

use bistro_ir::tap::{Pins, Tap};
use bistro_ir::{Design, Direction, Error, PortBit, Result};

use super::chip::Chip;

/// The most requests that are read from a client at once.
const BUFFER_SIZE: usize = 1 << 16;

/// Simulated chips in one JTAG chain.
///
/// Each system clock has one cycle in each cycle of TCK. The chips' other inputs stay at 0.
#[derive(Debug)]
pub struct Board<'a> {
    /// The chips, from TDI to TDO.
    devices: Vec<Device<'a>>,
    /// The present level of TCK.
    tck: bool,
}

/// One chip of the JTAG chain.
#[derive(Debug)]
struct Device<'a> {
    chip: Chip<'a>,
    tap: &'a Tap,
}

impl<'a> Device<'a> {
    /// Powers a chip up with all its inputs low, which resets its TAP, and then releases TRST.
    fn power_up(design: &'a Design) -> Result<Self> {
        let tap = design.require_tap()?;
        let mut chip = Chip::new(design);
        for (pin, _) in design.netlist.port_bits(Direction::Input) {
            chip.set(pin, false);
        }
        chip.settle();
        chip.set(tap.pins.trst, true);
        Ok(Self { chip, tap })
    }

    /// The level on TDO. It is pulled up, so it reads as 1 while it floats or is unknown.
    fn tdo(&mut self) -> bool {
        let net = self.chip.design.netlist.net_of(self.tap.pins.tdo);
        self.chip.get(net) != Some(false)
    }
}

impl<'a> Board<'a> {
    /// Powers the chips up, which resets their TAPs. The first chip is nearest TDI.
    pub fn new(ring: &'a [Design]) -> Result<Self> {
        let devices = ring.iter().map(Device::power_up).collect::<Result<_>>()?;
        Ok(Self { devices, tck: false })
    }

    /// Sticks the named net of one chip at a level. Chips are counted from 0.
    pub fn inject(&mut self, chip: usize, net: &str, high: bool) -> Result<()> {
        let count = self.devices.len();
        let Some(Device { chip, .. }) = self.devices.get_mut(chip) else {
            let noun = if count == 1 { "chip" } else { "chips" };
            return Err(Error::usage(format!("the JTAG chain has {count} {noun}"))
                .remedy("number them from 1"));
        };
        let netlist = &chip.design.netlist;
        let Some((id, _)) = netlist.nets().find(|(_, name)| name.to_string() == net) else {
            return Err(Error::usage(format!("`{}` has no net `{net}`", netlist.name))
                .remedy("`bistro sim --faults` lists some"));
        };
        chip.force(id, high);
        Ok(())
    }

    /// Obeys the requests of a `remote_bitbang` client, until it quits or closes the connection.
    pub fn serve(&mut self, mut client: impl Read + Write) -> io::Result<()> {
        let mut buffer = vec![0; BUFFER_SIZE];
        let mut replies = Vec::new();
        loop {
            let count = client.read(&mut buffer)?;
            let quit = buffer[..count].iter().position(|&request| request == b'Q');
            for &request in &buffer[..quit.unwrap_or(count)] {
                self.obey(request, &mut replies)?;
            }
            client.write_all(&replies)?;
            replies.clear();
            if count == 0 || quit.is_some() {
                return Ok(());
            }
        }
    }

    fn obey(&mut self, request: u8, replies: &mut Vec<u8>) -> io::Result<()> {
        match request {
            b'0'..=b'7' => {
                let tck = request & 4 != 0;
                let tms = request & 2 != 0;
                let tdi = request & 1 != 0;
                self.drive(tck, tms, tdi);
            }
            b'R' => {
                let tdo = self.tdo_levels().pop().unwrap_or(true);
                replies.push(if tdo { b'1' } else { b'0' });
            }
            // TRST is active low.
            b'r' | b's' => self.set_on_every_chip(|pins| pins.trst, true),
            b't' | b'u' => self.set_on_every_chip(|pins| pins.trst, false),
            b'B' | b'b' | b'Z' | b'z' => {}
            _ => {
                let request = request.escape_ascii();
                return Err(io::Error::other(format!(
                    "`{request}` is no request of remote_bitbang"
                )));
            }
        }
        Ok(())
    }

    /// The level on each chip's TDO.
    fn tdo_levels(&mut self) -> Vec<bool> {
        self.devices.iter_mut().map(Device::tdo).collect()
    }

    fn set_on_every_chip(&mut self, pin: impl Fn(&Pins) -> PortBit, high: bool) {
        for Device { chip, tap } in &mut self.devices {
            chip.set(pin(&tap.pins), high);
            chip.settle();
        }
    }

    /// Drives the board's three inputs. TCK changes last, so the others are set up for its edge.
    fn drive(&mut self, tck: bool, tms: bool, tdi: bool) {
        let tdi_levels = std::iter::once(tdi).chain(self.tdo_levels());
        for (Device { chip, tap }, high) in self.devices.iter_mut().zip(tdi_levels) {
            chip.set(tap.pins.tdi, high);
        }
        self.set_on_every_chip(|pins| pins.tms, tms);
        self.set_on_every_chip(|pins| pins.tck, tck);

        let tck_rose = tck && !self.tck;
        self.tck = tck;
        if tck_rose {
            for Device { chip, tap } in &mut self.devices {
                for clock in tap.system_clocks() {
                    chip.pulse(clock);
                }
            }
        }
    }
}
