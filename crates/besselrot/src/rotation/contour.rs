//! A growing power-law tail, integrated up the line k = K + is, on which its wave decays.
//!
//! That is its Abel value. A window on the real axis gives the same more cheaply, but reaches out
//! to where the terms can be many digits larger than their sum.

use super::Band;
use crate::accuracy::Needs;
use crate::job::Job;
use crate::kernels::gauss_legendre;
use crate::quadrature::Lagrange;
use besselrot_problem::{End, Weight};
use num_complex::Complex64;

/// The e-folds by which the integrand has fallen from its peak where the line ends.
const DEPTH: f64 = 42.0;

pub(super) struct Contour {
    /// K.
    pub start: f64,
    /// The rounding, in units of tol × scale.
    pub rounding: f64,
    /// s.
    heights: Vec<f64>,
    /// Indexed [height][channel].
    weights: Vec<Complex64>,
}

impl Contour {
    /// For the top band, and frequencies from `least` > 0 to `most`.
    pub fn new(
        job: &Job,
        needs: &Needs,
        band: &Band,
        lagrange: &Lagrange,
        (least, most): (f64, f64),
    ) -> Self {
        let rows = job.weights[0].source().k();
        // Off the axis a polynomial of degree Q in t grows as e^(Q √t s/K), and the wave must win.
        let clear = band.lo * (2.0 * band.nodes as f64 / (least * band.lo)).powf(2.0 / 3.0);
        let start = rows[rows.len() - 1].max(1.5 * band.lo).max(clear);
        let exponent = |weight: &Weight| {
            weight.tail(End::High).map_or(0.0, |law| law.exponent) - f64::from(band.power)
        };
        let steepest = job
            .weights
            .iter()
            .map(exponent)
            .fold(f64::NEG_INFINITY, f64::max);
        let gauss =
            gauss_legendre(((20.0 + 0.5 * steepest.abs()) as usize + band.nodes / 2).min(128));
        let log_size = |s: f64| steepest * 1f64.hypot(s / start).ln() - s * least;
        let fall = (band.lo / start).powi(band.power);
        let edges: Vec<f64> = job
            .weights
            .iter()
            .map(|weight| weight.value(start) * fall)
            .collect();
        let (mut heights, mut weights, mut length, mut peak) =
            (Vec::new(), Vec::new(), 0.0, 0.0f64);
        let (mut lo, mut hi) = (0.0, (0.5 * start).min(4.0 / most));
        while log_size(lo) > peak - DEPTH && hi.is_finite() {
            for (x, share) in gauss.nodes.iter().zip(&gauss.weights) {
                let (s, step) = (lo + 0.5 * (hi - lo) * (1.0 + x), 0.5 * (hi - lo) * share);
                let ratio = Complex64::new(1.0, s / start);
                let basis = lagrange.basis_at(band.lo / start / ratio);
                for (weight, edge) in job.weights.iter().zip(&edges) {
                    let term = Complex64::new(0.0, step * edge) * ratio.powf(exponent(weight));
                    weights.extend(basis.iter().map(|l| term * l));
                }
                heights.push(s);
                length += step * log_size(s).exp();
            }
            (lo, hi, peak) = (hi, 2.0 * hi, peak.max(log_size(hi)));
        }
        let index = job
            .levels
            .within(start, f64::INFINITY)
            .start
            .min(needs.levels.len() - 1);
        let level = &job.levels.levels[index];
        let density = needs.levels[index].importance / (level.hi - level.lo);
        // The level's mean is at its far end if the tail is steep.
        let density = density * (start / level.hi).powf(steepest).min(1.0) * level.texture.peak;
        Self {
            start,
            rounding: f64::EPSILON * density * length,
            heights,
            weights,
        }
    }

    pub fn terms(&self) -> usize {
        self.weights.len()
    }

    /// Adds the integral at `u` to `out`, indexed [channel][real, imaginary].
    pub fn add_value(&self, u: f64, out: &mut [f64]) {
        let wave = Complex64::cis(self.start * u);
        let channels = self.weights.len() / self.heights.len();
        for (s, weights) in self.heights.iter().zip(self.weights.chunks(channels)) {
            let wave = wave * (-s * u).exp();
            for (out, weight) in out.as_chunks_mut::<2>().0.iter_mut().zip(weights) {
                let term = wave * weight;
                *out = [out[0] + term.re, out[1] + term.im];
            }
        }
    }
}
