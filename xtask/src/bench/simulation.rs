//! The speed of fault simulation.

use std::fmt::Write;
use std::fs;

use super::rig::{Rig, circuit, require_agreement, table};
use crate::Result;

const PATTERNS: &str = "--random 32768";

/// The two simulators draw the same random patterns, so they must also agree.
pub(super) fn beside_the_reference(rig: &Rig) -> Result {
    let columns = [
        "Circuit",
        "refsim",
        "One thread",
        "Speed-up",
        "Two threads gain",
        "Portable lanes",
        "Fault-free",
    ];
    table("Fault simulation of 32,768 random patterns", &columns);
    let (circuits, mut product) = (["s38417", "s38584", "b14", "b15", "b17"], 1.0);
    for name in circuits {
        let ours = |flags: &str| format!("bistro sim {} {PATTERNS} {flags}", circuit(name));
        let [reference, one, two, portable, good] = rig.in_turn([
            format!("refsim {} {PATTERNS}", circuit(name)),
            ours("--threads 1"),
            ours("--threads 2"),
            ours("--threads 1 --lanes portable"),
            ours("--threads 1 --no-faults"),
        ])?;
        [&one, &two, &portable]
            .into_iter()
            .try_for_each(|run| require_agreement(name, run, &reference))?;
        let (speed_up, gain) = (reference.seconds / one.seconds, one.seconds / two.seconds);
        let [reference, one, portable, good] =
            [reference, one, portable, good].map(|run| 1e3 * run.seconds);
        println!(
            "| {name} | {reference:.0} ms | {one:.0} ms | {speed_up:.1} | {gain:.2} | {portable:.0} ms | {good:.0} ms |"
        );
        product *= speed_up;
    }
    println!("\nGeometric mean of the speed-ups: {:.1}", product.powf(1.0 / circuits.len() as f64));
    Ok(())
}

pub(super) fn a_million_gates(rig: &Rig) -> Result {
    let tiles = tile(rig, 1_000_000)?;
    let [single, tiled] = [circuit("b17"), "tiled.bench".into()]
        .map(|file| rig.once(&format!("bistro sim {file} {PATTERNS} --threads 2")));
    let (single, tiled) = (single?, tiled?);
    table(
        &format!("{tiles} copies of b17, 32,768 random patterns, two threads"),
        &["Faults", "Time", "Memory", "Time over that of the copies apart"],
    );
    let ratio = tiled.seconds / (single.seconds * tiles as f64);
    println!(
        "| {} | {:.1} s | {:.0} MB | {ratio:.2} |",
        tiled.stats["faults"], tiled.seconds, tiled.megabytes
    );
    Ok(())
}

/// A `.bench` text with a number after every name, which is any word that no parenthesis follows.
fn renamed(text: &str, tile: usize) -> String {
    let mut copy = String::new();
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        for piece in line.split_inclusive(['(', ')', ',', '=']) {
            match piece.strip_suffix([')', ',', '=']) {
                Some(name) => _ = write!(copy, "{}_{tile}{}", name.trim(), &piece[name.len()..]),
                None => copy += piece,
            }
        }
        copy.push('\n');
    }
    copy
}

/// Writes `tiled.bench`, with so many gates or just more, and returns how many copies of b17 that is.
pub(super) fn tile(rig: &Rig, gates: usize) -> Result<usize> {
    let text = fs::read_to_string(rig.folder.join(circuit("b17")))?;
    let tiles = gates
        .div_ceil(text.lines().filter(|line| line.contains('=') && !line.contains("DFF")).count());
    fs::write(
        rig.folder.join("tiled.bench"),
        (0..tiles).map(|tile| renamed(&text, tile)).collect::<String>(),
    )?;
    Ok(tiles)
}
