//! The three-point covariance.

use super::{BIAS, Finding, correlation, relative, survey};
use crate::measure::timed;
use crate::report::Context;
use anyhow::Result;
use besselrot::{Control, Grid};
use besselrot_cosmo::{COVARIANCE3_SMOOTH, COVARIANCE3_TOL, covariance3};

pub(super) fn run(cx: &Context) -> Result<Finding> {
    let (top, count) = if cx.is_quick() { (2, 5) } else { (10, 10) };
    let bins = Grid::even_bins(0.0, 20.0 * count as f64, count)?;
    let source = cx.source().clone().with_smooth(COVARIANCE3_SMOOTH)?;
    let run = |ell: &[u32], tol| {
        covariance3(
            ell,
            &bins,
            &source,
            BIAS,
            &survey()?,
            tol,
            Control::default(),
        )
    };
    let (ell, square) = (Vec::from_iter(0..=top), count * count);
    let (found, time) = timed(|| run(&ell, COVARIANCE3_TOL))?;
    let at = |(a, p): (usize, usize), (b, q): (usize, usize)| {
        found.values()[((a * ell.len() + b) * square + p) * square + q]
    };
    let mut error = 0.0f64;
    for (index, wanted) in run(&[0, top], 0.01 * COVARIANCE3_TOL)?
        .values()
        .iter()
        .enumerate()
    {
        let (block, last) = (index / (square * square), top as usize);
        let (i, j) = (
            (block / 2 * last, index / square % square),
            (block % 2 * last, index % square),
        );
        error = error.max(relative((at(i, j) - wanted).abs(), at(i, i), at(j, j)));
    }
    let pairs: Vec<usize> = (0..square).filter(|p| p / count <= p % count).collect();
    let row = |i: usize| (i / pairs.len(), pairs[i % pairs.len()]);
    Ok(Finding {
        size: format!("ℓ = 0…{top} and {count} bins from 0 to {}", 20 * count),
        time,
        error,
        panel: correlation("Three-point, ℓ = 0, 1, 2", 3 * pairs.len(), |i, j| {
            at(row(i), row(j))
        }),
    })
}
