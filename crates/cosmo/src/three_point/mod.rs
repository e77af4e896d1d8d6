//! The Gaussian covariance of the multipoles of the isotropic three-point correlation function
//! (Slepian & Eisenstein 2015, arXiv:1506.02040):
//!
//! ```text
//! Cov_ℓℓ′(r₁, r₂; r₁′, r₂′) = 4π/V (2ℓ+1)(2ℓ′+1)(−1)^(ℓ+ℓ′) ∫ r²dr Σ_L (2L+1) (ℓ ℓ′ L; 0 0 0)²
//!     × { (−1)^L ξ(r) [f_Lℓℓ′(r; r₁, r₁′) f_Lℓℓ′(r; r₂, r₂′) + 1 exchange]
//!       + (−1)^((ℓ+ℓ′+L)/2) [f_ℓℓ(r; r₁) f_ℓ′ℓ′(r; r₁′) f_Lℓℓ′(r; r₂, r₂′) + 3 exchanges] }
//! ```

mod block;
mod panels;

use crate::check::{self, require};
use crate::parallel::in_parallel;
use crate::{Output, Survey, Warning, tails};
use besselrot::{Control, Error, Factor, Grid, Plan, Result, Source, Tails, limits};
use block::{Field, diagonal};
use panels::Panel;

/// The tolerance of [`covariance3`] where none is given.
pub const COVARIANCE3_TOL: f64 = 1e-6;
/// The smoothing length that the program and the Python package give [`covariance3`] by default.
pub const COVARIANCE3_SMOOTH: f64 = 1.0;

/// The Bessel integrals need two digits more than the result, and the engine stops at 1e-12.
const MIN_TOL: f64 = 1e-10;
/// The most values held for one block while it converges: 4 GB.
const MOST_WORKING_VALUES: f64 = 5e8;

/// The covariance of ζ_ℓ(r₁, r₂) = (2ℓ+1)⟨L_ℓ ζ⟩, with the axes ℓ, ℓ′, r₁, r₂, r₁′, r₂′.
///
/// The spectrum is (b²P + 1/n) e^(−k²σ²), with P, σ and the tails of P from `source`. Shot noise
/// needs σ > 0. The integral over r is converged to `tol` of the root of the two variances.
pub fn covariance3(
    ell: &[u32],
    bins: &Grid,
    source: &Source,
    bias: f64,
    survey: &Survey,
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    check::plain(source)?;
    check::distinct(ell)?;
    let top = check::highest(ell)?;
    require!(bias.is_finite(), "the bias must be finite, not {bias}");
    require!(
        (MIN_TOL..=limits::MAX_TOL).contains(&tol),
        "tol must lie from {MIN_TOL:e} to {:e} for the three-point covariance, not {tol:e}",
        limits::MAX_TOL
    );
    let edges = bins.edges().ok_or_else(|| {
        Error::Invalid("the three-point covariance needs bins, not single radii".into())
    })?;
    let (count, pairs) = (ell.len(), bins.len() * bins.len());
    let shape = [vec![count; 2], vec![bins.len(); 4]].concat();
    let panels = Panel::cover(edges, source.smooth());
    if 4.0 * panels.len() as f64 * (pairs as f64).powi(2) > MOST_WORKING_VALUES {
        return Err(Error::Limit(format!(
            "the three-point covariance of {} bins is past the limit of 4 GB of working memory; \
             use fewer bins",
            bins.len()
        )));
    }
    let mut values = check::zeros(&shape)?;

    let mut sources = vec![source.clone()];
    let point = Grid::points(&[1.0])?;
    let inner = |order: u32| Factor::new(order, point.clone());
    let factor = |order: u32| Factor::new(order, bins.clone());
    // One product of each kind. ξ converges worst at low k, and the last converges best.
    let extremes = [
        vec![inner(0)?],
        vec![inner(top)?, factor(top)?],
        vec![inner(2 * top)?, factor(top)?, factor(top)?],
    ];
    let tails = tails::settle(&mut sources, &extremes)?;
    let mut weights = vec![bias * bias];
    if survey.shot_noise > 0.0 {
        sources.push(white_noise(source.smooth())?);
        weights.push(survey.shot_noise);
    }
    let field = Field {
        sources,
        weights,
        bins,
        panels,
        tol,
    };

    // The blocks on the diagonal come first, since they set the scale of the others.
    let others: Vec<(usize, usize)> = (0..count)
        .rev()
        .flat_map(|a| (0..a).rev().map(move |b| (a, b)))
        .collect();
    let split = count as f64 / (count + others.len()) as f64;
    let own = blocks(control, (0.0, split), count, |a, control| {
        field.block([ell[a]; 2], None, control)
    })?;
    let variances: Vec<Vec<f64>> = own.iter().map(|block| diagonal(block)).collect();
    let cross = blocks(control, (split, 1.0), others.len(), |index, control| {
        let (a, b) = others[index];
        let variances = [&variances[a][..], &variances[b]];
        field.block([ell[a], ell[b]], Some(variances), control)
    })?;
    let places = (0..count).map(|a| (a, a)).chain(others);
    for ((a, b), block) in places.zip(own.into_iter().chain(cross)) {
        for (index, value) in block.into_iter().enumerate() {
            let (row, column) = (index / pairs, index % pairs);
            let value = match a == b {
                true => 0.5 * value / survey.volume,
                false => value / survey.volume,
            };
            values[((a * count + b) * pairs + row) * pairs + column] += value;
            values[((b * count + a) * pairs + column) * pairs + row] += value;
        }
    }

    // The inner radius runs far past any scale that matters, so it must not raise warnings.
    let lowest = factor(ell.iter().copied().min().unwrap_or(0))?;
    let waiting = |_| control.report(1.0).is_ok();
    let probe = Plan::new(&[lowest.clone(), lowest], field.integral_tol())?
        .execute_with(&field.sources[0], control.with_progress(&waiting))?;
    let warnings = probe.warnings().iter().cloned().map(Warning::Integral);
    Output::new(values, shape, tails, warnings.collect())
}

/// Runs one task for each block, over this `range` of the progress bar.
fn blocks(
    control: Control<'_>,
    range: (f64, f64),
    count: usize,
    task: impl Fn(usize, Control<'_>) -> Result<Vec<f64>> + Sync,
) -> Result<Vec<Vec<f64>>> {
    let report = |done: f64| control.report(range.0 + (range.1 - range.0) * done).is_ok();
    if count == 1 {
        // A lone block passes the threads on to the engine.
        return Ok(vec![task(0, control.with_progress(&|_| report(0.0)))?]);
    }
    in_parallel(control.with_progress(&report), count, |index| {
        task(index, Control::default().with_threads(1))
    })
}

/// e^(−k²σ²) on the whole k axis.
fn white_noise(smooth: f64) -> Result<Source> {
    require!(
        smooth > 0.0,
        "shot noise in the three-point covariance needs a smoothing length above 0"
    );
    let k = [1e-3, 1e-2, 1e-1, 1.0, 10.0].map(|x| x / smooth);
    (Source::from_table(&k, &[1.0; 5])?.with_tails(Tails::PowerLaw)).with_smooth(smooth)
}
