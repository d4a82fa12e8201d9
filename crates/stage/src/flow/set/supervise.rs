//! Stops a flow together with all its stages, when its time is up or the set is killed.
//!
//! A flow of a set leads a process group, which its stages join. Its standard input is a pipe from
//! the process that started it, and it kills its group when that pipe closes. The operating system
//! closes the pipe if the starter dies, so no stage is left running even after a `kill -9`.

use std::io;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use crate::command::interrupt;

/// How often a running flow is looked at. It matches the precision of the times in the results.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Starts a flow in a process group of its own, with the pipe that keeps it alive.
pub(super) fn spawn(command: &mut Command) -> io::Result<Child> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    interrupt::without_interruption(|| command.stdin(Stdio::piped()).spawn())
}

/// Waits for a flow, and returns its exit status. At the deadline, stops it and returns `None`.
pub(super) fn wait_until(mut flow: Child, deadline: Instant) -> io::Result<Option<ExitStatus>> {
    while Instant::now() < deadline {
        if let Some(status) = flow.try_wait()? {
            return Ok(Some(status));
        }
        std::thread::sleep(POLL_INTERVAL);
    }
    drop(flow.stdin.take());
    flow.wait()?;
    Ok(None)
}

/// Starts a thread in a flow that kills the flow and its stages when standard input closes.
pub(in crate::flow) fn die_when_standard_input_closes() {
    std::thread::spawn(|| {
        // An error in reading means that the pipe is gone too.
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        interrupt::tidy_up_and(kill_own_group);
    });
}

fn kill_own_group() {
    // A group that this process does not lead holds other people's processes.
    #[cfg(unix)]
    if rustix::process::getpgrp() == rustix::process::getpid() {
        _ = rustix::process::kill_current_process_group(rustix::process::Signal::KILL);
    }
    std::process::abort()
}
