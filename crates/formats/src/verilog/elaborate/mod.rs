//! Turns the syntax tree of one module into a body of one-bit gates and connections.
//!
//! Each file adds methods to the `Elaborator`, and uses only the files before it in this list:
//!
//! - `elaborator` holds the state, and adds single gates to the body.
//! - `expression` finds the bits of an expression, and makes the gates of its operators.
//! - `declarations` makes the wires and the ports.
//! - `gates` makes the gates of assignments, supplies and gate primitives.
//! - `always` makes flip-flops and latches, with their power-up values.

mod always;
mod declarations;
mod elaborator;
mod expression;
mod gates;

use super::ast::{Contents, Instantiation, PinConnection, Statement};
use crate::hierarchy::{Body, Connection, Element, Instance, Item};
use elaborator::{Elaborated, Elaborator};

/// Elaborates the module that starts at `header_line`.
///
/// `bit_budget` is the number of bits that the rest of the file may still declare and connect.
pub(super) fn elaborate<'a>(
    contents: Contents<'a>,
    header_line: usize,
    bit_budget: &mut usize,
) -> Elaborated<Body<'a>> {
    let Contents { ports, parameters, declarations, statements } = contents;
    let mut elaborator = Elaborator::new(parameters, header_line, bit_budget);
    elaborator.wires.reserve(declarations.len());
    elaborator.body.items.reserve(statements.len());

    for declaration in &declarations {
        elaborator.declare(declaration)?;
        elaborator.apply_attributes(declaration)?;
    }
    elaborator.line = header_line;
    elaborator.add_ports(&ports, &declarations)?;

    for (line, statement) in statements {
        elaborator.line = line;
        add_statement(&mut elaborator, statement)?;
    }
    elaborator.apply_initial_values()?;
    Ok(elaborator.body)
}

fn add_statement<'a>(
    elaborator: &mut Elaborator<'a, '_>,
    statement: Statement<'a>,
) -> Elaborated<()> {
    match statement {
        Statement::Assign(assignment) => elaborator.add_assignment(&assignment),
        Statement::Supply { name, high } => elaborator.add_supply(name, high),
        Statement::Initial(assignment) => elaborator.record_initial_value(&assignment),
        Statement::Always { edges, body } => elaborator.add_storage(&edges, &body),
        Statement::Gate(primitive, instance) => elaborator.add_primitive(primitive, &instance),
        Statement::Instance { module, parameters, instance } => {
            add_instance(elaborator, module, parameters, instance)
        }
    }
}

/// Adds an instance of a module. Its connections are matched to ports later, during flattening.
fn add_instance<'a>(
    elaborator: &mut Elaborator<'a, '_>,
    module: &'a str,
    parameters: &'a str,
    instance: Instantiation<'a>,
) -> Elaborated<()> {
    let Instantiation { name, array, dont_touch, .. } = instance;
    let mut connections = Vec::with_capacity(instance.connections.len());
    for PinConnection { pin, value } in instance.connections {
        connections.push(match value {
            Some(value) => Connection { pin, ..elaborator.value(&value)? },
            None => Connection { pin, bits: Vec::new(), fill: None, sized: true },
        });
    }

    let instance = Instance {
        module,
        parameters: parameters.into(),
        array,
        connections,
        supplies: Vec::new(),
    };
    let unnamed = Item::new(elaborator.line, Element::Instance(instance));
    elaborator.body.items.push(Item { name, dont_touch, ..unnamed });
    Ok(())
}
