//! A ring of simulated chips behind OpenOCD's `remote_bitbang` protocol.

use std::io::{self, Read, Write};

use bistro_ir::tap::{Pins, Tap};
use bistro_ir::{Design, Direction, Error, Result};

use super::Chip;

/// Chips on one ring. Each system clock has one cycle in each of TCK's, and the other inputs are at 0.
#[derive(Debug)]
pub struct Board<'a> {
    chips: Vec<(Chip<'a>, &'a Tap)>,
    tck: bool,
}

impl<'a> Board<'a> {
    /// Powers the chips up, which resets their ports. The first is nearest TDI.
    pub fn new(ring: &'a [Design]) -> Result<Self> {
        let power_up = |design: &'a Design| {
            let (mut chip, tap) = (Chip::new(design), design.require_tap()?);
            design.netlist.port_bits(Direction::Input).for_each(|(pin, _)| chip.set(pin, false));
            chip.settle();
            chip.set(tap.pins.trst, true);
            Ok((chip, tap))
        };
        Ok(Self { chips: ring.iter().map(power_up).collect::<Result<_>>()?, tck: false })
    }

    /// Sticks a net of one chip at a level.
    pub fn inject(&mut self, chip: usize, net: &str, high: bool) -> Result<()> {
        let count = self.chips.len();
        let (chip, _) = self.chips.get_mut(chip).ok_or_else(|| {
            Error::usage(format!("the ring has {count} chips")).remedy("number them from 1")
        })?;
        let found =
            chip.design.netlist.nets().find(|own| own.1.to_string() == net).map(|own| own.0);
        let unknown = || {
            Error::usage(format!("`{}` has no net `{net}`", chip.design.netlist.name))
                .remedy("`bistro sim --faults` lists some")
        };
        chip.force(found.ok_or_else(unknown)?, high);
        Ok(())
    }

    /// Obeys a client until it quits or leaves.
    pub fn serve(&mut self, mut client: impl Read + Write) -> io::Result<()> {
        let (mut buffer, mut replies) = (vec![0; 1 << 16], Vec::new());
        loop {
            let count = client.read(&mut buffer)?;
            let requests =
                buffer[..count].split(|&request| request == b'Q').next().unwrap_or_default();
            for &request in requests {
                match request {
                    b'0'..=b'7' => self.write([4, 2, 1].map(|bit| request & bit != 0)),
                    b'R' => replies
                        .push(b'0' + u8::from(self.outputs().last().is_none_or(|&high| high))),
                    b'r'..=b'u' => self.set(|pins| pins.trst, request < b't'),
                    b'B' | b'b' | b'Z' | b'z' => {}
                    _ => {
                        return Err(io::Error::other(format!(
                            "`{}` is no request of remote_bitbang",
                            request.escape_ascii()
                        )));
                    }
                }
            }
            client.write_all(&replies)?;
            replies.clear();
            if count == 0 || requests.len() < count {
                return Ok(());
            }
        }
    }

    /// Each chip's TDO, which is pulled up where it is not known.
    fn outputs(&mut self) -> Vec<bool> {
        self.chips
            .iter_mut()
            .map(|(chip, tap)| chip.get(chip.design.netlist.net_of(tap.pins.tdo)) != Some(false))
            .collect()
    }

    fn set(&mut self, pin: impl Fn(&Pins) -> bistro_ir::PortBit, high: bool) {
        for (chip, tap) in &mut self.chips {
            chip.set(pin(&tap.pins), high);
            chip.settle();
        }
    }

    fn write(&mut self, [tck, tms, tdi]: [bool; 3]) {
        let inputs = [tdi].into_iter().chain(self.outputs());
        self.chips
            .iter_mut()
            .zip(inputs)
            .for_each(|((chip, tap), high)| chip.set(tap.pins.tdi, high));
        self.set(|pins| pins.tms, tms);
        self.set(|pins| pins.tck, tck);
        if !std::mem::replace(&mut self.tck, tck) && tck {
            for (chip, tap) in &mut self.chips {
                for clock in tap.system_clocks() {
                    chip.pulse(clock);
                }
            }
        }
    }
}
