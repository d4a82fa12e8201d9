//! Reads a netlist in any format, by handing its file to that format's reader.

use std::borrow::Cow;

use bistro_ir::{Design, Error, Result, is_ir};

use crate::detect::{Format, detect};
use crate::hierarchy::Refusal;
use crate::options::{Context, ReadOptions};
use crate::source::Source;
use crate::{aiger, bench, blif, draft, rtl, tables, verilog};

/// Reads a design from IR, IR as JSON, `.bench`, BLIF, AIGER or Verilog. A PLA or a KISS2 state
/// machine is turned into gates.
///
/// The design passes [`Design::verify`]. It carries the library of `options`, unless the file is
/// IR that has a library already. An error names the file and, where it can, the line.
///
/// ```
/// use bistro_formats::{ReadOptions, Source, read};
/// use bistro_ir::ErrorKind;
///
/// let bench = "INPUT(a)\nOUTPUT(y)\ny = AND(a, b)\n";
/// let source = Source::new(Some("typo.bench".as_ref()), bench.into())?;
/// let error = read(&source, &ReadOptions::default()).unwrap_err();
///
/// assert_eq!(error.kind(), ErrorKind::Invalid);
/// assert!(error.to_string().starts_with("typo.bench:3: net `b` is read but never driven"));
/// # Ok::<(), bistro_ir::Error>(())
/// ```
pub fn read(source: &Source, options: &ReadOptions) -> Result<Design> {
    read_any_format(source, options).map_err(|error| error.in_file(source.name()))
}

fn read_any_format(source: &Source, options: &ReadOptions) -> Result<Design> {
    // The binary formats come first, since they cannot be decoded as text.
    if is_ir(source.bytes()) {
        return read_ir(source, source.bytes(), options);
    }
    let context = &mut Context::new(source, options);
    if aiger::is_binary(source.bytes()) {
        return aiger::read(source.bytes(), context);
    }

    let text = source.text()?;
    // IR as JSON may have been saved in an encoding that hid it from the test above.
    if is_ir(text.as_bytes()) {
        return read_ir(source, text.as_bytes(), options);
    }
    let format = detect(source, &text)?;
    if !matches!(format, Format::Verilog) {
        for further in &options.sources {
            tracing::warn!("{} is not read, as {} is not Verilog", further.name(), source.name());
        }
    }
    match format {
        Format::Aiger => aiger::read(text.trim_start().as_bytes(), context),
        Format::Bench => bench::read(&text, context),
        Format::Blif => blif::read(&text, context),
        Format::Table => tables::read(source, &text, context),
        Format::Verilog => read_verilog(source, text, context),
    }
}

/// Reads Verilog as a netlist, or has Yosys synthesise it if it proves to be RTL.
fn read_verilog(source: &Source, mut text: Cow<str>, context: &mut Context) -> Result<Design> {
    // All the files are parsed as one text. The warnings remember where each file starts.
    let options = context.options;
    for further in &options.sources {
        text.to_mut().push('\n');
        context.warnings.add_file(further.name(), text.matches('\n').count());
        text.to_mut().push_str(&further.text()?);
    }

    match verilog::read(&text, context) {
        Ok(design) => Ok(design),
        Err(Refusal::Error(error)) => Err(error.relocate(|line| context.warnings.locate(line))),
        Err(Refusal::Rtl { line, construct }) => {
            let (file, line) = context.warnings.locate(line);
            let finding = rtl::Finding { file, line, construct };
            if options.synthesise {
                let options = ReadOptions { top: context.top.take(), ..options.clone() };
                read_rtl(source, options, &finding)
            } else {
                let error = finding.to_error(Error::unsupported);
                Err(error.remedy("synthesise it first, for example with Yosys"))
            }
        }
    }
}

/// Has Yosys synthesise RTL, and reads the netlist that Yosys writes.
fn read_rtl(source: &Source, options: ReadOptions, finding: &rtl::Finding) -> Result<Design> {
    let for_netlist = ReadOptions { sources: Vec::new(), synthesise: false, ..options.clone() };
    rtl::read(source, &options, finding, |netlist| read(netlist, &for_netlist))
}

/// Reads IR, and gives the design the library of `options` if it has none.
fn read_ir(source: &Source, bytes: &[u8], options: &ReadOptions) -> Result<Design> {
    let mut design = Design::from_bytes(bytes)?;
    if design.netlist.ports().len() + design.netlist.cells().len() == 0 {
        return Err(draft::empty_design());
    }

    let given = &options.library;
    let lacks_library = design.library.cells().len() == 0 && design.library.technology.is_none();
    if lacks_library {
        let has_test_hardware = design.plan.scan.is_some() || design.tap.is_some();
        if given.technology.is_some() && has_test_hardware {
            let cause = "a design cannot be given a library once it has test hardware";
            return Err(Error::usage(cause).remedy("give --liberty to the first stage"));
        }
        design.library = given.clone();
    } else if given.technology.is_some() && given.technology != design.library.technology {
        tracing::warn!("{}: the design keeps its own library, not the one given", source.name());
    }
    Ok(design)
}
