//! Angular power spectra with no Limber approximation:
//!
//! ```text
//! C_ℓ^ab = (2/π) ∫ k² dk Δ_a Δ_b,     Δ_a(k) = ∫ dχ K_a(χ) √P(k, χ) J(kχ)
//! ```
//!
//! The integral over χ comes first. It is a convolution in ln χ, so one FFT gives it at every k,
//! at a cost that grows neither with ℓ nor with kχ. The lattice is halved until two levels agree
//! and the detail that it cannot hold is too weak to matter.

mod kernels;
mod lattice;
mod level;
mod mellin;
mod power;

pub use kernels::Kernels;

use crate::parallel::in_parallel;
use crate::{Output, Warning, check};
use besselrot::{Control, End, Error, Result, Source, Tails, limits};
use level::{Estimate, Level, ROUNDING};
use power::Power;

/// The tolerance of [`angular`] where none is given.
pub const ANGULAR_TOL: f64 = 1e-4;

/// The first step in ln χ and ln k. A coarser one would only add levels that cost next to nothing.
const FIRST_STEP: f64 = 0.02;
/// The shares of the tolerance. The slowest convergence, that of a hard edge in white noise,
/// leaves an error equal to the last change, so these add up to well under 1.
const CHANGE_SHARE: f64 = 0.3;
const UNRESOLVED_SHARE: f64 = 0.3;
const SEPARATION_SHARE: f64 = 0.05;
const INFRARED_SHARE: f64 = 0.1;
/// The fraction of a spectrum beyond the table that earns a warning.
const LEANING: f64 = 1e-3;

/// C_ℓ for every pair of kernels, with the shape (multipoles, kernels, kernels).
///
/// `power` is one spectrum P(k), or one for each of the kernels' distances in the order in which
/// those were given. J is j_ℓ(x) for spin 0 and √((ℓ+2)!/(ℓ−2)!) j_ℓ(x)/x² for spin 2, whose
/// spectra are 0 below ℓ = 2. Every value is within `tol` × √(C_aa C_bb), unless a
/// [`Warning::BelowFloor`] says that a spectrum is zero to within rounding.
///
/// ```
/// use besselrot::{Control, Source};
/// use besselrot_cosmo::{ANGULAR_TOL, Kernels, angular};
///
/// // White noise gives ∫ K²/χ² dχ at every ℓ.
/// let power = Source::from_table(&[0.001, 0.01, 0.1, 1.0], &[1.0; 4])?;
/// let kernels = Kernels::new(&[100.0, 200.0, 300.0, 400.0], &[[0.0, 2.0, 2.0, 0.0]])?;
/// let spectra = angular(&[2, 1000], &[power], &kernels, ANGULAR_TOL, Control::default())?;
/// let [low, high] = spectra.values() else { unreachable!() };
/// assert!((low / high - 1.0).abs() < 1e-4);
/// # Ok::<(), besselrot::Error>(())
/// ```
pub fn angular(
    ell: &[u32],
    power: &[Source],
    kernels: &Kernels,
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    limits::check_tol(tol)?;
    check::highest(ell)?;
    let count = kernels.values.len();
    let shape = vec![ell.len(), count, count];
    let mut values = check::zeros(&shape)?;
    let mut sources: Vec<&Source> = power.iter().collect();
    if kernels.reversed {
        sources.reverse();
    }
    let power = Power::new(&sources, kernels.chi.len(), SEPARATION_SHARE * tol, control)?;
    let start = |ell: &u32| Multipole::new(*ell, kernels, &power);
    let mut multipoles = ell.iter().map(start).collect::<Result<Vec<_>>>()?;
    converge(&mut multipoles, kernels, &power, tol, control)?;

    let estimates = multipoles.iter().flat_map(|m| &m.estimate);
    for (values, estimate) in values.chunks_mut(count * count).zip(estimates) {
        values.copy_from_slice(&estimate.spectra);
    }
    let tails = [0, 1].map(|side| {
        let mut used = multipoles.iter().flat_map(|m| &m.used[side]);
        match (used.clone().any(|used| *used), used.all(|used| *used)) {
            (_, true) => Tails::PowerLaw,
            (true, false) => Tails::Auto,
            (false, false) => Tails::Zero,
        }
    });
    Output::new(values, shape, tails, warnings(&multipoles, kernels, tol))
}

/// The state of the work at one ℓ.
struct Multipole {
    ell: u32,
    /// For each end and kernel, whether the power law converges there, and whether it is used.
    converges: [Vec<bool>; 2],
    used: [Vec<bool>; 2],
    estimate: Option<Estimate>,
    settled: bool,
}

impl Multipole {
    fn new(ell: u32, kernels: &Kernels, power: &Power<'_>) -> Result<Self> {
        let (mut converges, mut used) = ([vec![], vec![]], [vec![], vec![]]);
        for (side, end) in [End::Low, End::High].into_iter().enumerate() {
            let beyond = power.ends[side];
            for (a, &spin) in kernels.spins.iter().enumerate() {
                let (exponent, outward) = match end {
                    End::Low => (2.0 + 2.0 * f64::from(ell.saturating_sub(spin)), -1.0),
                    End::High => (kernels.high_power(a), 1.0),
                };
                let exponent = exponent + beyond.slope;
                // A table's slope is known to no better than this margin.
                let finite = ell < spin || outward * (exponent + 1.0) < -1e-9;
                if power.insists && !finite {
                    return Err(Error::Divergent { end, exponent });
                }
                converges[side].push(finite);
                used[side].push(finite && beyond.offered);
            }
        }
        Ok(Self {
            ell,
            converges,
            used,
            estimate: None,
            settled: false,
        })
    }

    /// Takes the estimate from the next level, and judges it against the last.
    fn update(&mut self, new: Estimate, tol: f64) -> Result<()> {
        if !new.spectra.iter().all(|value| value.is_finite()) {
            return Err(check::overflow());
        }
        let count = new.scale.len();
        let scale: Vec<f64> = (0..count)
            .map(|a| new.scale[a].max(floor(&new, a, tol)))
            .collect();
        // On a coarse lattice the taper rings at the lowest wavenumber, but that falls with the step.
        let leaks = |a: usize| new.infrared[a] > INFRARED_SHARE * tol * scale[a];
        let stays =
            |a: usize, old: &Estimate| (new.infrared[a] / old.infrared[a] - 1.0).abs() < 0.1;
        if (self.estimate.iter()).any(|old| (0..count).any(|a| leaks(a) && stays(a, old))) {
            return Err(Error::Tolerance(format!(
                "P rises so steeply towards k = 0 that the spectra at ell = {} converge too \
                 slowly there; start the table at a higher k and use zero tails",
                self.ell
            )));
        }
        let resolved = (0..count).all(|a| new.unresolved[a] <= UNRESOLVED_SHARE * tol * scale[a]);
        let agrees = |old: &Estimate| {
            (old.spectra.iter().zip(&new.spectra).enumerate()).all(|(i, (old, new))| {
                let scale = scale[i / count].sqrt() * scale[i % count].sqrt();
                (old - new).abs() <= CHANGE_SHARE * tol * scale
            })
        };
        self.settled =
            resolved && !(0..count).any(leaks) && self.estimate.as_ref().is_some_and(agrees);
        self.estimate = Some(new);
        Ok(())
    }
}

/// The least C_aa that rounding lets a transform give to within `tol` of itself.
fn floor(estimate: &Estimate, kernel: usize, tol: f64) -> f64 {
    (ROUNDING / tol.max(1e-6)).powi(2) * estimate.ceiling[kernel]
}

/// Halves the lattice until every multipole has settled.
fn converge(
    multipoles: &mut [Multipole],
    kernels: &Kernels,
    power: &Power<'_>,
    tol: f64,
    control: Control<'_>,
) -> Result<()> {
    let mut step = FIRST_STEP.min(power.widest_step(tol));
    // A logarithmic lattice cannot reach χ = 0. It comes closer at each level, so that the
    // comparison of levels judges the cut too.
    let (mut nearest, approach) = match kernels.chi[0] {
        0.0 => (kernels.chi[1] * tol.sqrt(), 1.0 / 16.0),
        first => (first, 1.0),
    };
    let mut done = 0.0;
    loop {
        let total = multipoles.len() as f64;
        let mut open: Vec<&mut Multipole> = multipoles.iter_mut().filter(|m| !m.settled).collect();
        if open.is_empty() {
            return control.report(1.0);
        }
        // The number of levels is not known, so each takes a third of what is left of the bar.
        done = f64::max(done, 1.0 - open.len() as f64 / total);
        let (waiting, share) = (|_| control.report(done).is_ok(), (1.0 - done) / 3.0);
        let working = |fraction: f64| control.report(done + share * fraction).is_ok();
        let ell: Vec<u32> = open.iter().map(|m| m.ell).collect();
        let quiet = control.with_progress(&waiting);
        let level = Level::new((kernels, power), &ell, (step, nearest), quiet)?;
        let estimates = in_parallel(control.with_progress(&working), open.len(), |i| {
            Ok(level.estimate(open[i].ell, &open[i].used))
        })?;
        for (multipole, estimate) in open.iter_mut().zip(estimates) {
            multipole.update(estimate, tol)?;
        }
        (step, nearest, done) = (0.5 * step, approach * nearest, done + share);
    }
}

fn warnings(multipoles: &[Multipole], kernels: &Kernels, tol: f64) -> Vec<Warning> {
    let mut worst = [(LEANING, None); 2];
    let mut faint: Option<(u32, usize)> = None;
    for (m, estimate) in multipoles
        .iter()
        .flat_map(|m| Some(m).zip(m.estimate.as_ref()))
    {
        for (a, kernel) in kernels.values.iter().enumerate() {
            if m.ell < kernels.spins[a] || kernel.iter().all(|value| *value == 0.0) {
                continue;
            }
            let floor = floor(estimate, a, tol);
            if estimate.scale[a] <= floor && faint.is_none_or(|(ell, _)| m.ell < ell) {
                faint = Some((m.ell, a));
            }
            for (side, worst) in worst.iter_mut().enumerate() {
                let part = estimate.beyond[side][a];
                let size = match m.converges[side][a] && part.is_finite() {
                    true => part / estimate.scale[a].max(floor).abs(),
                    false => f64::INFINITY,
                };
                if size > worst.0 {
                    *worst = (size, Some((m.ell, m.used[side][a])));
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
    (leaning.chain(faint.map(|(ell, kernel)| Warning::BelowFloor { kernel, ell }))).collect()
}
