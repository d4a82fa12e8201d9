//! The readable dump of a design, which `bistro show` prints.

mod data_path;
mod netlist;
mod plan;
mod tap;
mod words;

use std::fmt::{self, Formatter};

use self::words::list;
use crate::{Design, Extension};

impl fmt::Display for Design {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        netlist::write(self, f)?;
        for clock in &self.constraints.clocks {
            let pins = list(clock.pins.iter().map(|&pin| self.netlist.bit_name(pin)));
            writeln!(f, "clock {} period {} on {pins}", clock.name, clock.period)?;
        }
        if let Some(path) = &self.data_path {
            data_path::write(self, path, f)?;
        }
        plan::write(&self.core(), f)?;
        if let Some(port) = &self.tap {
            tap::write(self, port, f)?;
        }
        for record in &self.history {
            let figures = record.stats.iter().filter(|(_, value)| !value.is_array());
            let figures = list(figures.map(|(key, value)| format!("{key}={value}")));
            writeln!(f, "stage {}: {figures}", record.name)?;
        }
        for Extension { name, version, data } in &self.extensions {
            writeln!(f, "section {name} version {version}, {} bytes", data.len())?;
        }
        Ok(())
    }
}
