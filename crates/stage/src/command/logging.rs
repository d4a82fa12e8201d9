//! Shows messages and progress on standard error.
//!
//! Bistro's libraries never print. They emit `tracing` events, which this module turns into lines.
//! An event with the target `progress` and the fields `task`, `done` and `total` moves a progress
//! bar instead. The bar appears on a terminal once a task proves slow. If standard error is not a
//! terminal, a slow task prints a line now and then.

use std::fmt::Debug;
use std::io::{IsTerminal, Write};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use tracing::field::{Field, Visit};
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use super::warnings;

/// The target of the events that report progress.
const PROGRESS: &str = "progress";
/// How long a task runs before it gets a bar, so that quick tasks do not flicker.
const BAR_AFTER: Duration = Duration::from_millis(500);
/// The time between two lines of progress in a log file, which shows that a task is still running
/// without filling the log.
const LINE_EVERY: Duration = Duration::from_secs(30);

/// Starts to show events, each after the prefix `bistro NAME:`.
pub(super) fn start(name: &str, quiet: bool, verbose: u8) {
    let level = if quiet {
        Level::ERROR
    } else if verbose == 0 {
        Level::INFO
    } else {
        Level::DEBUG
    };
    let console = Console { prefix: format!("bistro {name}:"), level, task: Mutex::new(None) };
    // This fails if the program has a subscriber of its own, which it then keeps.
    _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(console));
}

/// The `tracing` layer that writes to standard error.
struct Console {
    prefix: String,
    /// The most detailed level that is shown.
    level: Level,
    /// The task that last reported progress, unless it has finished.
    task: Mutex<Option<Task>>,
}

/// A piece of work in progress.
struct Task {
    name: String,
    /// When the task began, or when its last line of progress was printed.
    since: Instant,
    bar: Option<ProgressBar>,
}

impl Drop for Task {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

impl Console {
    /// Prints a line in one write, so that the stages of a pipe do not mix their lines.
    fn print_line(&self, severity: &str, message: &str) {
        let line = format!("{} {severity}{message}\n", self.prefix);
        // If standard error fails, there is nowhere left to say so.
        _ = std::io::stderr().write_all(line.as_bytes());
    }

    fn show_progress(&self, current: &mut Option<Task>, event: EventFields) {
        let EventFields { text: name, done, total } = event;
        if done >= total {
            *current = None;
            return;
        }
        if current.as_ref().is_some_and(|task| task.name != name) {
            *current = None;
        }
        let task = current.get_or_insert_with(|| Task { name, since: Instant::now(), bar: None });

        let waited = task.since.elapsed();
        if waited > BAR_AFTER && std::io::stderr().is_terminal() {
            let bar = task.bar.get_or_insert_with(|| self.new_bar(&task.name, total));
            bar.set_length(total);
            bar.set_position(done);
        } else if waited > LINE_EVERY {
            self.print_line("", &format!("{}: {done} of {total}", task.name));
            task.since = Instant::now();
        }
    }

    fn new_bar(&self, task: &str, total: u64) -> ProgressBar {
        let style = ProgressStyle::with_template("{msg} [{bar:30}] {percent}%, {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar())
            .progress_chars("=> ");
        ProgressBar::new(total).with_style(style).with_message(format!("{} {task}", self.prefix))
    }
}

impl<S: Subscriber> Layer<S> for Console {
    fn enabled(&self, metadata: &Metadata, _: Context<S>) -> bool {
        let is_quiet = self.level == Level::ERROR;
        // A warning is kept for the summary even if it is not shown.
        *metadata.level() <= self.level.max(Level::WARN)
            || (metadata.target() == PROGRESS && !is_quiet)
    }

    fn on_event(&self, event: &Event, _: Context<S>) {
        let mut fields = EventFields::default();
        event.record(&mut fields);
        let mut task = self.task.lock().unwrap_or_else(PoisonError::into_inner);
        if event.metadata().target() == PROGRESS {
            self.show_progress(&mut task, fields);
            return;
        }

        let level = *event.metadata().level();
        if level == Level::WARN {
            warnings::keep(&fields.text);
        }
        if level > self.level {
            return;
        }

        // Dropping the task clears its bar, which the message would otherwise be printed over.
        *task = None;
        let severity = match level {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        };
        self.print_line(severity, &fields.text);
    }
}

/// What an event says.
#[derive(Default)]
struct EventFields {
    /// The message or the task's name, with any other fields as `name=value`.
    text: String,
    done: u64,
    total: u64,
}

impl Visit for EventFields {
    fn record_u64(&mut self, field: &Field, value: u64) {
        match field.name() {
            "done" => self.done = value,
            "total" => self.total = value,
            _ => self.record_debug(field, &value),
        }
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        // The debug form of a string would have quotes.
        self.record_debug(field, &format_args!("{value}"));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.text += &match field.name() {
            "message" | "task" => format!("{value:?}"),
            name => format!(" {name}={value:?}"),
        };
    }
}
