//! The sections of the report that tell how a tester gets at the test hardware: the test pins, the
//! signals of each instrument, and the instructions of the TAP.

use bistro_ir::plan::PinRole;
use bistro_ir::tap::Tap;
use bistro_ir::{Access, Bits, Design, NetId};

use crate::page::{MOST_ROWS, Page};

/// Lists the pins of the chip that carry a test signal, each with its role.
pub(crate) fn test_pins(page: &mut Page, design: &Design) {
    let pins = design.test_pins();
    let rows = pins
        .iter()
        .take(MOST_ROWS)
        .map(|test_pin| [design.netlist.bit_name(test_pin.pin), role_name(test_pin.role)]);
    page.table(Some("Test pins"), ["Pin", "Role"], rows);
}

#[deny(clippy::wildcard_enum_match_arm, reason = "each role needs a name for people")]
fn role_name(role: PinRole) -> String {
    match role {
        PinRole::Clock => "Clock".into(),
        PinRole::TestMode => "Test mode".into(),
        PinRole::ScanEnable => "Scan enable".into(),
        PinRole::ScanIn => "Scan input".into(),
        PinRole::ScanOut => "Scan output".into(),
        PinRole::Control => "Control".into(),
        PinRole::Status => "Status".into(),
        PinRole::Tap => "TAP".into(),
        unknown => format!("{unknown:?}"),
    }
}

/// Lists the controls and the status of every instrument, and how a tester reaches each.
pub(crate) fn instruments(page: &mut Page, design: &Design) {
    let mut signals = Vec::new();
    for instrument in &design.core_plan().instruments {
        signals.extend(instrument.controls.iter().map(|signal| (instrument, signal, "Control")));
        signals.extend(instrument.status.iter().map(|signal| (instrument, signal, "Status")));
    }
    let rows = signals.into_iter().take(MOST_ROWS).map(|(instrument, signal, kind)| {
        let access = describe_access(design, signal.net);
        [instrument.name.clone(), signal.name.clone(), kind.into(), access]
    });
    page.table(Some("Instruments"), ["Instrument", "Signal", "Kind", "Reached through"], rows);
}

/// Names the pin, or the instruction and the cell of its register, that sets or reads a net.
fn describe_access(design: &Design, net: NetId) -> String {
    match (design.access_to(net), &design.tap) {
        (Some(Access::Pin(pin)), _) => format!("Pin {}", design.netlist.bit_name(pin)),
        (Some(Access::Register { instruction, cell }), Some(tap)) => {
            let name = &tap.instructions[instruction as usize].name;
            format!("Instruction {name}, cell {cell} from TDI")
        }
        // No field of a register holds the signal. The TAP may drive it, as it does a scan enable.
        (_, Some(_)) => "The TAP".into(),
        (_, None) => "No direct access".into(),
    }
}

/// Lists the instructions of the TAP, each with the test data register that it selects.
pub(crate) fn instructions(page: &mut Page, tap: &Tap) {
    let rows = tap.instructions.iter().map(|instruction| {
        // An opcode is written as BSDL has it, with the bit that is shifted in first on the right.
        let opcode: Bits = instruction.opcode.iter().rev().copied().collect();
        [
            instruction.name.clone(),
            opcode.to_string(),
            instruction.register.clone(),
            instruction.length.to_string(),
        ]
    });
    page.table(Some("IEEE 1149.1 TAP"), ["Instruction", "Opcode", "Register", "Length"], rows);
}
