//! Builds the gates of a data path's self-test.
//!
//! All the flip-flops that hold a seed or a signature form one serial path. In order from its
//! input, they are:
//!
//! 1. the state registers of the functional controllers;
//! 2. the noise PRPG, which supplies single pseudo-random bits, and the PRPGs at the ports;
//! 3. the user's registers that have a test mode, and the second ranks of the CBILBOs;
//! 4. the MISR at the ports, which takes in the outputs, the statuses, the control lines and every
//!    other observed word.

mod controls;
mod inserter;
mod registers;
mod units;

use bistro_ir::plan::{Line, RegisterTest, ShiftRegister, TestLine};
use bistro_ir::{Builder, Design, GateKind, Role};
use bistro_logic::data_path::{Splicer, controller_nets};

use self::inserter::Inserter;
pub(super) use self::registers::describe_lfsr;
use super::control_table::Column;
use super::element::Elements;
use super::flush::Flush;
use super::graph::Graph;

/// The fewest stages of the noise PRPG, which then repeats after 511 cycles.
const FEWEST_NOISE_STAGES: usize = 9;
/// The most stages of the noise PRPG. They serve the control points of a 32-bit unit, and wider
/// units use some of them twice.
const MOST_NOISE_STAGES: usize = 17;

/// What the rest of the stage needs to know of the hardware.
pub(super) struct Built {
    /// The description of the hardware for the test plan. It has no sessions yet.
    pub(super) test: RegisterTest,
    /// The PRPGs and MISRs that are made of new flip-flops. They work in every session.
    pub(super) added_registers: Vec<ShiftRegister>,
    /// The place in the serial path of the first stage of each PRPG and MISR, ascending.
    pub(super) first_stages: Vec<usize>,
    /// The number of control points.
    pub(super) control_points: usize,
}

/// Adds `elements` to the design, with a port for each column of the control table.
pub(super) fn build(
    design: &mut Design,
    splicer: &Splicer,
    graph: &Graph,
    elements: &Elements,
    columns: &[Column],
    flush: &Flush,
) -> Built {
    let path = graph.path;
    design.plan.clock = Some(path.clock.into());
    let clock = design.netlist[path.clock].nets[0];
    let controller_nets = controller_nets(design, path);

    let mut builder = Builder::new(design, Role::Bist, "bist");
    let test_mode = builder.input("test_mode");
    let serial_in = builder.input("scan_in");
    let serial_end = builder.net("chain_end");
    let serial_out = builder.output("scan_out", serial_end);
    let shift = builder.input("shift");
    let ports: Vec<Line> = columns.iter().map(|column| builder.input(&column.name(path))).collect();

    let shifting = builder.and(&[test_mode.net, shift.net]);
    let not_shift = builder.not(shift.net);
    let running = builder.and(&[test_mode.net, not_shift]);
    let noise_stages = units::noise_bits_needed(path).clamp(FEWEST_NOISE_STAGES, MOST_NOISE_STAGES);
    let noise = builder.word("noise", noise_stages);

    let mut inserter = Inserter {
        builder,
        splicer,
        graph,
        path,
        clock,
        test_mode: test_mode.net,
        shifting,
        running,
        column_nets: columns.iter().copied().zip(ports.iter().map(|port| port.net)).collect(),
        gated_columns: Default::default(),
        serial_end: serial_in.net,
        serial_length: 0,
        first_stages: Vec::new(),
        added_registers: Vec::new(),
        noise,
        port_prpgs: Default::default(),
        observed: Vec::new(),
    };
    let mut test = RegisterTest::new(test_mode, shift, serial_in, serial_out);
    inserter.declare_port_prpgs(elements);
    test.inputs = inserter.isolate_inputs();
    test.controllers = Some(inserter.convert_controllers(&test.inputs, &controller_nets));
    inserter.add_prpgs();
    inserter.take_over_control_lines(flush);
    let control_points = inserter.add_word_logic(elements);
    inserter.convert_registers(elements);
    inserter.add_port_misr();
    inserter.builder.drive(serial_end, GateKind::Wire, &[inserter.serial_end]);

    test.length = inserter.serial_length as u32;
    test.flush = flush.depth;
    for (column, port) in columns.iter().zip(ports) {
        let replaced = column.replaces(path);
        let flush_level = replaced.and_then(|line| flush.levels.get(&line).copied());
        test.lines.push(TestLine::new(port, replaced, flush_level));
    }
    Built {
        test,
        added_registers: inserter.added_registers,
        first_stages: inserter.first_stages,
        control_points,
    }
}
