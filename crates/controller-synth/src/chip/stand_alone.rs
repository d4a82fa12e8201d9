//! The stand-alone controller of Mukherjee's section 8.2: the plans merged one-hot, a common machine, and
//! counters of cycles, shifts and plans. It needs only test mode and the two ends of the chain.
//!
//! The chain shifts whenever no plan runs, so of his six common states only Head and Tail need a flip-flop,
//! and one more tells that the test has begun. The counters are LFSRs.

use bistro_ir::plan::{Circular, Line, RegisterTest, SessionPlan, TestLine};
use bistro_ir::{Bits, Builder, Design, Error, Result, Role};
use bistro_logic::Polynomial;
use bistro_logic::formula::Value;
use bistro_logic::fsm::numbered;
use bistro_logic::lfsr::{Counter, next_state};

use super::table::Table;
use super::wiring::{Wiring, prefix_seeds, remove_pins};
use crate::{Options, Stats, one_hot};

/// The controller of a data path's self-test.
pub(super) fn build(
    design: &mut Design,
    test: &mut RegisterTest,
    options: &Options,
) -> Result<Stats> {
    let lines = Vec::from_iter(test.shift.into_iter().chain(test.lines.iter().map(|own| own.line)));
    remove_pins(design, &lines)?;
    add(design, test, options, |wiring, onward, values| {
        wiring.drive(onward, wiring.last);
        lines.iter().zip(values).for_each(|(line, &value)| wiring.drive(line.net, value));
    })
}

/// That of a ring. Out of test mode the chain and its lines keep their pins.
pub(super) fn build_for_ring(
    design: &mut Design,
    ring: &Circular,
    options: &Options,
) -> Result<(RegisterTest, Stats)> {
    let scan = design.plan.scan.clone().unwrap_or_default();
    let ([chain], Some(enable), Some(misr)) = (&scan.chains[..], scan.enable, scan.misr) else {
        return Err(Error::new(
            "the stand-alone controller shifts one chain, and the ring has several",
        )
        .remedy("give `bistro scan` --chains 1"));
    };
    let test_mode = Builder::new(design, Role::Bist, "controller").input("self_test");
    let (mut test, mut plan) =
        (RegisterTest::new(test_mode, enable, chain.input, chain.output), SessionPlan::default());
    (plan.rows, plan.rounds, plan.seed) =
        (vec![vec![Some(true)]], ring.patterns as u32, ring.seed.clone());
    (test.length, test.inputs, test.lines, test.plans) = (
        ring.seed.len() as u32,
        ring.inputs.clone(),
        vec![TestLine::new(misr, None, None)],
        vec![plan],
    );
    let stats = add(design, &mut test, options, |wiring, onward, values| {
        let (mode, pin) = (
            wiring.formula.net(test_mode.net),
            wiring.builder.design().netlist.net_of(chain.input.pin),
        );
        let take = |wiring: &mut Wiring, net, pin, value| {
            let pin = wiring.formula.net(pin);
            let value = wiring.formula.mux(mode, pin, value);
            wiring.drive(net, value);
        };
        take(wiring, onward, pin, wiring.last);
        for (line, value) in [(enable, values[0]), (misr, !values[0])]
            .into_iter()
            .chain(scan.test_mode.map(|line: Line| (line, Value::TRUE)))
        {
            let pin = wiring.builder.take_over(line);
            take(wiring, line.net, pin, value);
        }
    })?;
    Ok((test, stats))
}

/// `connect` gets the net that the old chain starts from, and the values of the shift line and the others.
fn add(
    design: &mut Design,
    test: &mut RegisterTest,
    options: &Options,
    connect: impl FnOnce(&mut Wiring, bistro_ir::NetId, &[Value]),
) -> Result<Stats> {
    let table = Table::new(&test.plans);
    let (merged, logic) =
        one_hot::merge(&table.changing.machines(&numbered('o', table.changing.width())), options)?;
    let cycles = Vec::from_iter(test.plans.iter().map(SessionPlan::cycles));
    let polynomial = Polynomial::primitive(
        (cycles.iter().fold(3, |most, &own| own.max(most)) + 1).next_power_of_two().ilog2()
            as usize,
        1,
    )
    .expect("widths up to 64 have one");
    // Tail is a shift too.
    let heads = test.length + test.flush + polynomial.degree() as u32 - 1;

    let (mut wiring, onward) = Wiring::new(design, test);
    let (common, [started, head, tail]) = {
        let (nets, values) = wiring.declare("common", 3);
        (nets, [values[0], values[1], values[2]])
    };
    let ((nets, states), (counted, count)) = (
        wiring.declare("phase", merged.stats.size.states),
        wiring.declare("cycles", polynomial.degree()),
    );
    let Wiring { builder, formula, clock, .. } = &mut wiring;
    let (shifts, plans) = (
        Counter::declare(builder, "shifts", heads),
        Counter::declare(builder, "plans", cycles.len() as u32),
    );
    shifts.build(builder, *clock, common[1], None);
    plans.build(builder, *clock, common[0], Some(common[2]));
    let is_session = Vec::from_iter(
        (0..cycles.len() as u32).map(|session| formula.net(plans.is_at(builder, session))),
    );
    let (is_shifted, is_counted) = (
        formula.net(shifts.is_at(builder, heads - 1)),
        formula.net(builder.equals(&counted, &Bits::from_number(1, count.len()))),
    );
    let stepped = Vec::from_iter(
        next_state(builder, polynomial, &counted).into_iter().map(|net| formula.net(net)),
    );

    let mut any = |is_wanted: &dyn Fn(usize) -> bool| {
        formula.or(&Vec::from_iter(
            (0..cycles.len())
                .filter(|&session| is_wanted(session))
                .map(|session| is_session[session]),
        ))
    };
    let modes = Vec::from_iter(
        (0..table.changing.plans.len())
            .map(|plan| any(&|session| table.changing.of_session[session] == plan)),
    );
    let level = |column: usize, session: usize| {
        table.steady.plans[table.steady.of_session[session]][0][column]
    };
    let steady = Vec::from_iter((0..table.steady.width()).map(|column| {
        let rarer = [true, false].into_iter().min_by_key(|&high| {
            (0..cycles.len()).filter(|&session| level(column, session) == Some(high)).count()
        }) == Some(true);
        any(&|session| level(column, session) == Some(rarer)) ^ !rarer
    }));
    let values =
        logic.write(formula, &[&[head, is_shifted, is_counted][..], &modes].concat(), &states);
    let (mode, shift) = (formula.net(test.test_mode.net), !formula.or(&states));
    let (stays, goes_on) =
        (formula.and(&[head, !is_shifted]), formula.and(&[tail, !is_session[cycles.len() - 1]]));
    let next = Vec::from_iter(
        [Value::TRUE, formula.or(&[!started, stays, goes_on]), values[states.len()]]
            .into_iter()
            .chain(values[..states.len()].iter().copied()),
    );
    for (net, next) in common.into_iter().chain(nets).zip(next) {
        let next = wiring.formula.and(&[mode, next]);
        wiring.store(net, next);
    }
    wiring.chain(shift, &counted, &stepped);
    connect(
        &mut wiring,
        onward,
        &[vec![shift], table.lines(&steady, &values[states.len() + 1..])].concat(),
    );
    wiring.finish();

    test.shift = None;
    prefix_seeds(test, 0, |session| {
        Bits::from_number(
            polynomial.power_of_x(polynomial.period() + 1 - u128::from(cycles[session])),
            count.len(),
        )
        .to_vec()
    });
    Ok(merged.stats)
}
