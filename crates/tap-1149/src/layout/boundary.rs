//! Deals the pins out to the boundary registers of a plan.

use std::collections::BTreeSet;

use bistro_formats::tpf::{Attribute, Part, PlanFile};
use bistro_ir::{Design, Direction, Error, PortBit, Result};

use super::{Kind, Layout, Purpose, RegisterId};
use crate::RunClock;
use crate::pads::{Pad, Pads};

impl Layout {
    /// The boundary register, and the instructions that every port has. The pins that the plan leaves out
    /// come last.
    pub(crate) fn with_boundary(
        design: &Design,
        pads: Pads,
        file: &PlanFile,
        is_planned: bool,
        clock: RunClock,
    ) -> Result<Self> {
        let mut numbers = BTreeSet::new();
        if let Some(chain) = file.chains.iter().find(|chain| !numbers.insert(&chain.number.text)) {
            return Err(chain
                .number
                .error(format!("there are two chains {}", chain.number), "renumber one"));
        }
        let [chain] = Vec::from_iter(file.chains.iter().filter(|chain| chain.is_boundary))[..]
        else {
            return Err(Error::new("a plan needs exactly one boundary chain")
                .remedy("give one chain CHAIN_TYPE = BOUNDARY_SCAN"));
        };
        let named = |part: &Part| {
            pads.all.keys().copied().find(|pin| {
                design.netlist[pin.port].name == part.name.text && is_for(design, *pin, part)
            })
        };
        let spoken_for =
            BTreeSet::from_iter(chain.registers.iter().filter_map(named).map(|pin| pin.port));
        let mut left = Vec::from_iter(pads.all.keys().copied());
        let at_speed = clock == RunClock::System && pads.system_clock().is_some();
        let mut layout = Self {
            pads,
            registers: Default::default(),
            instructions: Vec::new(),
            boundary: Vec::new(),
            is_planned,
            at_speed,
            self_test: None,
        };

        if !chain.registers.is_empty() {
            layout.boundary = layout.resolve(chain, |layout, part| {
                let name = &part.name;
                if !matches!(part.attribute, Some(Attribute::Input | Attribute::Output)) {
                    return Err(name.error(
                        format!("`{name}` is in the boundary chain, but has no direction"),
                        "mark it INPUTBS or OUTPUTBS",
                    ));
                }
                let port = spoken_for.iter().find(|&&port| {
                    design.netlist[port].name == name.text && is_for(design, port.into(), part)
                });
                let is_free = |pin: &PortBit| {
                    !(spoken_for.contains(&pin.port)
                        || is_planned && matches!(layout.pads.all[pin], Pad::Clock))
                };
                let is_its = |pin: &mut PortBit| {
                    port.map_or(is_for(design, *pin, part) && is_free(pin), |&port| {
                        pin.port == port
                    })
                };
                let mut pins =
                    Vec::from_iter(left.extract_if(.., is_its).take(if port.is_some() {
                        usize::MAX
                    } else {
                        part.length
                    }));
                if pins.len() != part.length {
                    return Err(name.error(
                        format!("there are {} pins for `{name}`, not {}", pins.len(), part.length),
                        "correct its LENGTH, or name it after its port",
                    ));
                }
                pins.sort_by_key(|pin| {
                    (pin.port, design.netlist[pin.port].range.map(|range| range.index(pin.offset)))
                });
                Ok(layout.add_pins(
                    &name.text,
                    &pins,
                    part.attribute == Some(Attribute::Input),
                    !is_planned,
                ))
            })?;
        }
        for (name, is_input) in [("dft_other_inputs", true), ("dft_other_outputs", false)] {
            let pins = Vec::from_iter(left.extract_if(.., |pin| {
                (design.netlist[pin.port].direction == Direction::Input) == is_input
            }));
            let id = layout.add_pins(name, &pins, is_input, true);
            layout.boundary.push(id);
        }
        layout.boundary.retain(|&id| layout.registers[id].length > 0);
        if layout.boundary.is_empty() {
            return Err(Error::new("the design has no pin that can have a boundary cell")
                .remedy("leave the port out, with `bistro flow --no-tap`"));
        }
        for purpose in
            [Purpose::Bypass, Purpose::Extest, Purpose::Idcode, Purpose::Sample, Purpose::Clamp]
        {
            layout.offer(
                purpose,
                if purpose.is_boundary() { layout.boundary.clone() } else { Vec::new() },
            );
        }
        Ok(layout)
    }

    fn add_pins(
        &mut self,
        name: &str,
        pins: &[PortBit],
        is_input: bool,
        is_steady: bool,
    ) -> RegisterId {
        let cells = Vec::from_iter(pins.iter().flat_map(|&pin| self.pads.cells(pin, is_steady)));
        self.add(
            name,
            cells.len(),
            if is_input { Kind::Inputs(cells) } else { Kind::Outputs(cells) },
        )
    }
}

fn is_for(design: &Design, pin: PortBit, part: &Part) -> bool {
    (design.netlist[pin.port].direction == Direction::Input)
        == (part.attribute == Some(Attribute::Input))
}
