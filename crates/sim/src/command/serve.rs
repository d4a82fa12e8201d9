//! `bistro sim --jtag-port`: serves simulated chips to one JTAG client after another.

use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;

use bistro_ir::{Design, Error, Result};

use crate::cycle::Board;

/// What to serve, and where.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Serving the chip to OpenOCD")]
#[non_exhaustive]
pub struct ServeOptions {
    /// Serve the chip to remote_bitbang on this port of 127.0.0.1, until stopped; 0 takes any free
    /// port
    #[arg(long, value_name = "N", conflicts_with_all = ["patterns", "prove", "sequential"])]
    pub jtag_port: Option<u16>,
    /// A further chip in the JTAG chain, towards TDO. May be repeated
    #[arg(long, value_name = "CHIP", requires = "jtag_port")]
    pub ring: Vec<PathBuf>,
    /// Stick a net at a level, in the first chip or in the one with this number. May be repeated
    #[arg(long, value_name = "[CHIP:]NET=0|1", requires = "jtag_port", value_parser = parse_fault)]
    fault: Vec<StuckNet>,
    /// Stop when the first client leaves
    #[arg(long, requires = "jtag_port")]
    pub once: bool,
}

/// A fault to put into one of the chips.
#[derive(Clone, Debug, PartialEq)]
struct StuckNet {
    /// The chip's position in the JTAG chain, counted from 0.
    chip: usize,
    net: String,
    high: bool,
}

/// Parses `[CHIP:]NET=LEVEL`, in which chips are numbered from 1.
fn parse_fault(text: &str) -> Result<StuckNet, &'static str> {
    // Chip 0 wraps round to a position that no JTAG chain has, and is refused along with those.
    let numbered = text
        .split_once(':')
        .and_then(|(number, rest)| Some((number.parse::<usize>().ok()?.wrapping_sub(1), rest)));
    let (chip, assignment) = numbered.unwrap_or((0, text));
    match assignment.rsplit_once('=') {
        Some((net, "0" | "sa0")) => Ok(StuckNet { chip, net: net.into(), high: false }),
        Some((net, "1" | "sa1")) => Ok(StuckNet { chip, net: net.into(), high: true }),
        _ => Err("expected NET=0 or NET=1"),
    }
}

/// Serves a JTAG chain of these chips, of which the first is nearest TDI. `announce` gets the TCP
/// port as soon as a client can connect.
pub fn serve(
    ring: &[Design],
    options: &ServeOptions,
    announce: impl FnOnce(u16) -> Result<()>,
) -> Result<()> {
    let mut board = Board::new(ring)?;
    for fault in &options.fault {
        board.inject(fault.chip, &fault.net, fault.high)?;
    }

    let port = options.jtag_port.unwrap_or_default();
    let cannot_listen = |error| {
        Error::io(format!("cannot listen on port {port}: {error}"))
            .remedy("choose another, or 0 for any")
    };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(cannot_listen)?;
    announce(listener.local_addr().map_err(cannot_listen)?.port())?;

    for client in listener.incoming() {
        let client = client.map_err(cannot_listen)?;
        if let Err(error) = client.set_nodelay(true).and_then(|()| board.serve(&client)) {
            tracing::warn!("the client is dropped: {error}");
        }
        if options.once {
            break;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_colon_names_a_chip_only_after_a_number() {
        assert_eq!(parse_fault("2:n=sa1"), Ok(StuckNet { chip: 1, net: "n".into(), high: true }));
        assert_eq!(parse_fault("a:b=0"), Ok(StuckNet { chip: 0, net: "a:b".into(), high: false }));
        assert!(parse_fault("n=2").is_err());
    }
}
