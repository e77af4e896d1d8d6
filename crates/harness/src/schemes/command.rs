//! A program in any language, as a scheme.
//!
//! It is started once for each case, unless it offers to stay. Its replies may declare parameters.

use super::process::Process;
use super::protocol::{Parameters, Reply, Request};
use crate::{Grid, Problem, Refusal, Run, Scheme, families};
use anyhow::{Context, Result, ensure};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// A number takes about 25 bytes, or somewhat more on an indented line of its own.
const BYTES_A_VALUE: usize = 128;
const SPARE_BYTES: usize = 1 << 20;

/// A program's own timing is borne out if our clock exceeds it by no more than this for each number
/// that it reads or prints: about twice what Python's `json` takes.
const CARRYING_A_NUMBER: Duration = Duration::from_micros(2);
/// And if it is at least this share of our clock's time, so that no claim gains more than that.
const LEAST_OWN_SHARE: f64 = 0.5;

/// How long a program may take to say what its parameters are, start-up and compiling included.
const DESCRIBE_TIMEOUT: Duration = Duration::from_secs(60);

/// A scheme that is a program.
#[derive(Clone, Debug)]
pub struct Command {
    name: String,
    summary: String,
    words: Vec<String>,
    settings: Parameters,
    program: Arc<Program>,
}

/// What every setting of one program shares.
#[derive(Debug, Default)]
struct Program {
    /// The parameters of its first reply, with their defaults.
    declared: OnceLock<Vec<(&'static str, f64)>>,
    stays: AtomicBool,
    wants_spline: AtomicBool,
    cylindrical: AtomicBool,
    /// The processes that wait for a case: as many as have been needed at once.
    idle: Mutex<Vec<Process>>,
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
            settings: Parameters::new(),
            program: Arc::default(),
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

    /// The same, kept running from its first start. Otherwise that waits until a reply offers it.
    pub fn kept_alive(self) -> Self {
        let program = Arc::new(Program {
            stays: true.into(),
            ..Program::default()
        });
        Self { program, ..self }
    }

    /// The reply, and its time by our clock.
    fn ask(&self, request: &Request, deadline: Instant) -> Result<(Reply, Duration), Refusal> {
        let idle = || {
            self.program
                .idle
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        let waiting = idle().pop();
        let waiting = waiting.and_then(|mut process| process.is_waiting().then_some(process));
        let process = waiting.map_or_else(|| Process::start(&self.words), Ok);
        let mut process = process.map_err(Refusal::Failed)?;
        let text = serde_json::to_string(request)? + "\n";
        let most = SPARE_BYTES + BYTES_A_VALUE * request.size();
        let output = process.ask(text, self.program.stays.load(Relaxed), most, deadline);
        // After any fault the process is ended, so that a late reply is never taken for the next.
        let output = output.map_err(Refusal::Failed)?;
        let reply = Reply::parse(&output.text)?;
        self.program.stays.fetch_or(reply.keep_alive, Relaxed);
        self.program
            .wants_spline
            .fetch_or(reply.send_spline, Relaxed);
        self.program
            .cylindrical
            .fetch_or(reply.cylindrical, Relaxed);
        // `Scheme::parameters` needs names that last, and a program declares its few only once.
        let lasting = |(name, value): (String, f64)| (&*name.leak(), value);
        let declare = || reply.parameters.clone().into_iter().map(lasting).collect();
        self.program.declared.get_or_init(declare);
        if process.is_waiting() {
            idle().push(process);
        }
        Ok((reply, output.time))
    }

    /// Has the program declare its parameters, on a case that any program can answer.
    fn describe(&self) -> Result<()> {
        let problem = families::product(&families::camb()?, &[0, 0], &Grid::points(&[10.0])?)?;
        let mut request = Request::new(&problem);
        request.describe = true;
        match self.ask(&request, Instant::now() + DESCRIBE_TIMEOUT) {
            Ok(_) => Ok(()),
            Err(Refusal::Declined(why) | Refusal::Failed(why)) => Err(anyhow::Error::msg(why)),
        }
    }
}

impl Scheme for Command {
    fn name(&self) -> &str {
        &self.name
    }

    fn summary(&self) -> &str {
        &self.summary
    }

    fn program(&self) -> Option<&[String]> {
        Some(&self.words)
    }

    /// Only if a reply has said so: a program that ignores the key would give another integral.
    fn takes_cylindrical(&self) -> bool {
        let answered = self.program.declared.get().is_some() || self.describe().is_ok();
        answered && self.program.cylindrical.load(Relaxed)
    }

    /// None are known until the program has answered once.
    fn parameters(&self) -> Vec<(&'static str, f64)> {
        let declared = self.program.declared.get().into_iter().flatten();
        (declared.map(|(name, default)| (*name, *self.settings.get(*name).unwrap_or(default))))
            .collect()
    }

    fn with_parameter(&self, name: &str, value: f64) -> Result<Arc<dyn Scheme>, String> {
        let scheme = &self.name;
        if self.program.declared.get().is_none() {
            (self.describe())
                .map_err(|why| format!("cannot ask {scheme} for its parameters: {why}"))?;
        }
        let known: Vec<&str> = self.parameters().iter().map(|(name, _)| *name).collect();
        if !known.contains(&name) {
            return Err(format!(
                "{scheme} has no parameter {name:?}; its replies declare {}",
                if known.is_empty() {
                    "none".into()
                } else {
                    known.join(", ")
                }
            ));
        }
        if !value.is_finite() {
            return Err(format!("{name} must be finite: JSON cannot hold {value}"));
        }
        let mut changed = self.clone();
        changed.settings.insert(name.into(), value);
        Ok(Arc::new(changed))
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
        crate::blocks::check_points(problem)?;
        let mut request = Request::new(problem);
        request.parameters.clone_from(&self.settings);
        let has_spline = self.program.wants_spline.load(Relaxed);
        if has_spline {
            request.add_spline(problem.source());
        }
        let (reply, ours) = self.ask(&request, run.deadline())?;
        if reply.send_spline && !has_spline && !reply.is_answer() {
            return self.integrate(problem, run);
        }
        let numbers = request.source_numbers() + request.size();
        let carrying = CARRYING_A_NUMBER.mul_f64(numbers as f64);
        let least = (ours.saturating_sub(carrying)).max(ours.mul_f64(LEAST_OWN_SHARE));
        let own = reply
            .seconds
            .and_then(|s| Duration::try_from_secs_f64(s).ok());
        run.charge(
            own.filter(|own| (least..=ours).contains(own))
                .unwrap_or(ours),
        );
        reply.table()
    }
}
