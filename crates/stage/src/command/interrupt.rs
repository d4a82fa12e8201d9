//! Ends a command tidily on SIGINT, SIGTERM or SIGHUP.
//!
//! A thread waits for the signal. It ends the processes that the command has started, removes the
//! temporary folders, and then dies of that same signal, so that a shell sees what happened.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use bistro_formats::ScratchFolder;

/// Whether the command has been told to end. The signal's handler sets this at once.
static IS_INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Work that must not be cut short holds this for reading, and the tidying up for writing.
static BUSY: RwLock<()> = RwLock::new(());

/// Runs a short piece of work that a signal must not cut in two, such as starting a process or
/// renaming a set of files. If a signal has come already, this never returns.
pub(crate) fn without_interruption<T>(work: impl FnOnce() -> T) -> T {
    halt_if_interrupted();
    let _busy = BUSY.read().unwrap_or_else(PoisonError::into_inner);
    work()
}

/// Blocks this thread for good if a signal has come. Whatever has failed since then has failed
/// because of the signal, and is not worth reporting.
pub(super) fn halt_if_interrupted() {
    while IS_INTERRUPTED.load(Ordering::SeqCst) {
        std::thread::park();
    }
}

/// Ends the command's processes and removes its temporary folders. `end` must end this process.
pub(crate) fn tidy_up_and(end: impl FnOnce()) {
    IS_INTERRUPTED.store(true, Ordering::SeqCst);
    let _busy = BUSY.write().unwrap_or_else(PoisonError::into_inner);
    #[cfg(unix)]
    super::descendants::end_all();
    ScratchFolder::remove_all_before(end);
}

/// Starts the thread that waits for signals.
#[cfg(unix)]
pub(super) fn watch() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let mut watched = vec![SIGINT, SIGTERM];
    // `nohup` has the command ignore SIGHUP, and a handler would undo that.
    if is_ignored(SIGHUP) == Some(false) {
        watched.push(SIGHUP);
    }
    let mut signals = signal_hook::iterator::Signals::new(&watched)?;
    super::descendants::adopt_orphans();

    std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().next() {
            tidy_up_and(|| {
                _ = signal_hook::low_level::emulate_default_handler(signal);
                std::process::abort()
            });
        }
    })?;
    for signal in watched {
        signal_hook::flag::register(signal, Arc::clone(&IS_INTERRUPTED))?;
    }
    Ok(())
}

/// Does nothing, because a console without signals interrupts all its processes at once.
#[cfg(not(unix))]
pub(super) fn watch() -> std::io::Result<()> {
    Ok(())
}

/// Whether this process ignores a signal. Only Linux tells that without `unsafe` code.
#[cfg(unix)]
fn is_ignored(signal: i32) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    let mask = u128::from_str_radix(mask.trim(), 16).ok()?;
    Some((mask >> (signal - 1)) & 1 == 1)
}
