//! Arguments that every subcommand has: the tolerance, threads, and lists of integers.

use crate::console::Progress;
use besselrot::{Control, limits};
use std::str::FromStr;

#[derive(clap::Args)]
#[command(next_help_heading = "Accuracy and speed")]
pub struct RunArgs {
    /// Every value is within T × its scale, or the run fails; from 1e-12 to 1e-2 [default: 1e-8,
    /// and tighter where a value of one factor lies far below its scale]
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = tolerance)]
    pub tol: Option<f64>,

    /// Use at most N threads; the values do not depend on it [default: OMP_NUM_THREADS, or
    /// every core]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub threads: Option<usize>,
}

impl RunArgs {
    /// Runs `work` on the threads asked for, with a progress bar.
    pub fn execute<T>(&self, work: impl FnOnce(Control) -> T) -> T {
        self.perform("integrating", work)
    }

    /// The same, with the bar naming this task.
    pub fn perform<T>(&self, task: &'static str, work: impl FnOnce(Control) -> T) -> T {
        let bar = Progress::new(task);
        let progress = |fraction| {
            bar.set(fraction);
            true
        };
        let control = Control::default().with_threads(self.threads.unwrap_or(0));
        work(control.with_progress(&progress))
    }
}

fn tolerance(text: &str) -> Result<f64, String> {
    let tol = text
        .parse()
        .map_err(|_| "expected a number, such as 1e-8")?;
    limits::check_tol(tol).map_err(|error| error.to_string())
}

/// Whole numbers joined by commas, such as `0,2,4`. Never empty.
#[derive(Clone, Debug)]
pub struct Integers(pub Vec<u32>);

impl FromStr for Integers {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let integer = |word: &str| {
            let word = word.trim();
            word.parse().map_err(|_| {
                match !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit()) {
                    true => format!(
                        "{word} is past the limit of {} on orders",
                        limits::MAX_ORDER
                    ),
                    false => format!(
                        "{word:?} is not a whole number from 0; expected a list such as 0,2"
                    ),
                }
            })
        };
        text.split(',')
            .map(integer)
            .collect::<Result<_, _>>()
            .map(Self)
    }
}
