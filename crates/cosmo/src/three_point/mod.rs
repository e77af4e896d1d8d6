//! The Gaussian covariance of the multipoles of the isotropic three-point correlation function
//! (Slepian & Eisenstein 2015, arXiv:1506.02040):
//!
//! ```text
//! Cov_ℓℓ′(r₁, r₂; r₁′, r₂′) = 4π/V (2ℓ+1)(2ℓ′+1)(−1)^(ℓ+ℓ′) ∫ r²dr Σ_L (2L+1) (ℓ ℓ′ L; 0 0 0)²
//!     × { (−1)^L ξ(r) [f_Lℓℓ′(r; r₁, r₁′) f_Lℓℓ′(r; r₂, r₂′) + 1 exchange]
//!       + (−1)^((ℓ+ℓ′+L)/2) [f_ℓℓ(r; r₁) f_ℓ′ℓ′(r; r₁′) f_Lℓℓ′(r; r₂, r₂′) + 3 exchanges] }
//! ```

mod field;
mod panels;
mod radial;

use crate::check::{self, require};
use crate::{Output, Survey, Warning, tails};
use besselrot::{Control, End, Error, Factor, Grid, Plan, Result, Source, Tails, limits};
use besselrot_problem::Weight;
use field::Field;
use panels::Panel;
use radial::MOST_WORKING_VALUES;

/// The tolerance of [`covariance3`] where none is given.
pub const COVARIANCE3_TOL: f64 = 1e-6;
/// The smoothing length that the program and the Python package give [`covariance3`] by default.
pub const COVARIANCE3_SMOOTH: f64 = 1.0;

/// The Bessel integrals need two digits more than the result, and the engine stops at 1e-12.
const MIN_TOL: f64 = 1e-10;
/// The shares of the tolerance. The estimate for the radial integral is the error of the Gauss
/// rule, far above that of the rule that is used.
const INTEGRAL_SHARE: f64 = 0.01;
const RADIAL_SHARE: f64 = 0.5;
/// Blocks are converged together, to share Bessel values, until a panel's part holds this many
/// values or they need this many triples. The first bounds memory, the second the wait for Ctrl-C.
const GROUP_VALUES: usize = 200_000;
const GROUP_TRIPLES: u32 = 128;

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
    check::highest(ell)?;
    require!(bias.is_finite(), "the bias must be finite, not {bias}");
    require!(
        (MIN_TOL..=limits::MAX_TOL).contains(&tol),
        "tol must lie from {MIN_TOL:e} to {:e} for the three-point covariance, not {tol:e}",
        limits::MAX_TOL
    );
    let edges = bins.edges().ok_or_else(|| {
        Error::Invalid("the three-point covariance needs bins, not single radii".into())
    })?;
    let pairs = bins.len() * bins.len();
    let shape = [vec![ell.len(); 2], vec![bins.len(); 4]].concat();
    let panels = Panel::cover(edges, source.smooth());
    if 4.0 * panels.len() as f64 * (pairs as f64).powi(2) > MOST_WORKING_VALUES {
        return Err(Error::Limit(format!(
            "the three-point covariance of {} bins is past the limit of 4 GB of working memory; \
             use fewer bins",
            bins.len()
        )));
    }
    let mut values = check::zeros(&shape)?;

    let (mut sources, tails) = with_settled_tails(source, ell, bins)?;
    let mut weights = vec![bias * bias];
    if survey.shot_noise > 0.0 {
        sources.push(white_noise(source.smooth())?);
        weights.push(survey.shot_noise);
    }
    let field = Field {
        sources,
        weights,
        bins,
        tol: integral_tol(tol, edges, source.smooth(), survey)?,
    };
    fill(
        &mut values,
        &field,
        ell,
        panels,
        RADIAL_SHARE * tol,
        control,
    )?;
    values.iter_mut().for_each(|value| *value /= survey.volume);

    // The inner radius runs far past any scale that matters, so it must not raise warnings.
    let lowest = Factor::new(ell.iter().copied().min().unwrap_or(0), bins.clone())?;
    let waiting = |_| control.report(1.0).is_ok();
    let probe = Plan::new(&[lowest.clone(), lowest], field.tol)?
        .execute_with(&field.sources[0], control.with_progress(&waiting))?;
    let warnings = probe.warnings().iter().cloned().map(Warning::Integral);
    Output::new(values, shape, tails, warnings.collect())
}

/// The source with one choice of tails for every integral, and what that choice is.
fn with_settled_tails(
    source: &Source,
    ell: &[u32],
    bins: &Grid,
) -> Result<(Vec<Source>, [Tails; 2])> {
    let (top, point) = (check::highest(ell)?, Grid::points(&[1.0])?);
    let inner = |order: u32| Factor::new(order, point.clone());
    let outer = |order: u32| Factor::new(order, bins.clone());
    // One product of each kind. ξ converges worst at low k, and the last converges best.
    let extremes = [
        vec![inner(0)?],
        vec![inner(top)?, outer(top)?],
        vec![inner(2 * top)?, outer(top)?, outer(top)?],
    ];
    let mut sources = vec![source.clone()];
    let mut tails = tails::settle(&mut sources, &extremes)?;
    // The monopole holds ∫ ξ³ r²dr, which for P ∝ kⁿ diverges as ∫ k^(3n+5) dk does.
    let law = Weight::continuation(source, End::Low).filter(|_| tails[0] == Tails::PowerLaw);
    let exponent = law.map_or(0.0, |law| 3.0 * law.slope + 5.0);
    if ell.contains(&0) && exponent <= -1.0 + 1e-9 {
        if source.tails() == Tails::PowerLaw {
            let end = End::Low;
            return Err(Error::Divergent { end, exponent });
        }
        (sources[0], tails) = (source.clone().with_tails(Tails::Zero), [Tails::Zero; 2]);
    }
    Ok((sources, tails))
}

/// The tolerance of each Bessel integral. The engine's scale counts a bin as its middle radius, and
/// so exceeds a binned integral of white noise by about the bin's width over the smoothing length.
fn integral_tol(tol: f64, edges: &[f64], smooth: f64, survey: &Survey) -> Result<f64> {
    let widest = edges.windows(2).map(|e| e[1] - e[0]).fold(0.0, f64::max);
    let excess = if smooth > 0.0 { widest / smooth } else { 0.0 };
    let wanted = INTEGRAL_SHARE * tol / (INTEGRAL_SHARE * excess).max(1.0);
    if wanted < 0.5 * limits::MIN_TOL && survey.shot_noise > 0.0 {
        return Err(Error::Tolerance(format!(
            "a bin is {excess:.0} smoothing lengths wide, too many for the shot noise at this tol; \
             smooth more, use narrower bins or loosen tol"
        )));
    }
    Ok(wanted.max(limits::MIN_TOL))
}

/// Adds V Cov to `values`, one group of blocks after another.
fn fill(
    values: &mut [f64],
    field: &Field<'_>,
    ell: &[u32],
    mut panels: Vec<Panel>,
    tol: f64,
    control: Control<'_>,
) -> Result<()> {
    let (count, pairs) = (ell.len(), field.bins.len().pow(2));
    let square = pairs * pairs;
    let place = |[l, m]: [u32; 2]| {
        let index = |order: u32| ell.iter().take_while(|other| **other != order).count();
        (index(l) * count + index(m)) * square
    };
    // The blocks on the diagonal come first, since they set the scale of the others.
    let own = groups(ell.iter().map(|l| [*l; 2]), square);
    let others = (0..count).flat_map(|a| (0..a).map(move |b| [ell[a], ell[b]]));
    let groups = [own, groups(others, square)].concat();
    for (done, group) in groups.iter().enumerate() {
        let variances = |sum: &[f64], l: u32| {
            let block = match group.iter().position(|block| *block == [l; 2]) {
                Some(index) => &sum[index * square..],
                None => &values[place([l; 2])..],
            };
            block[..square].iter().step_by(pairs + 1).copied().collect()
        };
        let report = |part: f64| {
            control
                .report((done as f64 + part) / groups.len() as f64)
                .is_ok()
        };
        let control = control.with_progress(&report);
        let sum = radial::converge(field, group, &mut panels, tol, variances, control)?;
        for (&[l, m], block) in group.iter().zip(sum.chunks(square)) {
            let (start, mirror) = (place([l, m]), place([m, l]));
            for (index, value) in block.iter().enumerate() {
                let value = if l == m { 0.5 * value } else { *value };
                values[start + index] += value;
                values[mirror + index % pairs * pairs + index / pairs] += value;
            }
        }
    }
    Ok(())
}

/// Runs of these blocks, which hold `square` values each.
fn groups(blocks: impl Iterator<Item = [u32; 2]>, square: usize) -> Vec<Vec<[u32; 2]>> {
    let triples = |group: &[[u32; 2]]| group.iter().map(|[l, m]| l.min(m) + 1).sum::<u32>();
    let has_room = |group: &[[u32; 2]]| {
        (group.len() + 1) * square <= GROUP_VALUES && triples(group) < GROUP_TRIPLES
    };
    let mut groups: Vec<Vec<[u32; 2]>> = Vec::new();
    for block in blocks {
        match groups.last_mut() {
            Some(group) if has_room(group) => group.push(block),
            _ => groups.push(vec![block]),
        }
    }
    groups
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
