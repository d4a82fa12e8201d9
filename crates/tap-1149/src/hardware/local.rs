//! The local controllers, which make each register's controls from the internal test bus.

use std::collections::BTreeMap;

use bistro_logic::formula::Value;

use super::port::Port;
use super::schematic::{Schematic, Trigger};
use crate::bus::{Bus, Receivers};
use crate::layout::RegisterId;
use crate::table::{Column, Control, Table, Timing};

pub(super) struct Controllers<'a> {
    table: &'a Table,
    /// The signal of each column of the control table.
    signals: Vec<Value>,
}

impl<'a> Controllers<'a> {
    pub(super) fn build(
        schematic: &mut Schematic,
        port: &Port,
        table: &'a Table,
        bus: &Bus,
    ) -> Self {
        let decoded: Vec<Value> = match &bus.receivers {
            Receivers::Lines(line_of) => line_of.iter().map(|&line| port.bus[line]).collect(),
            Receivers::Decoders(decoders) => {
                decoders.iter().flat_map(|decoder| schematic.logic(decoder, &port.bus)).collect()
            }
        };

        // Columns with the same logic and the same timing share a flip-flop.
        let mut timed = BTreeMap::new();
        let mut signals = Vec::new();
        for (value, &Column { control, timing }) in decoded.into_iter().zip(&table.columns) {
            let hint = format!("{control:?}").to_lowercase();
            signals.push(*timed.entry((value, timing)).or_insert_with(|| match timing {
                Timing::AtOnce => value,
                Timing::Late => schematic.delayed(&hint, Trigger::falling(port.tck), value),
                Timing::Steady => port.steady(schematic, &hint, value),
            }));
        }
        Self { table, signals }
    }

    /// One control of a register. It is 0 if the register has no such control.
    pub(super) fn get(&self, register: RegisterId, control: Control) -> Value {
        let Some(&decoder) = self.table.decoder_of.get(&register) else { return Value::FALSE };
        let mut columns = self.table.decoders[decoder].clone();
        let column = columns.find(|&column| self.table.columns[column].control == control);
        column.map_or(Value::FALSE, |column| self.signals[column])
    }

    /// The source that a register's select controls choose, through a tree of multiplexers.
    pub(super) fn serial_input(
        &self,
        schematic: &mut Schematic,
        register: RegisterId,
        mut sources: Vec<Value>,
    ) -> Value {
        let mut bit = 0;
        while sources.len() > 1 {
            let select = self.get(register, Control::Select(bit));
            let choose = |pair: &[Value]| schematic.mux(select, pair[0], pair[pair.len() - 1]);
            sources = sources.chunks(2).map(choose).collect();
            bit += 1;
        }
        sources.first().copied().unwrap_or(Value::FALSE)
    }
}
