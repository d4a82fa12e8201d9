//! What scheduling, optimisation and each binder make of small descriptions.

use std::num::NonZeroU16;

use bistro_formats::Source;
use bistro_hls_core::{Binder, Options, Stats, synthesise};
use bistro_ir::{ErrorKind, Result};

const DIFFEQ: &str = include_str!("../../../testdata/behaviour/diffeq.vhd");

/// Two products and their sum.
const DOT_PRODUCT: &str = "digraph { p [label=mul]; q [label=mul]; s [label=add]; p -> s; q -> s }";

/// Synthesises with narrow words and little effort, after `change` has set any other options.
fn stats_of(text: &str, change: impl FnOnce(&mut Options)) -> Result<Stats> {
    let mut options = Options::default();
    options.width = Some(4);
    options.effort = 1;
    change(&mut options);
    let (_, stats) = synthesise(&Source::new(None, text.into())?, &options)?;
    Ok(stats)
}

/// A design whose one process runs these statements, with a variable `x`.
fn process(statements: &str) -> String {
    format!(
        "entity e is port (a, b : in integer; y : out integer); end;
         architecture a of e is begin
           process (a, b) variable x : integer; begin {statements} end process;
         end;"
    )
}

#[test]
fn one_more_step_saves_a_multiplier() -> Result<()> {
    let fastest = stats_of(DOT_PRODUCT, |_| {})?;
    assert_eq!((fastest.steps, fastest.units["mul"]), (2, 2));

    let slower = stats_of(DOT_PRODUCT, |options| options.steps = NonZeroU16::new(3))?;
    assert_eq!((slower.steps, slower.units["mul"]), (3, 1));
    Ok(())
}

#[test]
fn fewer_steps_than_the_longest_chain_are_infeasible() {
    let result = stats_of(DOT_PRODUCT, |options| options.steps = NonZeroU16::new(1));
    assert_eq!(result.map_err(|error| error.kind()), Err(ErrorKind::Infeasible));
}

#[test]
fn wiring_dead_code_and_repeated_expressions_take_no_operation() -> Result<()> {
    let design = process("x := a * b; x := a + b; y <= 2 * (x - 0) + (b + a);");
    let stats = stats_of(&design, |_| {})?;
    assert_eq!(stats.operations, 2);
    assert!(!stats.units.contains_key("mul"));
    Ok(())
}

#[test]
fn a_loop_is_unrolled_only_up_to_the_limit() -> Result<()> {
    let design = process("x := a; for i in 1 to 5 loop x := x * b; end loop; y <= x;");
    assert_eq!(stats_of(&design, |options| options.unroll = 5)?.steps, 5);
    assert_eq!(stats_of(&design, |options| options.unroll = 4)?.steps, 1);
    Ok(())
}

#[test]
fn ralloc_has_fewer_self_adjacent_registers_than_plain() -> Result<()> {
    let plain = stats_of(DIFFEQ, |_| {})?;
    let ralloc = stats_of(DIFFEQ, |options| options.bind = Binder::Ralloc)?;
    assert!(ralloc.self_adjacent < plain.self_adjacent, "{ralloc:?} {plain:?}");
    assert!(ralloc.cost2 <= plain.cost2);
    Ok(())
}

#[test]
fn non_scan_makes_every_register_testable() -> Result<()> {
    let stats = stats_of(DIFFEQ, |options| options.bind = Binder::NonScan)?;
    assert_eq!(stats.testable_registers, stats.registers);
    assert_eq!(stats.test_paths().count(), stats.registers);
    Ok(())
}
