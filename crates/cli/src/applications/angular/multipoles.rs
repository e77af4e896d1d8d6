//! `--ell` of `angular`, where lists are long.

use crate::console;
use crate::failure::{Failure, Result};
use crate::options::Integers;
use besselrot::Grid;
use besselrot_cosmo::MAX_MULTIPOLE;
use besselrot_tables::{Columns, Sequence, Spacing};
use std::{path::PathBuf, str::FromStr};

const FORMS: &str =
    "multipoles are a list such as 2,3,10 or 2:100, log:LO:HI:N, lin:LO:HI:N or @FILE";
/// Ten for each order that there is. More could only repeat.
const MOST_SPACED: usize = 10 * MAX_MULTIPOLE as usize;

#[derive(Clone, Debug)]
pub enum Multipoles {
    Listed(Vec<u32>),
    File(PathBuf),
}

impl FromStr for Multipoles {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let orders = match text.split_once(':') {
            _ if text.starts_with('@') => return Ok(Self::File(text[1..].into())),
            Some(("log" | "lin", _)) => spaced(text),
            _ => (text
                .split(',')
                .map(range)
                .collect::<std::result::Result<Vec<_>, _>>())
            .map(|all| all.concat()),
        };
        orders
            .map(Self::Listed)
            .map_err(|cause| format!("{cause}; {FORMS}"))
    }
}

impl Multipoles {
    /// The file that they are read from.
    pub fn file(&self) -> Option<PathBuf> {
        match self {
            Self::Listed(_) => None,
            Self::File(path) => Some(path.clone()),
        }
    }

    pub fn read(&self) -> Result<Vec<u32>> {
        let path = match self {
            Self::Listed(orders) => return Ok(orders.clone()),
            Self::File(path) => path,
        };
        let read = || {
            let table = Columns::read(path)?;
            console::remark(table.remarks());
            let whole = |value: f64| order(value).map_err(besselrot::Error::Invalid);
            table
                .list()?
                .into_iter()
                .map(whole)
                .collect::<besselrot::Result<_>>()
        };
        read().map_err(|error| Failure::from(error).of(format_args!("--ell @{}", path.display())))
    }
}

fn order(value: f64) -> std::result::Result<u32, String> {
    match value {
        _ if value < 0.0 || value.fract() != 0.0 => {
            Err(format!("{value} is not a whole number from 0"))
        }
        _ if value > f64::from(MAX_MULTIPOLE) => Err(format!(
            "the multipole {value} is past the limit of {}",
            MAX_MULTIPOLE
        )),
        _ => Ok(value as u32),
    }
}

/// One order, or LO:HI with both ends.
fn range(word: &str) -> std::result::Result<Vec<u32>, String> {
    let one = |word: &str| order(word.parse::<Integers>()?.0[0].into());
    let (lo, hi) = word.split_once(':').unwrap_or((word, word));
    match (one(lo)?, one(hi)?) {
        (lo, hi) if lo <= hi => Ok((lo..=hi).collect()),
        _ => Err(format!("the range {word} must rise")),
    }
}

/// The nearest whole numbers, each once.
fn spaced(text: &str) -> std::result::Result<Vec<u32>, String> {
    let Sequence::Spaced(spacing, lo, hi, count @ ..=MOST_SPACED) = text.parse()? else {
        return Err(format!("N must be at most {MOST_SPACED}"));
    };
    let (lo, hi) = (f64::from(order(lo)?), f64::from(order(hi)?));
    let grid = match spacing {
        Spacing::Logarithmic if lo * hi == 0.0 => return Err("log: cannot reach 0".into()),
        Spacing::Logarithmic => Grid::logarithmic(lo, hi, count),
        _ => Grid::linear(lo, hi, count),
    };
    let values = grid.map_err(|error| error.to_string())?.radii();
    let mut orders = Vec::from_iter(values.iter().map(|value| value.round() as u32));
    orders.dedup();
    Ok(orders)
}
