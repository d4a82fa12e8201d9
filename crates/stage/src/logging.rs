//! Messages and progress on standard error.
//!
//! Libraries emit `tracing` events. One with the target `progress` and the fields `task`, `done`
//! and `total` moves a progress bar, which appears on a terminal once a task proves slow. Away
//! from a terminal, a slow task prints a line now and then.

use std::fmt::Debug;
use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Map, Value};
use tracing::field::{Field, Visit};
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

const BAR_AFTER: Duration = Duration::from_millis(500);
const LINE_EVERY: Duration = Duration::from_secs(30);

pub(crate) fn start(name: &str, quiet: bool, verbose: u8) {
    let level = match (quiet, verbose) {
        (true, _) => Level::ERROR,
        (false, 0) => Level::INFO,
        (false, _) => Level::DEBUG,
    };
    let console = Console { prefix: format!("bistro {name}:"), level, task: Mutex::new(None) };
    // A program that has a subscriber of its own keeps it.
    _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(console));
}

/// The figures of a run, for people. Lists and zeros are left to `--json`.
pub(crate) fn one_line(stats: &Map<String, Value>) -> String {
    let shown = stats.iter().filter(|(key, value)| {
        !value.is_array() && !value.is_object() && **value != 0 && !key.ends_with("_before")
    });
    let figure = |(key, value): (&String, &Value)| {
        let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        // A ring's signature has a bit for every flip-flop.
        let value = value
            .get(..32)
            .filter(|_| value.len() > 40)
            .map_or(value.clone(), |start| format!("{start}..."));
        let name = key.trim_end_matches("_after");
        match stats.get(&format!("{name}_before")) {
            Some(before) => format!("{name} {before} -> {value}"),
            None => format!("{} {value}", key.replace('_', " ")),
        }
    };
    shown.map(figure).collect::<Vec<_>>().join(", ")
}

struct Console {
    prefix: String,
    level: Level,
    task: Mutex<Option<Task>>,
}

struct Task {
    name: String,
    since: Instant,
    bar: Option<ProgressBar>,
}

impl Drop for Task {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

impl Console {
    /// One write, so that the stages of a pipe do not mix their lines.
    fn say(&self, kind: &str, message: &str) {
        _ = std::io::stderr().write_all(format!("{} {kind}{message}\n", self.prefix).as_bytes());
    }

    fn advance(&self, task: &mut Option<Task>, Fields { text, done, total }: Fields) {
        task.take_if(|task| task.name != text || done >= total);
        if done >= total {
            return;
        }
        let task =
            task.get_or_insert_with(|| Task { name: text, since: Instant::now(), bar: None });
        let waited = task.since.elapsed();
        if waited > BAR_AFTER && std::io::stderr().is_terminal() {
            let bar = task.bar.get_or_insert_with(|| {
                let style = ProgressStyle::with_template("{msg} [{bar:30}] {percent}%, {eta} left");
                let style =
                    style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
                ProgressBar::new(total)
                    .with_style(style)
                    .with_message(format!("{} {}", self.prefix, task.name))
            });
            bar.set_length(total);
            bar.set_position(done);
        } else if waited > LINE_EVERY {
            self.say("", &format!("{}: {done} of {total}", task.name));
            task.since = Instant::now();
        }
    }
}

impl<S: Subscriber> Layer<S> for Console {
    fn enabled(&self, metadata: &Metadata, _: Context<S>) -> bool {
        *metadata.level() <= self.level
            || metadata.target() == "progress" && self.level > Level::ERROR
    }

    fn on_event(&self, event: &Event, _: Context<S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let mut task = self.task.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        if event.metadata().target() == "progress" {
            return self.advance(&mut task, fields);
        }
        *task = None;
        let kind = match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        };
        self.say(kind, &fields.text);
    }
}

#[derive(Default)]
struct Fields {
    /// The message, or the task.
    text: String,
    done: u64,
    total: u64,
}

impl Visit for Fields {
    fn record_u64(&mut self, field: &Field, value: u64) {
        match field.name() {
            "done" => self.done = value,
            "total" => self.total = value,
            _ => self.record_debug(field, &value),
        }
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.record_debug(field, &format_args!("{value}"));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.text += &match field.name() {
            "message" | "task" => format!("{value:?}"),
            name => format!(" {name}={value:?}"),
        };
    }
}
