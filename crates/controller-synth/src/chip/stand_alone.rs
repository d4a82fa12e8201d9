//! The stand-alone test controller of Mukherjee's section 8.2, which runs every session by itself.
//! A tester only raises test mode, feeds the seeds into the scan chain, and reads what comes out.
//!
//! It has the test plans merged one-hot, a common machine, and three counters, which are all LFSRs:
//!
//! - The shift counter counts the cycles in which the chain shifts.
//! - The plan counter counts the sessions, and so chooses the test plan.
//! - The cycle counter ends a session. It is part of the chain, so each seed sets its session's
//!   length.
//!
//! The common machine shifts in its state Head, runs a plan, and passes through Tail back to Head.
//! The chain shifts whenever no plan runs. So of Mukherjee's six common states only Head and Tail
//! need a flip-flop, and one more flip-flop tells that the test has started.

use bistro_ir::plan::{Circular, RegisterTest, SessionPlan, TestLine};
use bistro_ir::{Bits, Builder, Design, Error, NetId, Result, Role};
use bistro_logic::Polynomial;
use bistro_logic::formula::{Formula, Value};
use bistro_logic::lfsr::{Counter, next_state};

use super::table::ControlTable;
use super::wiring::{Register, SCOPE, Wiring, control_lines, hand_over, remove_pins};
use crate::one_hot::{self, OneHotMachine};
use crate::options::Options;
use crate::report::Stats;

/// The indices of the common machine's flip-flops.
const STARTED: usize = 0;
const HEAD: usize = 1;
const TAIL: usize = 2;
const COMMON_FLIP_FLOPS: usize = 3;

/// The period of the smallest LFSR, which has two stages.
const SHORTEST_PERIOD: u64 = 3;

/// What the controller drives.
struct Controls {
    /// Is 1 while the chain is to shift.
    shift: Value,
    /// The value of each column of the control table.
    lines: Vec<Value>,
}

/// What the counters tell the rest of the controller.
struct Counts {
    /// For each session, the value that is 1 during that session.
    in_session: Vec<Value>,
    shift_count_done: Value,
    test_count_done: Value,
    /// What the cycle counter takes when it counts.
    next_cycle_count: Vec<Value>,
}

/// Adds the controller to a data path's self-test, and updates the test.
pub(super) fn build(
    design: &mut Design,
    test: &mut RegisterTest,
    options: &Options,
) -> Result<Stats> {
    let shift = test.shift;
    let lines = control_lines(test);
    remove_pins(design, &[shift.as_slice(), &lines].concat())?;

    add_stand_alone(design, test, options, |wiring, controls| {
        wiring.rejoin_chain();
        if let Some(shift) = shift {
            wiring.drive(shift.net, controls.shift);
        }
        for (line, value) in lines.iter().zip(controls.lines) {
            wiring.drive(line.net, value);
        }
    })
}

/// Adds the controller to a circular BIST path, and returns the test that then runs it.
///
/// The controller gets a new pin, `self_test`. While that is 0, the chain and its control lines
/// still follow their own pins, so the design can be scanned as before.
pub(super) fn build_for_circular(
    design: &mut Design,
    circular: &Circular,
    options: &Options,
) -> Result<(RegisterTest, Stats)> {
    let scan = design.plan.scan.clone().unwrap_or_default();
    let ([chain], Some(enable), Some(misr)) = (&scan.chains[..], scan.enable, scan.misr) else {
        let cause =
            "the stand-alone controller shifts one chain, and the circular BIST path has several";
        return Err(Error::unsupported(cause).remedy("give `bistro scan` --chains 1"));
    };
    let self_test = Builder::new(design, Role::Bist, SCOPE).input("self_test");

    // The test is one session of one phase, in which the path is in MISR mode.
    let mut session = SessionPlan::default();
    session.rows = vec![vec![Some(true)]];
    session.rounds = circular.patterns as u32;
    session.seed = circular.seed.clone();
    let mut test = RegisterTest::new(self_test, enable, chain.input, chain.output);
    test.length = circular.seed.len() as u32;
    test.inputs = circular.inputs.clone();
    test.lines = vec![TestLine::new(misr, None, None)];
    test.plans = vec![session];

    let stats = add_stand_alone(design, &mut test, options, |wiring, Controls { shift, .. }| {
        let in_self_test = wiring.formula.net(self_test.net);
        let override_pin = |wiring: &mut Wiring, net: NetId, pin: NetId, value: Value| {
            let from_pin = wiring.formula.net(pin);
            let chosen = wiring.formula.mux(in_self_test, from_pin, value);
            wiring.drive(net, chosen);
        };

        let chain_pin = wiring.builder.design().netlist.net_of(chain.input.pin);
        override_pin(wiring, wiring.old_chain_start, chain_pin, wiring.chain_end);
        let test_mode = scan.test_mode.map(|line| (line, Value::TRUE));
        for (line, value) in [(enable, shift), (misr, !shift)].into_iter().chain(test_mode) {
            let pin = wiring.builder.take_over(line);
            override_pin(wiring, line.net, pin, value);
        }
    })?;
    Ok((test, stats))
}

/// Builds the controller, and updates the test. `connect` must rejoin the chain and use the
/// controls.
fn add_stand_alone(
    design: &mut Design,
    test: &mut RegisterTest,
    options: &Options,
    connect: impl FnOnce(&mut Wiring, Controls),
) -> Result<Stats> {
    let table = ControlTable::new(&test.plans);
    let machine = OneHotMachine::merge(&table.machines(), options)?;
    let session_cycles: Vec<_> = test.plans.iter().map(SessionPlan::cycles).collect();
    let polynomial = cycle_counter_polynomial(&session_cycles);

    let mut wiring = Wiring::new(design, test);
    let common = wiring.declare("common", COMMON_FLIP_FLOPS);
    let phase = wiring.declare("phase", machine.report.stats.size.states);
    let cycle_count = wiring.declare("cycles", polynomial.degree());
    let counts = add_counters(&mut wiring, test, &common, &cycle_count, polynomial);

    let formula = &mut wiring.formula;
    let modes = plan_modes(formula, &table, &counts.in_session);
    let steady = steady_columns(formula, &table, &counts.in_session);
    let inputs = one_hot::Inputs {
        head: common.values[HEAD],
        shift_count_done: counts.shift_count_done,
        test_count_done: counts.test_count_done,
        modes: &modes,
        states: &phase.values,
    };
    let outputs = machine.write(formula, &inputs);
    let test_mode = formula.net(test.test_mode.net);
    let shift = !formula.or(&phase.values);
    let next_common = next_common_state(formula, &common.values, &counts, outputs.tail);

    // Outside test mode, the first clock cycle clears both machines.
    let nets = common.nets.iter().chain(&phase.nets);
    for (&net, next) in nets.zip(next_common.into_iter().chain(outputs.next_states)) {
        let next = wiring.formula.and(&[test_mode, next]);
        wiring.add_flip_flop(net, next);
    }
    wiring.add_to_chain(shift, &cycle_count, &counts.next_cycle_count);
    connect(&mut wiring, Controls { shift, lines: table.line_values(&steady, &outputs.lines) });
    wiring.finish();

    test.shift = None;
    hand_over(test, 0, |session| cycle_counter_seed(polynomial, session_cycles[session]));
    Ok(machine.report.stats)
}

/// The polynomial of the shortest LFSR whose period is at least the longest session.
fn cycle_counter_polynomial(session_cycles: &[u64]) -> Polynomial {
    let period = session_cycles.iter().copied().fold(SHORTEST_PERIOD, u64::max);
    let degree = (period + 1).next_power_of_two().ilog2() as usize;
    Polynomial::primitive(degree, 1).expect("each degree up to 64 has a primitive polynomial")
}

/// The seed from which the cycle counter comes to the state 1 in the last of so many cycles.
fn cycle_counter_seed(polynomial: Polynomial, cycles: u64) -> Vec<bool> {
    let state = polynomial.power_of_x(polynomial.period() + 1 - u128::from(cycles));
    Bits::from_number(state, polynomial.degree()).to_vec()
}

/// Adds the shift counter and the plan counter, and the logic of the cycle counter.
fn add_counters(
    wiring: &mut Wiring,
    test: &RegisterTest,
    common: &Register,
    cycle_count: &Register,
    polynomial: Polynomial,
) -> Counts {
    let Wiring { builder, formula, clock, .. } = wiring;
    let sessions = test.plans.len() as u32;
    let shifts = test.length + polynomial.degree() as u32 + test.flush;
    // The cycle before Head shifts too.
    let cycles_in_head = shifts - 1;

    let shift_counter = Counter::declare(builder, "shifts", cycles_in_head);
    let plan_counter = Counter::declare(builder, "plans", sessions);
    // The shift counter counts while in Head. The plan counter counts each pass through Tail.
    shift_counter.build(builder, *clock, common.nets[HEAD], None);
    plan_counter.build(builder, *clock, common.nets[STARTED], Some(common.nets[TAIL]));

    let in_session =
        (0..sessions).map(|session| formula.net(plan_counter.is_at(builder, session))).collect();
    let shift_count_done = formula.net(shift_counter.is_at(builder, cycles_in_head - 1));
    let last_count = Bits::from_number(1, polynomial.degree());
    let test_count_done = formula.net(builder.equals(&cycle_count.nets, &last_count));
    let next_nets = next_state(builder, polynomial, &cycle_count.nets);
    let next_cycle_count = next_nets.into_iter().map(|net| formula.net(net)).collect();
    Counts { in_session, shift_count_done, test_count_done, next_cycle_count }
}

/// The value that is 1 during the sessions that `is_wanted` accepts.
fn in_sessions(
    formula: &mut Formula,
    in_session: &[Value],
    is_wanted: impl Fn(usize) -> bool,
) -> Value {
    let sessions = (0..in_session.len()).filter(|&session| is_wanted(session));
    formula.or(&sessions.map(|session| in_session[session]).collect::<Vec<_>>())
}

/// The mode input of each test plan, which is 1 during the sessions that run that plan.
fn plan_modes(formula: &mut Formula, table: &ControlTable, in_session: &[Value]) -> Vec<Value> {
    let plan_of_session = &table.changing.plan_of_session;
    (0..table.changing.plans.len())
        .map(|plan| in_sessions(formula, in_session, |session| plan_of_session[session] == plan))
        .collect()
}

/// Decodes each steady column from the plan counter. It is the OR of the sessions in which the
/// column is 1, or the NOR of those in which it is 0, whichever are fewer.
fn steady_columns(formula: &mut Formula, table: &ControlTable, in_session: &[Value]) -> Vec<Value> {
    let steady = &table.steady;
    let mut values = Vec::new();
    for column in 0..steady.columns() {
        let levels: Vec<_> =
            steady.plan_of_session.iter().map(|&plan| steady.plans[plan][0][column]).collect();
        let count = |high| levels.iter().filter(|&&level| level == Some(high)).count();
        let is_or = count(true) <= count(false);
        let any = in_sessions(formula, in_session, |session| levels[session] == Some(is_or));
        values.push(any ^ !is_or);
    }
    values
}

/// What the common machine's flip-flops take in test mode. `plan_ends` is the arc into Tail.
fn next_common_state(
    formula: &mut Formula,
    common: &[Value],
    counts: &Counts,
    plan_ends: Value,
) -> [Value; COMMON_FLIP_FLOPS] {
    let in_last_session = counts.in_session[counts.in_session.len() - 1];
    let keeps_shifting = formula.and(&[common[HEAD], !counts.shift_count_done]);
    let has_next_session = formula.and(&[common[TAIL], !in_last_session]);

    let mut next = [Value::FALSE; COMMON_FLIP_FLOPS];
    next[STARTED] = Value::TRUE;
    next[HEAD] = formula.or(&[!common[STARTED], keeps_shifting, has_next_session]);
    next[TAIL] = plan_ends;
    next
}
