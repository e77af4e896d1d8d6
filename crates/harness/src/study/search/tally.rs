//! What became of many problems.

use super::probe::Answer;
use std::fmt;

/// Counts of problems, by what became of them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tally {
    /// For each problem whose values were confirmed or wrong, its largest error over the tolerance.
    pub errors: Vec<f64>,
    /// Problems with a wrong value.
    pub wrong: usize,
    /// Problems on which the oracle could not say.
    pub not_confirmed: usize,
    /// Refusals of problems that the oracle does with ease.
    pub needless: usize,
    /// Refusals that may be fair.
    pub refused: usize,
    /// Problems that the scheme is not meant for.
    pub declined: usize,
    /// Problems on which the scheme ran out of time.
    pub out_of_time: usize,
    /// Problems whose integral diverges.
    pub void: usize,
}

impl Tally {
    pub(crate) fn add(&mut self, answer: &Answer) {
        self.errors.extend(answer.height());
        *match answer {
            Answer::Right(_) => return,
            Answer::Wrong(_) => &mut self.wrong,
            Answer::NotConfirmed => &mut self.not_confirmed,
            Answer::Needless(..) => &mut self.needless,
            Answer::Refused(_) => &mut self.refused,
            Answer::Declined(_) => &mut self.declined,
            Answer::OutOfTime => &mut self.out_of_time,
            Answer::Void => &mut self.void,
        } += 1;
    }

    /// Each kind of outcome in words, with its count.
    fn outcomes(&self) -> [(&'static str, usize); 8] {
        [
            ("right", self.errors.len() - self.wrong),
            ("wrong", self.wrong),
            ("not confirmed", self.not_confirmed),
            ("refused though doable", self.needless),
            ("refused, perhaps fairly", self.refused),
            ("declined", self.declined),
            ("out of time", self.out_of_time),
            ("divergent", self.void),
        ]
    }

    /// The number of problems.
    pub fn tried(&self) -> usize {
        self.outcomes().iter().map(|(_, count)| count).sum()
    }

    /// The largest error over the tolerance.
    pub fn worst(&self) -> f64 {
        self.errors.iter().copied().fold(0.0, f64::max)
    }

    /// The error over the tolerance that this share of the problems stay within.
    pub(crate) fn quantile(&self, share: f64) -> f64 {
        let mut errors = self.errors.clone();
        errors.sort_by(f64::total_cmp);
        let rank = (share * errors.len() as f64).ceil() as usize;
        errors
            .get(rank.saturating_sub(1))
            .copied()
            .unwrap_or(f64::NAN)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let met = self.outcomes().into_iter().filter(|(_, count)| *count > 0);
        let said: Vec<String> = met.map(|(what, count)| format!("{count} {what}")).collect();
        f.write_str(&said.join("; "))
    }
}
