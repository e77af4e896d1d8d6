//! Shells and bins, whose spectra are sums of 4π f_ℓℓ. The one-dimensional oracle gives those with
//! their tails, however slowly they converge.

use crate::{Function, Term, samples};
use besselrot_judge::Sample;
use besselrot_problem::{Error, Factor, Grid, Problem, Result, Source};
use rayon::prelude::*;
use std::f64::consts::PI;

/// The spectra of tracers made of shells and of [`Term::bin`]s, with j, j′ or j″. The axes are
/// ℓ, a, b.
pub fn by_pairs(ell: &[u32], source: &Source, tracers: &[Vec<Term>]) -> Result<Vec<Sample>> {
    if tracers.iter().flatten().any(|term| term.transfer.is_some()) {
        return Err(Error::Invalid("the sums of pairs take no transfer".into()));
    }
    let count = tracers.len();
    // The place of the same spectrum with its tracers exchanged.
    let mirror = |i: usize| i - i % (count * count) + i % count * count + i / count % count;
    let entry = |index: usize| {
        let (ell, mut sum) = (ell[index / (count * count)], (0.0, 0.0));
        if mirror(index) < index {
            return Ok(sum);
        }
        for first in &tracers[index / count % count] {
            for second in &tracers[index % count] {
                let ((one, weight), (other, by)) = (factor(ell, first)?, factor(ell, second)?);
                let source = source
                    .clone()
                    .with_k_power(first.k_power + second.k_power)?;
                let f = besselrot_romberg::reference(
                    &Problem::new(source, vec![one, other])?,
                    &[0, 0],
                )?;
                let weight = 4.0 * PI * weight * by;
                sum = (sum.0 + weight * f.value, sum.1 + weight.abs() * f.bound);
            }
        }
        Ok(sum)
    };
    let entries = (0..ell.len() * count * count).into_par_iter().map(entry);
    let entries: Vec<(f64, f64)> = entries.collect::<Result<_>>()?;
    let filled = (0..entries.len()).map(|index| entries[index.min(mirror(index))]);
    let (values, bounds): (Vec<f64>, Vec<f64>) = filled.unzip();
    Ok(samples(&values, &bounds, count))
}

/// The term as a factor, and its weight.
fn factor(ell: u32, term: &Term) -> Result<(Factor, f64)> {
    let refusal =
        || Error::Invalid("only shells and bins with j, j′ or j″ are sums of pairs".into());
    let Function::Derivative(derivative) = term.function else {
        return Err(refusal());
    };
    let (grid, weight) = match term.chi[..] {
        [at] => (Grid::points(&[at])?, term.values[0]),
        [from, _, to] => {
            let unit = Term::bin(from, to, 1.0).values;
            let weight = term.values[2] / unit[2];
            let differs =
                |i: usize| (term.values[i] - weight * unit[i]).abs() > 1e-12 * term.values[2].abs();
            if (0..2).any(differs) {
                return Err(refusal());
            }
            (Grid::bins(&[from, to])?, weight)
        }
        _ => return Err(refusal()),
    };
    Ok((Factor::new(ell, grid)?.with_derivative(derivative)?, weight))
}
