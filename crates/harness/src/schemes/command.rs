//! A program in any language, as a scheme.
//!
//! It is started once for each case, reads one JSON object from standard input, and prints
//! `{"values": […], "seconds": …}` or `{"declined": "why"}`.

use super::process;
use crate::{Problem, Refusal, Run, Scheme};
use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde_json::json;

/// A number takes about 25 bytes, or somewhat more on an indented line of its own.
const BYTES_A_VALUE: usize = 128;
const SPARE_BYTES: usize = 1 << 20;

/// A scheme that is a program.
#[derive(Clone, Debug)]
pub struct Command {
    name: String,
    summary: String,
    words: Vec<String>,
}

#[derive(Deserialize)]
struct Reply {
    values: Option<Vec<Option<f64>>>,
    seconds: Option<f64>,
    declined: Option<String>,
}

impl Command {
    /// The scheme `name`, which runs the program that is the first of `words` with the rest as its
    /// arguments.
    pub fn new(name: &str, words: impl IntoIterator<Item = impl Into<String>>) -> Result<Self> {
        let words: Vec<String> = words.into_iter().map(Into::into).collect();
        ensure!(
            !words.is_empty(),
            "the command is empty; give 'PROGRAM ARGS'"
        );
        ensure!(!name.trim().is_empty(), "the scheme's name is empty");
        Ok(Self {
            name: name.into(),
            summary: format!("the program {}", words.join(" ")),
            words,
        })
    }

    /// The same from one line, split into words by a shell's rules for quotes. No shell runs, so
    /// nothing is expanded.
    pub fn parse(name: &str, line: &str) -> Result<Self> {
        let words = shlex::split(line);
        Self::new(
            name,
            words.with_context(|| format!("the command {line:?} has an open quote"))?,
        )
    }

    /// The same with this line on what it does, in place of the command line.
    pub fn with_summary(self, summary: &str) -> Self {
        let summary = summary.into();
        Self { summary, ..self }
    }
}

impl Scheme for Command {
    fn name(&self) -> &str {
        &self.name
    }

    fn summary(&self) -> &str {
        &self.summary
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
        crate::blocks::check_plain(problem)?;
        let (source, factors) = (problem.source(), problem.factors());
        let request = json!({
            "k": source.k(),
            "p": source.p(),
            "ell": factors.iter().map(|f| f.order()).collect::<Vec<_>>(),
            "r": factors.iter().map(|f| f.grid().radii()).collect::<Vec<_>>(),
            "k_power": source.k_power(),
            "source_power": source.source_power(),
            "smooth": source.smooth(),
            "tails": source.tails().to_string(),
            "tol": problem.tol(),
        });
        let most = SPARE_BYTES + BYTES_A_VALUE * problem.shape().iter().product::<usize>();
        let output = process::run(&self.words, format!("{request}\n"), most, run.deadline());
        let reply = parse(&output.map_err(Refusal::Failed)?)?;
        if let Some(seconds) = reply.seconds {
            run.report_seconds(seconds);
        }
        match (reply.declined, reply.values) {
            (Some(reason), _) => Err(Refusal::Declined(process::excerpt(&reason))),
            (None, Some(values)) => Ok(values.iter().map(|v| v.unwrap_or(f64::NAN)).collect()),
            (None, None) => Err(Refusal::Failed(
                "its reply has neither \"values\" nor \"declined\"".into(),
            )),
        }
    }
}

fn parse(output: &str) -> Result<Reply, Refusal> {
    if output.trim().is_empty() {
        return Err(Refusal::Failed("it printed nothing".into()));
    }
    // JSON has no word for these, but Python, C and Fortran print them all the same.
    let words = ["-Infinity", "Infinity", "-inf", "inf", "-nan", "nan", "NaN"];
    let nulled = || {
        words
            .iter()
            .fold(output.to_owned(), |text, word| text.replace(word, "null"))
    };
    let object = |text: &str| {
        let map: serde_json::Map<String, serde_json::Value> = serde_json::from_str(text)?;
        serde_json::from_value::<Reply>(map.into())
    };
    object(output)
        .or_else(|_| object(&nulled()))
        .map_err(|error| {
            Refusal::Failed(format!(
                "its output is not one JSON object with a flat list of values ({}); it starts: {}",
                process::excerpt(&error.to_string()),
                process::excerpt(output)
            ))
        })
}
