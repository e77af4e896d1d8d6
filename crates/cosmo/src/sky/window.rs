//! How a sum over the multipoles beyond a table is ended, and thinned.
//!
//! There the terms are a power law times waves in ℓ. A window ½ erfc that falls over 4D/u multipoles
//! leaves e^(−D) of a wave of frequency u, so the sum under it is the Abel value of all the waves.
//! What has no wave is integrated apart, under one minus the window and on to ∞.
//!
//! A sum of waves up to the frequency U is also s times that over every s-th multipole, while
//! 2π/s > U. A second window hands over to such a sum.

use besselrot::{End, Error, Result};
use besselrot_kernels::gauss_legendre;
use std::f64::consts::PI;

/// The multipoles in a window, times its frequency, for each e-fold that it leaves.
const RADIANS_PER_EFOLD: f64 = 4.0;
/// The most steps of the recurrences, and the most for all the angles together: a few seconds, and a
/// few minutes.
const MOST_MULTIPOLES: f64 = 2e8;
const MOST_VALUES: f64 = 1e11;
/// The rule for what has no wave: its panels across the window, and the nodes in each. Beyond the
/// window its panels double in ln ℓ from the first width, to ℓ e¹²⁸.
const PANELS: usize = 10;
const NODES: usize = 12;
const FIRST_WIDTH: f64 = 0.25;
const DOUBLINGS: i32 = 9;
/// The least power by which terms must fall faster than 1/ℓ, so that less than 1e-11 lies further.
const LEAST_FALL: f64 = 0.2;

/// ½ erfc, which falls from 1 to 0 between two multipoles.
#[derive(Clone, Copy)]
struct Ramp {
    from: f64,
    to: f64,
    depth: f64,
}

impl Ramp {
    fn new(from: f64, frequency: f64, depth: f64) -> Self {
        let to = from + RADIANS_PER_EFOLD * depth / frequency;
        Self { from, to, depth }
    }

    fn at(self, ell: f64) -> f64 {
        match (2.0 * ell - self.from - self.to) / (self.to - self.from) {
            ..-1.0 => 1.0,
            1.0.. => 0.0,
            place => 0.5 * libm::erfc(place * self.depth.sqrt()),
        }
    }
}

/// The weight of each multipole in a sum.
pub(super) struct Window {
    pub first: u64,
    pub last: u64,
    /// If there is a tail: the hand-over to every `stride`-th multipole, and the end.
    ramps: Option<[Ramp; 2]>,
    stride: u64,
}

/// The waves in the terms of a sum.
#[derive(Clone, Copy)]
pub(super) struct Waves {
    /// The least and the greatest frequency, in radians for each multipole.
    pub frequencies: [f64; 2],
    /// The e-folds by which they must be suppressed.
    pub depth: f64,
    /// The least multipole at which the window may be half way down.
    pub centre: f64,
}

impl Window {
    /// For a table on these rows, with a tail if it has `waves`, at so many angles.
    pub fn new(rows: &[f64], waves: Option<Waves>, angles: usize) -> Result<Self> {
        let (end, mut stride) = (rows[rows.len() - 1], 1);
        let ramps = waves.map(|waves| {
            let [least, most] = waves.frequencies;
            stride = (PI / most).clamp(1.0, MOST_MULTIPOLES) as u64;
            let thinning = Ramp::new(end, PI / stride as f64, waves.depth);
            let half = 0.5 * RADIANS_PER_EFOLD * waves.depth / least;
            let from = thinning.to.max(waves.centre - half);
            [thinning, Ramp::new(from, least, waves.depth)]
        });
        let last = ramps.map_or(end, |[_, end]| end.to);
        if !(last <= MOST_MULTIPOLES && last * angles as f64 <= MOST_VALUES) {
            return Err(Error::Limit(format!(
                "the sum would run to ell = {last:.1e} at {angles} angles, past the limit of \
                 {MOST_MULTIPOLES:e} multipoles or {MOST_VALUES:e} terms; use larger or fewer \
                 angles, wider bins, a shorter table, a looser tol or zero tails"
            )));
        }
        let (first, last) = (rows[0].ceil() as u64, last as u64);
        if first > last {
            let cause = format!("there is no whole multipole from {} to {end}", rows[0]);
            return Err(Error::Invalid(cause));
        }
        Ok(Self {
            first,
            last,
            ramps,
            stride,
        })
    }

    /// The multipoles from `first` to `last` that have a weight, and those weights.
    pub fn terms(&self, first: u64, last: u64) -> (Vec<u64>, Vec<f64>) {
        let Some([thinning, end]) = self.ramps else {
            return (first..=last).map(|ell| (ell, 1.0)).unzip();
        };
        let dense = first..=last.min(thinning.to as u64);
        let thin = first.max(dense.end() + 1).next_multiple_of(self.stride)..=last;
        let weigh = |ell: u64| {
            let whole = thinning.at(ell as f64);
            let each = (self.stride * u64::from(ell.is_multiple_of(self.stride))) as f64;
            (ell, whole + each * (1.0 - whole) * end.at(ell as f64))
        };
        let all = dense.chain(thin.step_by(self.stride as usize));
        all.map(weigh).unzip()
    }

    /// Rising ℓ and weights for all that the window leaves out of a power law.
    pub fn beyond(&self) -> Vec<(f64, f64)> {
        let Some([_, end]) = self.ramps else {
            return Vec::new();
        };
        let gauss = gauss_legendre(NODES);
        let panel = |lo: f64, hi: f64| {
            let rule = gauss.nodes.iter().zip(&gauss.weights);
            rule.map(move |(t, w)| (lo + 0.5 * (hi - lo) * (1.0 + t), 0.5 * (hi - lo) * w))
        };
        let place = |i: usize| end.from + (end.to - end.from) * i as f64 / PANELS as f64;
        let across = (0..PANELS).flat_map(|i| panel(place(i), place(i + 1)));
        let log = |i: i32| f64::from(i > 0) * FIRST_WIDTH * 2f64.powi(i - 1);
        let further = (0..=DOUBLINGS).flat_map(|i| panel(log(i), log(i + 1)));
        (across.map(|(ell, weight)| (ell, weight * (1.0 - end.at(ell)))))
            .chain(further.map(|(x, weight)| (end.to * x.exp(), weight * end.to * x.exp())))
            .collect()
    }
}

/// An error unless terms that have no wave, and go as ℓ^`exponent`, can be summed.
pub(super) fn check_fall(exponent: f64) -> Result<()> {
    if exponent >= -1.0 - 1e-9 {
        let end = End::High;
        return Err(Error::Divergent { end, exponent });
    }
    match exponent <= -1.0 - LEAST_FALL {
        true => Ok(()),
        false => Err(Error::Tolerance(format!(
            "beyond the table the terms fall only as ell^{exponent:.2}, so their sum converges too \
             slowly; extend the table until the spectra fall, or set tails=zero"
        ))),
    }
}
