//! One problem put to a scheme, and the answer put to the oracle.

use super::quarry::Quarry;
use super::trial::{Trial, part};
use crate::measure::{suspects, timer::run_once};
use crate::{Problem, Refusal, Sample};
use anyhow::Result;
use besselrot_judge::{Judgement, compare};
use besselrot_problem::{Error, Interpolation};
use besselrot_romberg::{index_of, references, second_opinions};
use std::time::{Duration, Instant};

/// A table of at most this many values is checked whole. Its values share their Bessel functions,
/// so that costs about what a sample of a large table does.
const MOST_WHOLE: usize = 36;
/// The values checked in a larger table.
const SAMPLE: usize = 12;
/// The values checked where each costs the oracle a good part of a second.
const DEAR_SAMPLE: usize = 4;
/// That is so from this order, or this many factors.
const DEAR: (u32, usize) = (300, 6);

/// A value that two settings of the oracle find wrong.
#[derive(Clone, Debug)]
pub struct Miss {
    /// Its index in the table.
    pub index: Vec<usize>,
    /// Its error over the tolerance.
    pub excess: f64,
    /// The value, the truth and the place, in words.
    pub text: String,
}

/// What became of one problem.
#[derive(Clone, Debug)]
pub enum Answer {
    /// Every value checked is confirmed, and the largest error is this share of the tolerance.
    Right(f64),
    Wrong(Miss),
    /// The oracle cannot reach the values, or is too unsure of them.
    NotConfirmed,
    /// The scheme fails, for this reason, on this problem, every value of which the oracle gives.
    Needless(String, Box<Trial>),
    /// The scheme fails for this reason, which may be a fair one.
    Refused(String),
    Declined(String),
    OutOfTime,
    /// The problem is invalid, or its integral diverges.
    Void,
}

impl Answer {
    /// What a climb tries to raise.
    pub fn height(&self) -> Option<f64> {
        match self {
            Answer::Right(share) => Some(*share),
            Answer::Wrong(miss) => Some(miss.excess),
            _ => None,
        }
    }
}

/// The answer, and the seconds that the scheme took by the wall clock.
pub fn probe(quarry: &Quarry, trial: &Trial, timeout: Duration) -> (Answer, f64) {
    let mut seconds = 0.0;
    let answer = attempt(quarry, trial, timeout, &mut seconds).unwrap_or(Answer::Void);
    (answer, seconds)
}

fn attempt(quarry: &Quarry, trial: &Trial, timeout: Duration, seconds: &mut f64) -> Result<Answer> {
    let problem = trial.problem()?;
    // Most divergences show in the tails alone, before any time is spent.
    let last: Vec<usize> = problem.shape().iter().map(|length| length - 1).collect();
    problem.weight_at(&last)?;
    let began = Instant::now();
    let (table, _) = run_once(&quarry.scheme(trial)?, &problem, timeout);
    *seconds = began.elapsed().as_secs_f64();
    Ok(match table {
        Ok(values) => match (check(trial, &problem, &values), quarry) {
            // A scheme is not told how to read a table with a break, so either way will do.
            (wrong @ Answer::Wrong(_), Quarry::Scheme(_))
                if !problem.source().breaks().is_empty() =>
            {
                let mut plain = trial.clone();
                plain.interpolation = Interpolation::Spline;
                match check(&plain, &plain.problem()?, &values) {
                    Answer::Wrong(_) => wrong,
                    excused => excused,
                }
            }
            (answer, _) => answer,
        },
        Err(Refusal::Declined(reason)) => Answer::Declined(reason),
        Err(_) if began.elapsed() >= timeout => Answer::OutOfTime,
        Err(Refusal::Failed(reason)) => {
            // Only a table that the oracle gives whole is known to be doable.
            let small = thinned(trial)?;
            if small == *trial {
                return Ok(weigh_refusal(trial, &problem, reason));
            }
            match probe(quarry, &small, timeout).0 {
                answer @ Answer::Needless(..) => answer,
                _ if reason.starts_with("panicked") => {
                    Answer::Needless(reason, trial.clone().into())
                }
                _ => Answer::Refused(reason),
            }
        }
    })
}

fn is_dear(trial: &Trial) -> bool {
    trial.highest_order() >= DEAR.0 || trial.grids.len() >= DEAR.1
}

/// The judged product alone, on few enough radii to be checked whole.
fn thinned(trial: &Trial) -> Result<Trial> {
    let mut small = trial.alone();
    let most = if is_dear(trial) {
        DEAR_SAMPLE
    } else {
        MOST_WHOLE
    };
    while small.size() > most {
        if let Some(grid) = small.grids.iter_mut().max_by_key(|grid| grid.len()) {
            *grid = part(grid, 0..grid.len(), 2)?;
        }
    }
    Ok(small)
}

fn weigh_refusal(trial: &Trial, problem: &Problem, reason: String) -> Answer {
    match besselrot_romberg::reference_table(problem) {
        Ok(truth) if truth.iter().all(|t| Sample::from(*t).is_doable(trial.tol)) => {
            Answer::Needless(reason, trial.clone().into())
        }
        Err(Error::Divergent { .. }) => Answer::Void,
        _ => Answer::Refused(reason),
    }
}

fn check(trial: &Trial, problem: &Problem, values: &[f64]) -> Answer {
    let (shape, size) = (problem.shape(), trial.size());
    if values.len() != size {
        return Answer::Wrong(Miss {
            index: vec![0; shape.len()],
            excess: f64::INFINITY,
            text: format!("it returned {} values, not {size}", values.len()),
        });
    }
    let count = match size {
        _ if is_dear(trial) => DEAR_SAMPLE,
        ..=MOST_WHOLE => size,
        _ => SAMPLE,
    };
    let positions = suspects(problem, values, count);
    let truth: Vec<Sample> = match references(problem, &positions) {
        Ok(found) => found.into_iter().map(Sample::from).collect(),
        Err(Error::Divergent { .. }) => return Answer::Void,
        Err(_) => return Answer::NotConfirmed,
    };
    let checked: Vec<f64> = positions.iter().map(|at| values[*at]).collect();
    let found = compare(&truth, &checked, trial.tol);
    let (at, truth) = (positions[found.at], truth[found.at]);
    match found.judgement {
        Judgement::Confirmed => Answer::Right(found.error / trial.tol),
        Judgement::Wrong if is_seconded(problem, at, truth, values[at]) => {
            let (index, excess) = (index_of(&shape, at), found.error / trial.tol);
            let radius = |(grid, i): (&crate::Grid, &usize)| grid.cell(*i).radius();
            let radii: Vec<f64> = trial.grids.iter().zip(&index).map(radius).collect();
            let text = format!(
                "at r = {radii:?} it gave {:e} for {:e}, an error of {excess:.3e} × tol",
                values[at], truth.value
            );
            Answer::Wrong(Miss {
                index,
                excess,
                text,
            })
        }
        _ => Answer::NotConfirmed,
    }
}

/// Whether the oracle, on other panels, agrees with itself and again finds the value wrong.
fn is_seconded(problem: &Problem, at: usize, first: Sample, value: f64) -> bool {
    second_opinions(problem, &[at]).is_ok_and(|found| {
        let (second, tol) = (Sample::from(found[0]), problem.tol());
        // The distance between the two opinions is a bound that owes nothing to either's model.
        let bound = second.bound.max((second.value - first.value).abs());
        Sample::new(second.value, bound, second.scale).judge(value, tol) == Judgement::Wrong
    })
}
