//! Reads Armin Biere's AIGER format for and-inverter graphs, in ASCII and in binary.
//!
//! An and-inverter graph has only inputs, two-input ANDs and flip-flops, which AIGER calls latches.
//! Each of these is a numbered variable. A connection is a literal: twice the variable's number,
//! plus 1 if the connection inverts. The literals 0 and 1 are the constants.
//!
//! `graph` parses the file into literals, and `read` makes the netlist from them.

mod graph;
mod read;

pub(crate) use graph::is_binary;
pub(crate) use read::read;
