//! Builds the small designs and sessions that the unit tests use.

use bistro_formats::{ReadOptions, Source, read};
use bistro_ir::plan::{Method, Phase, Session, Stream};
use bistro_ir::{Design, Direction, PortBit};

use crate::faults::{Coverage, Fault, Model};

fn parse(file: &str, text: &str) -> Design {
    let source = Source::new(Some(file.as_ref()), text.into()).unwrap();
    read(&source, &ReadOptions::default()).unwrap()
}

/// Reads a design in the ISCAS format.
pub(crate) fn bench(text: &str) -> Design {
    parse("test.bench", text)
}

/// Reads a design in structural Verilog.
pub(crate) fn verilog(text: &str) -> Design {
    parse("test.v", text)
}

/// The input or output with this name.
pub(crate) fn pin(design: &Design, name: &str) -> PortBit {
    let netlist = &design.netlist;
    let pins = netlist.port_bits(Direction::Input).chain(netlist.port_bits(Direction::Output));
    pins.map(|(pin, _)| pin).find(|&pin| netlist.bit_name(pin) == name).unwrap()
}

/// A stream on the named pin. `bits` has a `0` or a `1` for each cycle.
pub(crate) fn stream(design: &Design, name: &str, bits: &str) -> Stream {
    Stream { pin: pin(design, name), bits: bits.chars().map(|bit| bit == '1').collect() }
}

/// A session of one phase that drives and observes streams, each given as a pin's name and bits.
pub(crate) fn sequence_session(
    design: &Design,
    name: &str,
    drive: &[(&str, &str)],
    observe: &[(&str, &str)],
) -> Session {
    let streams = |named: &[(&str, &str)]| -> Vec<Stream> {
        named.iter().map(|(name, bits)| stream(design, name, bits)).collect()
    };
    let mut phase = Phase::new("apply", Vec::new(), 0, Vec::new());
    phase.drive = streams(drive);
    phase.observe = streams(observe);
    phase.cycles = phase.drive[0].bits.len() as u64;
    Session::new(name, vec![phase], Method::Sequence)
}

/// Stuck-at faults as sorted names, such as `a sa1`.
pub(crate) fn fault_names(design: &Design, faults: &[Fault]) -> Vec<String> {
    let name = |fault: &Fault| format!("{} {}", fault.site(design), Model::Stuck.label(fault.high));
    let mut names: Vec<String> = faults.iter().map(name).collect();
    names.sort();
    names
}

/// The [names](fault_names) of the faults that are detected.
pub(crate) fn detected_names(
    design: &Design,
    faults: &[Fault],
    coverage: &Coverage,
) -> Vec<String> {
    let detections = faults.iter().zip(coverage.first_detections());
    let detected: Vec<Fault> =
        detections.filter(|(_, first)| first.is_some()).map(|(&fault, _)| fault).collect();
    fault_names(design, &detected)
}
