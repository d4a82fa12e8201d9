//! The dump of the data path: a line for each unit, register and controller.

use std::fmt::{self, Formatter};

use super::words::list;
use crate::Design;
use crate::data_path::{DataPath, Sink, Source, Wiring};

pub(super) fn write(design: &Design, path: &DataPath, f: &mut Formatter<'_>) -> fmt::Result {
    let inputs = |sink| list(path.feeds(sink).map(|(_, input)| word(design, path, input)));
    for (id, unit) in path.unit_ids().zip(&path.units) {
        let operations = list(unit.operations.iter().map(|operation| operation.name()));
        let left = inputs(Sink::Operand(id, 0));
        let right = inputs(Sink::Operand(id, 1));
        writeln!(f, "unit {}: {operations} of [{left}] and [{right}]", unit.name)?;
    }
    for (id, register) in path.register_ids().zip(&path.registers) {
        let width = register.nets.len();
        let sources = inputs(Sink::Register(id));
        let values = list(&register.values);
        writeln!(f, "register {}: {width} bits from [{sources}], for {values}", register.name)?;
    }
    for controller in &path.controllers {
        writeln!(f, "controller {}: {} states", controller.name, controller.states.len())?;
    }
    Ok(())
}

/// A constant as its value, and any other word as the names of its sources.
fn word(design: &Design, path: &DataPath, word: &Wiring<Source>) -> String {
    if let Some(number) = word.number() {
        return number.to_string();
    }
    let names = word.sources().into_iter().map(|source| path.name(source, &design.netlist));
    names.collect::<Vec<_>>().join("&")
}
