//! Makes a module's wires from its declarations, and its ports from its header.

use std::collections::hash_map::Entry;

use bistro_ir::BusRange;
use rustc_hash::FxHashSet;

use super::elaborator::{DeclaredWire, Elaborated, Elaborator};
use crate::hierarchy::{Bit, Mark, ModulePort, Refusal};
use crate::verilog::ast::{Declaration, Expression, HeaderPort};
use crate::verilog::number::Number;

impl<'a> Elaborator<'a, '_> {
    /// Adds the wire of a declaration, or merges the declaration with an earlier one of its name.
    pub(super) fn declare(&mut self, declaration: &Declaration<'a>) -> Elaborated<()> {
        let Declaration { name, line, direction, range, signed, .. } = *declaration;
        self.line = line;
        let earlier = match self.wires.entry(name) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let wire = self.body.add_wire(name, range);
                entry.insert(DeclaredWire { wire, direction, signed, line });
                return self.spend(wire.width());
            }
        };

        let remedy = "remove or correct one of the declarations";
        let earlier_line = earlier.line;
        if earlier.direction.is_some() && direction.is_some() {
            let cause =
                format!("port `{name}` is declared twice; the other is on line {earlier_line}");
            return Err(self.invalid(cause, remedy));
        }
        if earlier.wire.range != range {
            let cause = format!("`{name}` is declared with another range on line {earlier_line}");
            return Err(self.invalid(cause, remedy));
        }

        if direction.is_some() {
            earlier.direction = direction;
            earlier.line = line;
        }
        earlier.signed |= signed;
        Ok(())
    }

    /// Marks the bits of a wire that has been declared, as the declaration's attributes ask.
    pub(super) fn apply_attributes(&mut self, declaration: &Declaration<'a>) -> Elaborated<()> {
        if !declaration.dont_touch && declaration.init.is_empty() {
            return Ok(());
        }
        self.line = declaration.line;
        let wire = self.wires[declaration.name].wire;
        self.spend(wire.width())?;

        // Other tools give `init` other meanings, so a value that is no number is passed over.
        let digits =
            declaration.init.find('\'').map_or(declaration.init, |at| &declaration.init[at..]);
        let number = Number { width: Some(wire.width() as u32), text: digits };
        let levels = number.value(self.line).map(|constant| constant.bits).unwrap_or_default();

        for offset in 0..wire.width() {
            let bit = wire.bit(offset);
            if declaration.dont_touch {
                self.body.marks.push((bit, Mark::DontTouch));
            }
            if let Some(&level @ (Bit::ZERO | Bit::ONE)) = levels.get(offset) {
                self.body.marks.push((bit, Mark::PowerUp { high: level == Bit::ONE }));
            }
        }
        Ok(())
    }

    /// Adds the ports of the header, and checks that the header and the declarations agree.
    pub(super) fn add_ports(
        &mut self,
        ports: &[HeaderPort<'a>],
        declarations: &[Declaration],
    ) -> Elaborated<()> {
        let mut port_names = FxHashSet::default();
        let mut wires_in_ports = FxHashSet::default();
        for port in ports {
            if !port.name.is_empty() && !port_names.insert(port.name) {
                let cause = format!("port `{}` is listed twice", port.name);
                return Err(self.invalid(cause, "list it once"));
            }
            let mut wires = Vec::new();
            self.collect_port_wires(&port.inside, &mut wires)?;
            wires_in_ports.extend(wires.iter().map(|declared| declared.wire.name));
            self.add_port(port, &wires)?;
        }

        for Declaration { name, line, direction, .. } in declarations {
            if direction.is_some() && !wires_in_ports.contains(name) {
                let cause = format!("`{name}` has a direction, but is not in the list of ports");
                return Err(Refusal::invalid(*line, cause, "add it to the module's header"));
            }
        }
        Ok(())
    }

    /// Adds a port that is made of these wires, of which there is at least one.
    fn add_port(&mut self, port: &HeaderPort<'a>, wires: &[DeclaredWire]) -> Elaborated<()> {
        let first = wires[0];
        let wires_agree = wires.iter().all(|wire| wire.direction == first.direction);
        let Some(direction) = first.direction.filter(|_| wires_agree) else {
            return Err(self.rtl("a port that goes both ways"));
        };

        // A port that is a whole wire has that wire's range. Any other counts down to 0.
        let bits = self.target(&port.inside)?;
        let is_whole_wire = matches!(port.inside, Expression::Name(_));
        let range = if is_whole_wire {
            first.wire.range
        } else {
            (bits.len() != 1).then(|| BusRange { left: bits.len() as i32 - 1, right: 0 })
        };
        let signed = is_whole_wire && first.signed;

        let HeaderPort { name, .. } = *port;
        self.body.ports.push(ModulePort { name, direction, range, bits, signed, line: first.line });
        Ok(())
    }

    /// Appends the wires that a port's expression names. Each must have a direction.
    fn collect_port_wires(
        &self,
        inside: &Expression,
        wires: &mut Vec<DeclaredWire<'a>>,
    ) -> Elaborated<()> {
        match inside {
            Expression::Name(name) | Expression::Select(name, _) => match self.wires.get(name) {
                Some(declared) if declared.direction.is_some() => wires.push(*declared),
                _ => {
                    let remedy = "declare it as an input, an output or an inout";
                    return Err(self.invalid(format!("port `{name}` has no direction"), remedy));
                }
            },
            Expression::Concatenation { copies: 1, parts } => {
                for part in parts {
                    self.collect_port_wires(part, wires)?;
                }
            }
            _ => return Err(self.invalid("a port is not made of nets", "list only nets here")),
        }
        Ok(())
    }
}
