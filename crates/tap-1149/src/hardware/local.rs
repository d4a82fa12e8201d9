//! The local controllers: each register's controls from the bus, and the multiplexer before its first cell.

use std::collections::BTreeMap;

use bistro_logic::formula::Value;

use super::port::Port;
use super::schematic::{Schematic, Trigger};
use crate::bus::{Bus, Receivers};
use crate::layout::RegisterId;
use crate::table::{Control, Table, Timing};

pub(super) struct Controllers<'a> {
    table: &'a Table,
    columns: Vec<Value>,
}

impl<'a> Controllers<'a> {
    pub(super) fn build(s: &mut Schematic, port: &Port, table: &'a Table, bus: &Bus) -> Self {
        let decoded = match &bus.receivers {
            Receivers::Lines(line_of) => line_of.iter().map(|&line| port.bus[line]).collect(),
            Receivers::Decoders(decoders) => {
                Vec::from_iter(decoders.iter().flat_map(|decoder| s.logic(decoder, &port.bus)))
            }
        };
        let mut known = BTreeMap::new();
        let timed = |(value, &(control, timing)): (Value, &(Control, Timing))| {
            let hint = format!("{control:?}").to_lowercase();
            *known.entry((value, timing)).or_insert_with(|| match timing {
                Timing::AtOnce => value,
                Timing::Late => s.delayed(&hint, Trigger::falling(port.tck), value),
                Timing::Steady => port.steady(s, &hint, value),
            })
        };
        Self { table, columns: decoded.into_iter().zip(&table.columns).map(timed).collect() }
    }

    /// It is 0 for a register that has no such control.
    pub(super) fn get(&self, register: RegisterId, control: Control) -> Value {
        let mut columns = self
            .table
            .decoder_of
            .get(&register)
            .map_or(0..0, |&decoder| self.table.decoders[decoder].clone());
        columns
            .find(|&column| self.table.columns[column].0 == control)
            .map_or(Value::FALSE, |column| self.columns[column])
    }

    /// The one of these sources that the register's selects number.
    pub(super) fn serial_input(
        &self,
        s: &mut Schematic,
        register: RegisterId,
        mut sources: Vec<Value>,
    ) -> Value {
        for bit in (0..).map(Control::Select) {
            if sources.len() < 2 {
                break;
            }
            sources = sources
                .chunks(2)
                .map(|pair| s.mux(self.get(register, bit), pair[0], pair[pair.len() - 1]))
                .collect();
        }
        sources.first().copied().unwrap_or(Value::FALSE)
    }
}
