//! The formats that Bistro writes, and the writer that each one calls.

use std::path::Path;

use bistro_ir::{Design, Error, Result};
use bistro_logic::unmap;
use bistro_timing::{normal_scenario, test_scenario};
use clap::ValueEnum;

use super::findings::Measured;
use crate::command::output;

/// A format that Bistro writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// Structural Verilog (.v)
    #[value(alias = "v")]
    Verilog,
    /// ISCAS (.bench)
    Bench,
    /// BLIF (.blif)
    Blif,
    /// Bistro's IR (.ir)
    Ir,
    /// Bistro's IR as JSON (.json)
    Json,
    /// A Verilog testbench that runs the test program
    Testbench,
    /// The report (.html)
    Html,
    /// Timing constraints for normal mode and for test mode (.sdc)
    Sdc,
    /// The order of the scan chains, for the placer (.def)
    Def,
    /// The test program for a tester (.stil)
    Stil,
    /// The data path as register-level Verilog
    Rtl,
    /// The data path as register-level VHDL (.vhd)
    #[value(alias = "vhd")]
    Vhdl,
    /// A drawing of the data path, for Graphviz (.dot)
    Dot,
    /// A drawing of the schedule, for Graphviz
    Schedule,
    /// The table of the data path's controller (.kiss2)
    Kiss2,
    /// The description of the IEEE 1149.1 TAP (.bsdl)
    #[value(alias = "bsd")]
    Bsdl,
    /// The tests through the TAP, for a JTAG player (.svf)
    Svf,
    /// The test plan file (.tpf)
    Tpf,
}

impl Format {
    /// The format whose name or alias is the extension of `path`. Standard output gets Verilog.
    pub(super) fn of_path(path: &Path) -> Result<Self> {
        if output::is_standard(path) {
            return Ok(Self::Verilog);
        }
        let extension = path.extension().and_then(|extension| extension.to_str());
        let ignore_case = true;
        if let Some(Ok(format)) = extension.map(|name| Self::from_str(name, ignore_case)) {
            return Ok(format);
        }

        let formats = Self::value_variants().iter().filter_map(Self::to_possible_value);
        let names: Vec<String> = formats.map(|format| format.get_name().to_owned()).collect();
        Err(Error::usage(format!("the name `{}` does not tell a format", path.display()))
            .remedy(format!("give --format with one of {}", names.join(", "))))
    }

    /// The contents of a file that holds `design` in this format.
    pub(super) fn render(self, design: &Design) -> Result<Vec<u8>> {
        let text = match self {
            Self::Ir => return design.to_bytes(),
            Self::Json => design.to_json()?,
            Self::Verilog => bistro_formats::write_verilog(design)?,
            // These two formats have no library cells.
            Self::Bench => bistro_formats::write_bench(&unmap(design))?,
            Self::Blif => bistro_formats::write_blif(&unmap(design))?,
            Self::Testbench => bistro_formats::write_testbench(design)?,
            Self::Html => {
                let findings = Measured::by_itself(design)?.into_findings("write");
                bistro_report::html_with(design, &findings)
            }
            Self::Sdc => {
                let normal = normal_scenario(design);
                let test = test_scenario(design);
                bistro_formats::write_sdc(design, &normal, test.as_ref())
            }
            Self::Stil => bistro_formats::write_stil(design)?,
            Self::Rtl => bistro_formats::write_rtl_verilog(design)?,
            Self::Vhdl => bistro_formats::write_rtl_vhdl(design)?,
            Self::Dot => bistro_formats::draw_data_path(design)?,
            Self::Schedule => bistro_formats::draw_schedule(design)?,
            Self::Kiss2 => bistro_formats::write_controller(design)?,
            Self::Bsdl => bistro_formats::write_bsdl(design)?,
            Self::Svf => bistro_formats::write_svf(&[design], SAFE_CLOCK_RATIO)?,
            Self::Tpf => bistro_formats::tpf::write_tpf(design),
            Self::Def => bistro_formats::write_scan_def(design)?,
        };
        Ok(text.into_bytes())
    }
}

/// The cycles of a system clock that an SVF file counts on in one cycle of TCK. At 1, the waits are
/// long enough for any system clock that is at least as fast as TCK.
const SAFE_CLOCK_RATIO: f64 = 1.0;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_extension_tells_the_format_in_any_case() {
        assert_eq!(Format::of_path("out/cpu.v".as_ref()), Ok(Format::Verilog));
        assert_eq!(Format::of_path("CPU.BSD".as_ref()), Ok(Format::Bsdl));
        assert_eq!(Format::of_path("cpu.scan.stil".as_ref()), Ok(Format::Stil));
        assert_eq!(Format::of_path("-".as_ref()), Ok(Format::Verilog));
    }

    #[test]
    fn an_unknown_or_missing_extension_is_wrong_usage() {
        for path in ["cpu.gds", "cpu"] {
            assert!(Format::of_path(path.as_ref()).unwrap_err().is_usage());
        }
    }
}
