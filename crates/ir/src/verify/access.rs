//! The verifier's rules for the access network that a plan asks for, and for its sessions.
//!
//! These rules only make sure that every id names something. The lengths of the registers depend
//! on the boundary cells that each pin needs, so `bistro tap` checks those.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use super::checker::{Checker, require};
use crate::plan::{AccessNetwork, AccessRegister, AccessRegisterId, RegisterCells, RequestedTest};

pub(super) fn verify(checker: &mut Checker) {
    let Some(network) = &checker.design.plan.access else { return };
    checker.within("in the access network, ", |checker| {
        for one_register in &network.registers {
            register(checker, one_register);
        }
        let mut numbers = FxHashSet::default();
        for chain in &network.chains {
            let number = chain.number;
            require!(checker, numbers.insert(number), "there are two chains {number}");
            let distinct: FxHashSet<_> = chain.registers.iter().collect();
            let fits = !distinct.is_empty() && distinct.len() == chain.registers.len();
            require!(checker, fits, "chain {number} is empty, or has a register twice");
            for &id in &chain.registers {
                register_id(checker, network, id);
            }
        }
        let mut lines = FxHashSet::default();
        for &net in &network.control_lines {
            checker.net(net);
            require!(checker, lines.insert(net), "{net} is a control line twice");
        }
    });
}

fn register(checker: &mut Checker, register: &AccessRegister) {
    match &register.cells {
        RegisterCells::Inputs(pins) | RegisterCells::Outputs(pins) => {
            for &pin in pins {
                checker.direction(pin);
            }
        }
        RegisterCells::FlipFlops(cells)
        | RegisterCells::FlipFlopsWithHold(cells)
        | RegisterCells::Unscanned(cells) => {
            let fits = !cells.is_empty() && cells.iter().all(|&cell| checker.is_flip_flop(cell));
            require!(checker, fits, "register `{}` is not made of flip-flops", register.name);
        }
        RegisterCells::SerialPath(_) | RegisterCells::TestOnly(_) => {}
    }
}

fn register_id(checker: &mut Checker, network: &AccessNetwork, id: AccessRegisterId) {
    require!(checker, id.index() < network.registers.len(), "{id} does not exist");
}

pub(super) fn requested_test(checker: &mut Checker, test: &RequestedTest) {
    let Some(network) = &checker.design.plan.access else {
        return checker.report("there is no access network".into());
    };
    for load in &test.loads {
        let fits = (load.chain as usize) < network.chains.len() && !load.vectors.is_empty();
        require!(checker, fits, "a load has no chain, or no vector");
    }
    for row in &test.rows {
        let fits = row.lines.len() == network.control_lines.len();
        require!(checker, fits, "a row does not have one level for each control line");
        for register_use in &row.registers {
            register_id(checker, network, register_use.register);
            for bit in register_use.feedback.iter().flatten() {
                register_id(checker, network, bit.register);
            }
        }
    }
}
