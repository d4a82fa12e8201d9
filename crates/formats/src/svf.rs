//! Writes the script of a chip, or of a ring of chips, as Serial Vector Format.

use bistro_ir::tap::{Exchange, Operation, script};
use bistro_ir::{Bits, Design, Error, Result};

use crate::text::emit;

/// The digits in one line, which may have 256 characters.
const DIGITS: usize = 96;
/// The most cycles in one statement, since players keep the count in 32 bits.
const LONGEST_STAY: u64 = 1_000_000_000;

/// Renders the tests of a ring whose first chip is nearest TDI. Each system clock must have at least
/// `clock_ratio` cycles in one of TCK.
pub fn write_svf(ring: &[&Design], clock_ratio: f64) -> Result<String> {
    let (taps, mut text) = (
        ring.iter().map(|design| design.require_tap()).collect::<Result<Vec<_>>>()?,
        String::new(),
    );
    for (number, (design, tap)) in (1..).zip(ring.iter().zip(&taps)) {
        comment(
            &mut text,
            &format!("Chip {number} from TDI: {}, IDCODE {:08X}", design.netlist.name, tap.idcode),
        );
        if let Some(clock) =
            tap.system_clock.filter(|_| tap.at_speed && tap.scans.iter().any(|scan| scan.run > 0))
        {
            let name = design.netlist.bit_name(clock);
            comment(
                &mut text,
                &format!("  It needs {clock_ratio} or more cycles of {name} in each of TCK."),
            );
        }
    }
    text += "TRST ON;\nTRST OFF;\nENDIR IDLE;\nENDDR IDLE;\nSTATE RESET;\nSTATE IDLE;\n";
    for operation in script(&taps) {
        match operation {
            Operation::Label(label) => comment(&mut text, &label),
            Operation::Instruction(exchange) => scan(&mut text, "SIR", &exchange),
            Operation::Data(exchange) => scan(&mut text, "SDR", &exchange),
            Operation::Stay { system, tck, wait } => {
                let cycles = tck
                    .max((system as f64 / clock_ratio).ceil() as u64)
                    .saturating_add(wait.into());

                for done in (0..cycles).step_by(LONGEST_STAY as usize) {
                    emit!(
                        text,
                        "RUNTEST IDLE {} TCK ENDSTATE IDLE;",
                        LONGEST_STAY.min(cycles - done)
                    );
                }
            }
            other => return Err(Error::new(format!("SVF has nothing for {other:?}"))),
        }
    }
    Ok(text + "STATE RESET;\n")
}

/// Players differ on whether a comment hides a `;` or a bracket, so it has none.
fn comment(text: &mut String, words: &str) {
    let plain =
        |c: char| if c == ' ' || c.is_ascii_graphic() && !";()".contains(c) { c } else { '_' };
    emit!(text, "! {}", String::from_iter(words.chars().take(200).map(plain)));
}

fn scan(text: &mut String, command: &str, Exchange { load, expected, mask }: &Exchange) {
    let (is_long, is_compared) = (load.len() > DIGITS, mask.contains(&true));
    let hex = |bits: &Bits| {
        let digits = bits.to_hex().to_uppercase();
        let lines =
            (0..digits.len()).step_by(DIGITS).map(|at| &digits[at..digits.len().min(at + DIGITS)]);
        Vec::from_iter(lines).join("\n    ")
    };
    *text += &format!("{command} {}", load.len());
    for (name, bits) in [("TDI", load), ("TDO", expected), ("MASK", mask)]
        .iter()
        .take(if is_compared { 3 } else { 1 })
    {
        *text += &format!("{}{name} ({})", if is_long { "\n  " } else { " " }, hex(bits));
    }
    *text += ";\n";
}
