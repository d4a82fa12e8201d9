//! Turns the syntax tree of one module into a body of one-bit gates and connections.

mod always;
mod expression;
mod gates;

use std::collections::hash_map::Entry;

use bistro_ir::{BusRange, Direction, GateKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Contents, Declaration, Expression, Instantiation, Statement};
use crate::hierarchy::{Bit, Body, Connection, Element, Instance, Item, ModulePort, Refusal, Wire};
use crate::limits;

type Elaborated<T> = Result<T, Refusal>;

/// All that the declarations of one name say.
#[derive(Clone, Copy)]
struct Declared<'a> {
    wire: Wire<'a>,
    direction: Option<Direction>,
    signed: bool,
    line: usize,
}

struct Elaborator<'a, 'b> {
    body: Body<'a>,
    wires: FxHashMap<&'a str, Declared<'a>>,
    parameters: FxHashSet<&'a str>,
    /// Each bit that has a power-up value, with the value and its line.
    initial: FxHashMap<Bit, (Bit, usize)>,
    line: usize,
    /// The bits that the rest of the file may still declare and connect.
    budget: &'b mut usize,
}

/// `line` is that of the module's header.
pub(super) fn elaborate<'a>(
    contents: Contents<'a>,
    line: usize,
    budget: &mut usize,
) -> Elaborated<Body<'a>> {
    let Contents { ports, parameters, declarations, statements } = contents;
    let mut elaborator = Elaborator {
        body: Body::default(),
        wires: FxHashMap::default(),
        parameters,
        initial: FxHashMap::default(),
        line,
        budget,
    };
    elaborator.wires.reserve(declarations.len());
    elaborator.body.items.reserve(statements.len());
    declarations.iter().try_for_each(|declaration| elaborator.declare(declaration))?;
    elaborator.line = line;
    elaborator.ports(&ports, &declarations)?;
    for (line, statement) in statements {
        elaborator.line = line;
        elaborator.statement(statement)?;
    }
    elaborator.apply_initial_values()?;
    Ok(elaborator.body)
}

impl<'a> Elaborator<'a, '_> {
    fn invalid(&self, cause: String, remedy: &str) -> Refusal {
        Refusal::invalid(self.line, cause, remedy)
    }

    fn rtl(&self, construct: impl Into<String>) -> Refusal {
        Refusal::rtl(self.line, construct)
    }

    fn spend(&mut self, bits: usize) -> Elaborated<()> {
        let exceeded = || limits::SPARE_BITS.exceeded().at_line(self.line);
        *self.budget = self.budget.checked_sub(bits).ok_or_else(exceeded)?;
        Ok(())
    }

    fn declare(&mut self, declaration: &Declaration<'a>) -> Elaborated<()> {
        let Declaration { name, line, direction, range, signed } = *declaration;
        self.line = line;
        let known = match self.wires.entry(name) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let wire = self.body.add_wire(name, range);
                entry.insert(Declared { wire, direction, signed, line });
                return self.spend(wire.width());
            }
        };
        let first = known.line;
        let cause = if known.direction.is_some() && direction.is_some() {
            format!("port `{name}` is declared twice; the other is on line {first}")
        } else if known.wire.range != range {
            format!("`{name}` is declared with another range on line {first}")
        } else {
            if direction.is_some() {
                (known.direction, known.line) = (direction, line);
            }
            known.signed |= signed;
            return Ok(());
        };
        Err(self.invalid(cause, "remove or correct one of the declarations"))
    }

    fn ports(
        &mut self,
        ports: &[(&'a str, Expression<'a>)],
        declarations: &[Declaration],
    ) -> Elaborated<()> {
        let (header, mut outer, mut inner) =
            (self.line, FxHashSet::default(), FxHashSet::default());
        for &(name, ref inside) in ports {
            self.line = header;
            if !name.is_empty() && !outer.insert(name) {
                let cause = format!("port `{name}` is listed twice");
                return Err(self.invalid(cause, "list it once"));
            }
            let mut wires = Vec::new();
            self.port_wires(inside, &mut wires)?;
            inner.extend(wires.iter().map(|declared| declared.wire.name));
            let Declared { wire, direction, signed, line } = wires[0];
            let direction = direction.filter(|_| wires.iter().all(|w| w.direction == direction));
            let direction = direction.ok_or_else(|| self.rtl("a port that goes both ways"))?;
            let bits = self.target(inside)?;
            let (range, signed) = match inside {
                Expression::Name(_) => (wire.range, signed),
                _ if bits.len() == 1 => (None, false),
                _ => (Some(BusRange { left: bits.len() as i32 - 1, right: 0 }), false),
            };
            self.body.ports.push(ModulePort { name, direction, range, bits, signed, line });
        }
        match declarations.iter().find(|d| d.direction.is_some() && !inner.contains(d.name)) {
            Some(Declaration { name, line, .. }) => {
                let cause = format!("`{name}` has a direction, but is not in the list of ports");
                Err(Refusal::invalid(*line, cause, "add it to the module's header"))
            }
            None => Ok(()),
        }
    }

    /// Collects the wires that a port is made of, of which there is at least one.
    fn port_wires(&self, inside: &Expression, wires: &mut Vec<Declared<'a>>) -> Elaborated<()> {
        match inside {
            Expression::Name(name) | Expression::Select(name, _) => {
                let declared = self.wires.get(name).filter(|declared| declared.direction.is_some());
                let cause = || format!("port `{name}` has no direction");
                let remedy = "declare it as an input, an output or an inout";
                wires.push(*declared.ok_or_else(|| self.invalid(cause(), remedy))?);
                Ok(())
            }
            Expression::Concatenation(1, parts) => {
                parts.iter().try_for_each(|part| self.port_wires(part, wires))
            }
            _ => Err(self.invalid("a port is not made of nets".into(), "list only nets here")),
        }
    }

    fn statement(&mut self, statement: Statement<'a>) -> Elaborated<()> {
        match statement {
            Statement::Assign { target, value } => self.assign(&target, &value),
            Statement::Supply { name, high } => {
                let Declared { wire, direction, .. } = self.wires[name];
                let kind = if high { GateKind::One } else { GateKind::Zero };
                // A supply that comes in through a port is driven from outside.
                if matches!(direction, None | Some(Direction::Output)) {
                    self.spend(wire.width())?;
                    (0..wire.width()).for_each(|offset| self.gate(kind, vec![], wire.bit(offset)));
                }
                Ok(())
            }
            Statement::Initial { target, value } => self.initial_value(&target, &value),
            Statement::Always { edges, body } => self.always(&edges, &body),
            Statement::Gate(primitive, instance) => self.primitive(primitive, &instance),
            Statement::Instance { module, parameters, instance } => {
                self.instance(module, parameters, instance)
            }
        }
    }

    fn instance(
        &mut self,
        module: &'a str,
        parameters: &'a str,
        instance: Instantiation<'a>,
    ) -> Elaborated<()> {
        let Instantiation { name, array, dont_touch, .. } = instance;
        let mut connections = Vec::with_capacity(instance.connections.len());
        for (pin, value) in instance.connections {
            let connection = match value {
                Some(value) => self.value(&value)?,
                None => Connection { pin, bits: Vec::new(), fill: None, sized: true },
            };
            connections.push(Connection { pin, ..connection });
        }
        let instance = Instance { module, parameters: parameters.into(), array, connections };
        self.body.items.push(Item {
            name,
            dont_touch,
            ..Item::new(self.line, Element::Instance(instance))
        });
        Ok(())
    }
}
