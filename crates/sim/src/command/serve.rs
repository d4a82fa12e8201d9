//! `bistro sim --jtag-port`: serves simulated chips to one JTAG client after another.

use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;

use bistro_ir::{Design, Error, Result};

use crate::Board;

/// What to serve, and where.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Serving the chip to OpenOCD")]
#[non_exhaustive]
pub struct ServeOptions {
    /// Serve the chip to remote_bitbang on this port of 127.0.0.1, until stopped; 0 takes any free port
    #[arg(long, value_name = "N", conflicts_with_all = ["patterns", "prove", "sequential"])]
    pub jtag_port: Option<u16>,
    /// A further chip on the ring, towards TDO. May be repeated
    #[arg(long, value_name = "CHIP", requires = "jtag_port")]
    pub ring: Vec<PathBuf>,
    /// Stick a net at a level, in the first chip or in the one with this number. May be repeated
    #[arg(long, value_name = "[CHIP:]NET=0|1", requires = "jtag_port", value_parser = fault)]
    fault: Vec<(usize, String, bool)>,
    /// Stop when the first client leaves
    #[arg(long, requires = "jtag_port")]
    pub once: bool,
}

fn fault(text: &str) -> Result<(usize, String, bool), &'static str> {
    let numbered = text
        .split_once(':')
        .and_then(|(chip, rest)| Some((chip.parse::<usize>().ok()?.wrapping_sub(1), rest)));
    let (chip, rest) = numbered.unwrap_or((0, text));
    match rest.rsplit_once('=') {
        Some((net, level @ ("0" | "1" | "sa0" | "sa1"))) => {
            Ok((chip, net.into(), level.ends_with('1')))
        }
        _ => Err("expected NET=0 or NET=1"),
    }
}

/// Serves a ring. `announce` gets the port as soon as a client can connect.
pub fn serve(
    ring: &[Design],
    options: &ServeOptions,
    announce: impl FnOnce(u16) -> Result<()>,
) -> Result<()> {
    let (mut board, port) = (Board::new(ring)?, options.jtag_port.unwrap_or_default());
    options.fault.iter().try_for_each(|(chip, net, high)| board.inject(*chip, net, *high))?;
    let failed = |error| {
        Error::new(format!("cannot listen on port {port}: {error}"))
            .remedy("choose another, or 0 for any")
    };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(failed)?;
    announce(listener.local_addr().map_err(failed)?.port())?;
    for client in listener.incoming().take(if options.once { 1 } else { usize::MAX }) {
        let client = client.map_err(failed)?;
        if let Err(error) = client.set_nodelay(true).and_then(|()| board.serve(&client)) {
            tracing::warn!("the client is dropped: {error}");
        }
    }
    Ok(())
}
