//! Ends the processes that this one has started, and all that those have started in turn.
//!
//! The stages of a flow stay in its process group, so that a terminal can stop, resume and
//! interrupt them together. That group may hold other people's processes too, such as the script
//! that runs the flow. So the descendants are looked up one by one.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, getpid, kill_process};

/// How long a descendant gets to tidy up before it is killed.
const TIME_TO_TIDY_UP: Duration = Duration::from_secs(2);
/// How long to go on killing. A process that waits for a dead file server never ends.
const TIME_TO_DIE: Duration = Duration::from_secs(1);
/// The pause between two looks at the table of processes.
const PAUSE: Duration = Duration::from_millis(10);

/// A process that has not ended yet.
struct Process {
    id: i32,
    parent: i32,
}

/// Makes this process the parent of any descendant whose own parent ends, such as a job that a
/// shell command left in the background. Only Linux can do that.
pub(super) fn adopt_orphans() {
    #[cfg(target_os = "linux")]
    {
        _ = rustix::process::set_child_subreaper(Some(getpid()));
    }
}

/// Asks each descendant to end, kills those that do not, and returns when none is left.
pub(super) fn end_all() {
    let start = Instant::now();
    let mut asked = BTreeSet::new();
    while start.elapsed() < TIME_TO_TIDY_UP + TIME_TO_DIE {
        let family = descendants(&asked);
        if family.is_empty() {
            return;
        }
        let is_overdue = start.elapsed() > TIME_TO_TIDY_UP;
        for id in family {
            let Some(pid) = Pid::from_raw(id) else { continue };
            // A signal fails only if its process has just ended, or belongs to another user.
            if is_overdue {
                _ = kill_process(pid, Signal::KILL);
            } else if asked.insert(id) {
                _ = kill_process(pid, Signal::TERM);
            }
        }
        std::thread::sleep(PAUSE);
    }
}

/// The living descendants, parents first. Those in `known` count even if they are orphans now.
fn descendants(known: &BTreeSet<i32>) -> Vec<i32> {
    let processes = if cfg!(target_os = "linux") { table_from_proc() } else { table_from_ps() };
    let own_id = getpid().as_raw_nonzero().get();

    let is_root = |process: &&Process| process.parent == own_id || known.contains(&process.id);
    let mut family: Vec<i32> = processes.iter().filter(is_root).map(|process| process.id).collect();
    let mut next = 0;
    while let Some(&parent) = family.get(next) {
        for process in &processes {
            if process.parent == parent && !family.contains(&process.id) {
                family.push(process.id);
            }
        }
        next += 1;
    }
    family
}

/// The table of processes on Linux, where a small container may lack `ps`.
fn table_from_proc() -> Vec<Process> {
    let read = |entry: fs::DirEntry| {
        let id = entry.file_name().to_str()?.parse().ok()?;
        let status = fs::read(entry.path().join("stat")).ok()?;
        // The line starts `ID (NAME) STATE PARENT`, and the name may hold any character.
        let status = String::from_utf8_lossy(&status);
        living_process(id, status.rsplit_once(')')?.1)
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(read).collect()
}

/// The table of processes on any other Unix.
fn table_from_ps() -> Vec<Process> {
    let mut ps = Command::new("ps");
    ps.args(["-A", "-o", "pid=", "-o", "state=", "-o", "ppid="]);
    let Ok(ps) = ps.stdout(std::process::Stdio::piped()).spawn() else { return Vec::new() };
    let id_of_ps = ps.id();
    let printed = ps.wait_with_output().map(|output| output.stdout).unwrap_or_default();

    let read = |line: &str| {
        let (id, rest) = line.trim().split_once(' ')?;
        if id == id_of_ps.to_string() { None } else { living_process(id.parse().ok()?, rest) }
    };
    String::from_utf8_lossy(&printed).lines().filter_map(read).collect()
}

/// Reads a process's state and its parent. A zombie has ended, and only waits to be collected.
fn living_process(id: i32, state_and_parent: &str) -> Option<Process> {
    let mut fields = state_and_parent.split_whitespace();
    let is_zombie = fields.next()?.starts_with('Z');
    let parent = fields.next()?.parse().ok()?;
    (!is_zombie).then_some(Process { id, parent })
}
