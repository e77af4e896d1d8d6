//! Standard error: messages, and progress where a person is watching.

use besselrot_tables::Remark;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::cell::OnceCell;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

/// Work shorter than this is over before a bar could be read.
const PATIENCE: Duration = Duration::from_millis(500);
const STEPS: f64 = 1000.0;

/// Prints a line. Unlike `eprintln!`, it survives a closed standard error.
pub fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub fn warn(message: impl Display) {
    say(format_args!("warning: {message}"));
}

pub fn remark(remarks: &[Remark]) {
    for remark in remarks {
        match remark {
            Remark::Note(note) => say(format_args!("note: {note}")),
            warning => warn(warning),
        }
    }
}

/// A bar that appears once the work has proved long, on a terminal only, and goes when dropped.
pub struct Progress {
    task: &'static str,
    /// None where nobody is watching.
    began: Option<Instant>,
    bar: OnceCell<ProgressBar>,
}

impl Progress {
    pub fn new(task: &'static str) -> Self {
        Self {
            task,
            began: io::stderr().is_terminal().then(Instant::now),
            bar: OnceCell::new(),
        }
    }

    pub fn set(&self, fraction: f64) {
        if self.began.is_none_or(|began| began.elapsed() < PATIENCE) {
            return;
        }
        let bar = self.bar.get_or_init(|| {
            let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {elapsed}");
            ProgressBar::new(STEPS as u64)
                .with_style(style.expect("the template is fixed"))
                .with_message(self.task)
                .with_finish(ProgressFinish::AndClear)
        });
        bar.set_position((fraction * STEPS) as u64);
    }
}
