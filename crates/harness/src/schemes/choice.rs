//! How a command line names a scheme and sets its parameters.

use super::{Command, find};
use crate::Scheme;
use anyhow::{Context, Error, Result, bail, ensure};
use besselrot_problem::Grid;
use besselrot_tables::{Sequence, Spacing};
use std::sync::Arc;

/// More values than this are a slip of the keyboard.
const MOST_VALUES: usize = 1000;
const FORMS: &str = "the values are a list 1,2,4, lin:LO:HI:N or log:LO:HI:N";

/// A built-in scheme, or a program.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Origin {
    /// A built-in scheme; the command `schemes` lists them
    #[arg(
        value_name = "NAME",
        required_unless_present = "command",
        conflicts_with = "command"
    )]
    scheme: Option<String>,

    /// A program as the scheme; docs/programs.md says what it reads and prints
    #[arg(long, value_name = "'PROGRAM ARGS'")]
    command: Option<String>,

    /// The program's name in the results
    #[arg(long, default_value = "command", conflicts_with = "scheme")]
    name: String,

    /// The program answers one line with one line: keep it running from its first start
    #[arg(long, conflicts_with = "scheme")]
    keep_alive: bool,
}

impl Origin {
    /// The scheme with its default settings.
    pub fn scheme(&self) -> Result<Arc<dyn Scheme>> {
        let Some(line) = &self.command else {
            return find(self.scheme.as_deref().unwrap_or_default());
        };
        let command = Command::parse(&self.name, line)?;
        Ok(Arc::new(if self.keep_alive {
            command.kept_alive()
        } else {
            command
        }))
    }
}

/// A scheme and its settings.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Choice {
    #[command(flatten)]
    origin: Origin,

    /// Change a parameter; may be given more than once
    #[arg(long, value_name = "PARAM=VALUE")]
    set: Vec<String>,
}

impl Choice {
    /// The scheme with those settings.
    pub fn scheme(&self) -> Result<Arc<dyn Scheme>> {
        with_settings(self.origin.scheme()?, &self.set)
    }
}

/// The scheme with each `PARAM=VALUE` applied.
pub fn with_settings(mut scheme: Arc<dyn Scheme>, texts: &[String]) -> Result<Arc<dyn Scheme>> {
    for text in texts {
        scheme = match parse_assignment(text)? {
            (name, values) if values.len() == 1 => {
                scheme.with_parameter(name, values[0]).map_err(Error::msg)?
            }
            _ => bail!("--set {text} has more than one value; score --sweep takes several"),
        };
    }
    Ok(scheme)
}

/// `PARAM=VALUES`.
pub(crate) fn parse_assignment(text: &str) -> Result<(&str, Vec<f64>)> {
    let (name, values) = (text.split_once('='))
        .with_context(|| format!("{text:?} is not PARAM=VALUE: it has no ="))?;
    let sequence = values.parse().map_err(Error::msg);
    let values = match sequence.with_context(|| format!("in {text:?}, where {FORMS}"))? {
        Sequence::Listed(values) => values,
        Sequence::Spaced(spacing, lo, hi, count) => {
            ensure!(
                (2..=MOST_VALUES).contains(&count),
                "the count in {text:?} must be from 2 to {MOST_VALUES}"
            );
            ensure!(
                lo < hi && (hi - lo).is_finite() && (spacing != Spacing::Logarithmic || lo > 0.0),
                "the ends in {text:?} must be finite and rise, and be positive for log"
            );
            let (offset, grid) = match spacing {
                Spacing::Linear => (lo, Grid::linear(0.0, hi - lo, count)?),
                Spacing::Logarithmic => (0.0, Grid::logarithmic(lo, hi, count)?),
                Spacing::Bins => bail!("in {text:?}, {FORMS}"),
            };
            // So that log:64:1024:5 gives whole numbers.
            let tidy = |value: f64| format!("{value:.11e}").parse().unwrap_or(value);
            grid.radii().iter().map(|x| tidy(offset + x)).collect()
        }
    };
    ensure!(
        !values.iter().any(|v| v.is_nan()),
        "a value in {text:?} is not a number"
    );
    Ok((name.trim(), values))
}
