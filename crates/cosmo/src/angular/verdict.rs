//! Which tails a multipole takes, whether its spectra have converged, and what to warn of.

use super::level::{ROUNDING, Request};
use super::parts::Used;
use super::power::{NOTABLE, Power};
use super::term::Term;
use crate::{Output, Warning, check};
use besselrot::{End, Error, Result};

/// The shares of the tolerance. The slowest convergence leaves an error equal to the last change,
/// so these and the separation's add up to about 1, and the errors to well under it.
const CHANGE_SHARE: f64 = 0.3;
const UNRESOLVED_SHARE: f64 = 0.3;
const INFRARED_SHARE: f64 = 0.1;
/// A table's slope is known to no better than this.
const SLOPE_MARGIN: f64 = 1e-9;

/// What lies beyond the table of P at one multipole, for each end and tracer.
#[derive(Clone)]
pub(super) struct Tails {
    /// Whether the power law converges.
    converges: [Vec<bool>; 2],
    pub(super) used: Used,
    /// The power of k with which the integrand in ln k falls towards k = 0.
    pub(super) low_rates: Vec<f64>,
}

impl Tails {
    pub(super) fn new(ell: u32, request: Request<'_>) -> Result<Self> {
        let (mut converges, mut used) = ([vec![], vec![]], [vec![], vec![]]);
        let mut low_rates = Vec::new();
        for (side, end) in [End::Low, End::High].into_iter().enumerate() {
            let beyond = request.power.ends[side];
            for terms in request.tracers {
                let live = terms.iter().filter(|term| is_live(term, ell));
                let (exponent, outward) = match end {
                    End::Low => (low_power(live, ell), -1.0),
                    End::High => (high_power(live), 1.0),
                };
                let exponent = exponent + beyond.slope;
                let finite = outward * (exponent + 1.0) < -SLOPE_MARGIN;
                if beyond.offered && !finite {
                    return Err(Error::Divergent { end, exponent });
                }
                converges[side].push(finite);
                used[side].push(finite && beyond.offered);
                low_rates.extend((end == End::Low).then_some(exponent + 1.0));
            }
        }
        Ok(Self {
            converges,
            used,
            low_rates,
        })
    }

    /// The slope of P above its table if any term can take that tail, and otherwise None.
    pub(super) fn high_slope(terms: &[Term], power: &Power<'_>) -> Option<f64> {
        let beyond = power.ends[1];
        let converges = |term| high_power([term].into_iter()) + beyond.slope < -1.0 - SLOPE_MARGIN;
        let mut scalar = terms.iter().filter(|term| is_live(term, 0));
        (beyond.offered && beyond.slope.is_finite() && scalar.all(converges))
            .then_some(beyond.slope)
    }
}

fn is_live(term: &Term, ell: u32) -> bool {
    term.kind.bessel.lead(ell).is_some() && term.rising_values().iter().any(|value| *value != 0.0)
}

/// The power of k in k² Δ²/P as k → 0.
fn low_power<'a>(terms: impl Iterator<Item = &'a Term>, ell: u32) -> f64 {
    let power = |term: &Term| Some(2.0 + 2.0 * (term.kind.bessel.lead(ell)? + term.kind.k_power));
    terms.filter_map(power).fold(f64::INFINITY, f64::min)
}

/// The same as k → ∞.
fn high_power<'a>(terms: impl Iterator<Item = &'a Term>) -> f64 {
    terms
        .map(Term::high_power)
        .fold(f64::NEG_INFINITY, f64::max)
}

/// The spectra at one multipole, with the estimates that judge them. Those are for each tracer.
#[derive(Clone)]
pub(super) struct Estimate {
    /// The matrix C.
    pub(super) spectra: Vec<f64>,
    /// C_aa with |P| for P.
    pub(super) scale: Vec<f64>,
    /// The C_aa that the tracer would have if P were everywhere as large as it gets.
    pub(super) ceiling: Vec<f64>,
    /// A bound on the errors that a comparison of levels could miss.
    pub(super) unresolved: Vec<f64>,
    /// The part of the scale below the lowest wavenumber.
    pub(super) infrared: Vec<f64>,
    /// The parts below and above the table of P, whether or not they are used.
    pub(super) beyond: [Vec<f64>; 2],
    /// The part that the spacing of P's rows leaves uncertain, and the k that adds most to it.
    pub(super) between: Vec<(f64, f64)>,
    /// Whether shells or jumps were integrated beyond the lattice.
    pub(super) has_far_part: bool,
}

/// How an estimate stands beside that from the level before.
pub(super) struct Verdict {
    /// The largest change, over what is allowed.
    pub(super) change: f64,
    /// Whether the other errors are allowed.
    pub(super) is_resolved: bool,
    /// Whether too much lies below the lowest wavenumber, and no finer level will mend that.
    pub(super) leaks: bool,
}

impl Verdict {
    pub(super) fn holds(&self) -> bool {
        self.is_resolved && self.change <= 1.0
    }
}

impl Estimate {
    /// The least C_aa that rounding lets a transform give to within `tol` of itself.
    fn floor(&self, tracer: usize, tol: f64) -> f64 {
        (ROUNDING / tol.max(1e-6)).powi(2) * self.ceiling[tracer]
    }

    pub(super) fn check_finite(&self) -> Result<()> {
        match self.spectra.iter().all(|value| value.is_finite()) {
            true => Ok(()),
            false => Err(check::overflow()),
        }
    }

    pub(super) fn judge(&self, old: &Estimate, tol: f64) -> Verdict {
        let count = self.scale.len();
        let scale = Vec::from_iter((0..count).map(|a| self.scale[a].max(self.floor(a, tol))));
        // On a coarse lattice the taper rings at the lowest wavenumber, but that falls with the step.
        let leaks = |a: &usize| self.infrared[*a] > INFRARED_SHARE * tol * scale[*a];
        let stays = |a: usize| (self.infrared[a] / old.infrared[a] - 1.0).abs() < 0.1;
        let resolved = |a| self.unresolved[a] <= UNRESOLVED_SHARE * tol * scale[a] && !leaks(&a);
        let change = |(i, (old, new)): (usize, (&f64, &f64))| match (old - new).abs() {
            0.0 => 0.0,
            change if change.is_nan() => f64::INFINITY,
            change => change / (scale[i / count].sqrt() * scale[i % count].sqrt()),
        };
        let changes = old
            .spectra
            .iter()
            .zip(&self.spectra)
            .enumerate()
            .map(change);
        Verdict {
            change: changes.fold(0.0, f64::max) / (CHANGE_SHARE * tol),
            is_resolved: (0..count).all(resolved),
            leaks: (0..count).filter(leaks).any(stays),
        }
    }
}

/// The result, from the tails and the last estimate at each multipole.
pub(super) fn conclude(
    request: Request<'_>,
    (tails, estimates): (&[Tails], &[Estimate]),
    tol: f64,
) -> Result<Output> {
    let count = request.tracers.len();
    let values = Vec::from_iter(estimates.iter().flat_map(|e| e.spectra.iter().copied()));
    let taken = [0, 1].map(|side| {
        let mut used = tails.iter().flat_map(|tails| &tails.used[side]);
        match (used.clone().any(|used| *used), used.all(|used| *used)) {
            (_, true) => besselrot::Tails::PowerLaw,
            (true, false) => besselrot::Tails::Auto,
            (false, false) => besselrot::Tails::Zero,
        }
    });
    let shape = vec![request.ell.len(), count, count];
    Output::new(
        values,
        shape,
        taken,
        warnings(request, tails, estimates, tol),
    )
}

fn warnings(
    request: Request<'_>,
    tails: &[Tails],
    estimates: &[Estimate],
    tol: f64,
) -> Vec<Warning> {
    let mut worst = [(NOTABLE, None); 2];
    let (mut faint, mut sparse) = (None::<(u32, usize)>, (NOTABLE, None));
    for ((&ell, tails), estimate) in request.ell.iter().zip(tails).zip(estimates) {
        for (a, terms) in request.tracers.iter().enumerate() {
            if !terms.iter().any(|term| is_live(term, ell)) {
                continue;
            }
            let floor = estimate.floor(a, tol);
            if estimate.scale[a] <= floor && faint.is_none_or(|(lowest, _)| ell < lowest) {
                faint = Some((ell, a));
            }
            let (part, k) = estimate.between[a];
            if part > sparse.0 * estimate.scale[a].max(floor) {
                sparse = (part / estimate.scale[a].max(floor), Some(k));
            }
            for (side, worst) in worst.iter_mut().enumerate() {
                let part = estimate.beyond[side][a];
                let size = match tails.converges[side][a] && part.is_finite() {
                    true => part / estimate.scale[a].max(floor).abs(),
                    false => f64::INFINITY,
                };
                if size > worst.0 {
                    *worst = (size, Some((ell, tails.used[side][a])));
                }
            }
        }
    }
    let leaning = worst.into_iter().zip([End::Low, End::High]);
    let leaning = leaning.filter_map(|((size, found), end)| {
        found.map(|(ell, extrapolated)| Warning::BeyondTable {
            end,
            extrapolated,
            ell,
            size,
        })
    });
    let faint = faint.map(|(ell, kernel)| Warning::BelowFloor { kernel, ell });
    let broken = (request.power.sources.iter()).find_map(|s| besselrot::Warning::of_breaks(s));
    let sparse = sparse
        .1
        .map(|k| besselrot::Warning::of_spacing(sparse.0, k));
    let between = broken.into_iter().chain(sparse).map(Warning::Integral);
    let kernels = of_kernels(request.tracers);
    leaning.chain(faint).chain(between).chain(kernels).collect()
}

/// The first kernel with a break, and the one whose rows are farthest apart for its shape.
fn of_kernels(tracers: &[Vec<Term>]) -> impl Iterator<Item = Warning> {
    let (mut broken, mut sparse, mut worst) = (None, None, NOTABLE);
    for (tracer, terms) in tracers.iter().enumerate() {
        for (term, doubts) in terms.iter().map(Term::doubts).enumerate() {
            let (in_redshift, (size, at)) = (doubts.in_redshift, doubts.spacing);
            if size > worst {
                worst = size;
                sparse = Some(Warning::SparseKernel {
                    tracer,
                    term,
                    in_redshift,
                    size,
                    at,
                });
            }
            if broken.is_none() && !doubts.breaks.is_empty() {
                let rows = doubts.breaks;
                broken = Some(Warning::BrokenKernel {
                    tracer,
                    term,
                    in_redshift,
                    rows,
                });
            }
        }
    }
    broken.into_iter().chain(sparse)
}
