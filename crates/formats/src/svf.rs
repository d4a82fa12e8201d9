//! Writes the tests of a chip with a TAP, or of a JTAG chain of such chips, as Serial Vector Format.

use bistro_ir::tap::{Exchange, Operation, Tap, script};
use bistro_ir::{Bits, Design, Error, Result};

use crate::text::emit;

/// The hexadecimal digits in one line. SVF allows a line 256 characters.
const DIGITS_IN_LINE: usize = 96;
/// The characters that are kept of a comment, for the same reason.
const LONGEST_COMMENT: usize = 200;
/// The most cycles in one statement, since players keep the count in 32 bits.
const LONGEST_STAY: u64 = 1_000_000_000;

/// Renders the tests of a JTAG chain. `ring` lists its chips from TDI to TDO.
///
/// Each system clock must have at least `clock_ratio` cycles in one cycle of TCK.
pub fn write_svf(ring: &[&Design], clock_ratio: f64) -> Result<String> {
    let taps: Vec<&Tap> = ring.iter().map(|design| design.require_tap()).collect::<Result<_>>()?;
    let mut text = String::new();
    for (number, (design, tap)) in (1..).zip(ring.iter().zip(&taps)) {
        let name = &design.netlist.name;
        comment(&mut text, &format!("Chip {number} from TDI: {name}, IDCODE {:08X}", tap.idcode));
        if tap.scans.iter().any(|scan| scan.run > 0 && tap.runs_at_speed(scan)) {
            for clock in tap.system_clocks().map(|pin| design.netlist.bit_name(pin)) {
                let need =
                    format!("  It needs {clock_ratio} or more cycles of {clock} in each of TCK.");
                comment(&mut text, &need);
            }
        }
    }

    text += "TRST ON;\nTRST OFF;\nENDIR IDLE;\nENDDR IDLE;\nSTATE RESET;\nSTATE IDLE;\n";
    for operation in script(&taps) {
        match operation {
            Operation::Label(label) => comment(&mut text, &label),
            Operation::Instruction(exchange) => scan(&mut text, "SIR", &exchange),
            Operation::Data(exchange) => scan(&mut text, "SDR", &exchange),
            Operation::Stay { system, tck, wait } => {
                let system_in_tck = (system as f64 / clock_ratio).ceil() as u64;
                stay(&mut text, tck.max(system_in_tck).saturating_add(wait.into()));
            }
            other => return Err(Error::unsupported(format!("SVF has nothing for {other:?}"))),
        }
    }
    Ok(text + "STATE RESET;\n")
}

/// Players differ on whether a comment hides a `;` or a bracket, so a comment has none.
fn comment(text: &mut String, words: &str) {
    let is_safe = |c: char| c == ' ' || c.is_ascii_graphic() && !";()".contains(c);
    let kept = words.chars().take(LONGEST_COMMENT);
    let safe: String = kept.map(|c| if is_safe(c) { c } else { '_' }).collect();
    emit!(text, "! {safe}");
}

/// Stays in Run-Test/Idle for so many cycles of TCK.
fn stay(text: &mut String, cycles: u64) {
    for done in (0..cycles).step_by(LONGEST_STAY as usize) {
        emit!(text, "RUNTEST IDLE {} TCK ENDSTATE IDLE;", LONGEST_STAY.min(cycles - done));
    }
}

fn scan(text: &mut String, command: &str, exchange: &Exchange) {
    let Exchange { load, expected, mask } = exchange;
    let mut parameters = vec![("TDI", load)];
    if mask.contains(&true) {
        parameters.extend([("TDO", expected), ("MASK", mask)]);
    }
    let separator = if load.len() > DIGITS_IN_LINE { "\n  " } else { " " };
    *text += &format!("{command} {}", load.len());
    for (name, bits) in parameters {
        *text += &format!("{separator}{name} ({})", hexadecimal_lines(bits));
    }
    *text += ";\n";
}

fn hexadecimal_lines(bits: &Bits) -> String {
    let digits = bits.to_hex().to_uppercase();
    let lines = digits.as_bytes().chunks(DIGITS_IN_LINE).map(String::from_utf8_lossy);
    lines.collect::<Vec<_>>().join("\n    ")
}
