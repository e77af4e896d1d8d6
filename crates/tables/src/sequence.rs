//! Numbers as a command line gives them: a list, or two ends and a count.

use crate::number::ends_a_group;
use std::str::FromStr;

/// How the numbers between two ends are placed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spacing {
    /// `lin:`
    Linear,
    /// `log:`
    Logarithmic,
    /// `bins:`
    Bins,
}

/// What the text says. Whether those numbers make sense is for the caller to judge.
#[derive(Clone, Debug, PartialEq)]
pub enum Sequence {
    /// `1,2.5,7`
    Listed(Vec<f64>),
    /// `lin:LO:HI:N` and the like.
    Spaced(Spacing, f64, f64, usize),
}

impl Sequence {
    /// The numbers of a list.
    pub fn list(text: &str) -> Result<Vec<f64>, String> {
        if text.split(',').skip(1).any(ends_a_group) {
            return Err("a comma seems to group thousands; write the number without it".into());
        }
        text.split(',').map(number).collect()
    }
}

impl FromStr for Sequence {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (spacing, rest) = match text.split_once(':') {
            Some(("lin", rest)) => (Spacing::Linear, rest),
            Some(("log", rest)) => (Spacing::Logarithmic, rest),
            Some(("bins", rest)) => (Spacing::Bins, rest),
            _ => return Self::list(text).map(Self::Listed),
        };
        let [lo, hi, count] = rest.split(':').collect::<Vec<_>>()[..] else {
            return Err("expected LO:HI:N after the first colon".into());
        };
        let (lo, hi, count) = (number(lo)?, number(hi)?, number(count)?);
        if count < 1.0 || count.fract() != 0.0 {
            return Err(format!("N must be a whole number from 1, not {count}"));
        }
        Ok(Self::Spaced(spacing, lo, hi, count as usize))
    }
}

fn number(word: &str) -> Result<f64, String> {
    (word.trim().parse()).map_err(|_| format!("{word:?} is not a number"))
}
