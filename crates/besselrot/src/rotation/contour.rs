//! A growing power-law tail, integrated up the line k = K + is, on which its wave decays.
//!
//! That is its Abel value. A window on the real axis gives the same more cheaply, but reaches out
//! to where the terms can be many digits larger than their sum.

use super::band::Band;
use super::planes::Planes;
use crate::accuracy::Needs;
use crate::job::Job;
use crate::quadrature::{Density, Lagrange, TailTerm, greatest_density, term_rounding};
use besselrot_kernels::{MAX_GAUSS_NODES, gauss_legendre};
use besselrot_problem::{End, Variation, Weight};
use num_complex::Complex64;

/// The e-folds by which the integrand has fallen from its peak where the line ends.
const EFOLDS: f64 = 42.0;
/// The line starts at least this many times past the band's start, and so well inside the range of
/// t: beside an end of that range a polynomial grows much faster off the axis.
const LEAST_START: f64 = 1.5;
/// The first panel is at most this part of K and so many e-folds of the fastest wave. Each later
/// one is as long as all before it.
const FIRST_PANEL: (f64, f64) = (0.5, 4.0);
/// The nodes in a panel, besides one for every two powers of k and of t. So many integrate e^(−su)
/// to a double's precision of its whole integral, on any of the panels.
const PANEL_NODES: f64 = 20.0;

pub(super) struct Contour {
    /// K.
    pub start: f64,
    /// s.
    heights: Vec<f64>,
    /// ln of the length that each stands for, times the most by which the tail has grown there.
    log_sizes: Vec<f64>,
    /// What multiplies w there, indexed [height][n].
    basis: Vec<Complex64>,
}

impl Contour {
    /// For the top band, and frequencies from `least` > 0 to `most`.
    pub fn new(job: &Job, band: &Band, lagrange: &Lagrange, (least, most): (f64, f64)) -> Self {
        let rows = job.weights[0].source().k();
        // Off the axis a polynomial of degree Q in t grows as e^(Q √t s/K), and the wave must win.
        let clear = band.lo * (2.0 * band.nodes as f64 / (least * band.lo)).powf(2.0 / 3.0);
        let start = rows[rows.len() - 1].max(LEAST_START * band.lo).max(clear);
        let exponent =
            |weight: &Weight| weight.tail(End::High).map_or(0.0, |law| law.exponent) - band.power;
        let steepest = job
            .weights
            .iter()
            .map(exponent)
            .fold(f64::NEG_INFINITY, f64::max)
            + job.levels.exponent_slack[End::High as usize];
        let gauss = gauss_legendre(
            ((PANEL_NODES + 0.5 * steepest.abs()) as usize + band.nodes / 2).min(MAX_GAUSS_NODES),
        );
        let growth = |s: f64| steepest * 1f64.hypot(s / start).ln();
        let log_size = |s: f64| growth(s) - s * least;
        let fall = (band.lo / start).powf(band.power);
        let (mut heights, mut basis, mut log_sizes, mut peak) =
            (Vec::new(), Vec::new(), Vec::new(), 0.0f64);
        let (mut lo, mut hi) = (0.0, (FIRST_PANEL.0 * start).min(FIRST_PANEL.1 / most));
        while log_size(lo) > peak - EFOLDS && hi.is_finite() {
            for (x, share) in gauss.nodes.iter().zip(&gauss.weights) {
                let (s, step) = (lo + 0.5 * (hi - lo) * (1.0 + x), 0.5 * (hi - lo) * share);
                let ratio = Complex64::new(1.0, s / start);
                let term = Complex64::new(0.0, step * fall) * ratio.powf(-band.power);
                let polynomials = lagrange.basis_at(band.lo / start / ratio);
                basis.extend(polynomials.iter().map(|l| term * l));
                heights.push(s);
                log_sizes.push(step.ln() + growth(s));
            }
            (lo, hi, peak) = (hi, 2.0 * hi, peak.max(log_size(hi)));
        }
        Self {
            start,
            heights,
            log_sizes,
            basis,
        }
    }

    /// The rounding at `u`, in units of tol × scale. Every term shares that of the phase Ku.
    pub fn rounding(&self, job: &Job, needs: &Needs, u: f64) -> f64 {
        let level = job.levels.within(self.start, f64::INFINITY).start;
        let density = greatest_density(job, needs, level.min(needs.levels.len() - 1), self.start);
        let terms = self.heights.iter().zip(&self.log_sizes);
        let length: f64 = terms.map(|(s, log_size)| (log_size - s * u).exp()).sum();
        density * length * term_rounding(self.start * u)
    }

    /// The weights of one density.
    pub fn terms(&self) -> usize {
        self.basis.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.basis[..]) + 2 * size_of_val(&self.heights[..])
    }

    /// w at each height, with its row of the basis.
    fn rows(&self) -> impl Iterator<Item = (impl Fn(&Weight) -> TailTerm, &[Complex64])> {
        let (start, each) = (self.start, self.basis.len() / self.heights.len());
        let term = move |s: f64| {
            move |weight: &Weight| TailTerm::off_axis(weight, start, Complex64::new(1.0, s / start))
        };
        self.heights
            .iter()
            .copied()
            .map(term)
            .zip(self.basis.chunks(each))
    }

    /// Indexed [height][channel].
    pub fn weights(&self, densities: &[Density<'_>]) -> Vec<Complex64> {
        let mut weights = Vec::with_capacity(self.basis.len() * densities.len());
        for (term, basis) in self.rows() {
            for value in densities.iter().map(|each| term(each.weight).of(each)) {
                weights.extend(basis.iter().map(|l| value * l));
            }
        }
        weights
    }

    /// Adds the gradients of the real part of Σ `by` × weight.
    pub fn add_gradients(
        &self,
        by: &[Complex64],
        densities: &[Density<'_>],
        gradients: &mut [Variation],
    ) {
        for ((term, basis), by) in self.rows().zip(by.chunks(by.len() / self.heights.len())) {
            for ((density, gradient), by) in densities
                .iter()
                .zip(&mut *gradients)
                .zip(by.chunks(basis.len()))
            {
                let by = by.iter().zip(basis).map(|(by, l)| by * l).sum();
                term(density.weight).add_gradient(density.weight, by, gradient);
            }
        }
    }

    /// e^(iku) at each height.
    fn waves(&self, u: f64) -> impl Iterator<Item = Complex64> {
        let wave = Complex64::cis(self.start * u);
        self.heights.iter().map(move |s| wave * (-s * u).exp())
    }

    /// Adds the integral at `u` to this row of `out`.
    pub fn add_value(&self, weights: &[Complex64], u: f64, row: usize, out: &mut Planes) {
        let channels = weights.len() / self.heights.len();
        for (wave, weights) in self.waves(u).zip(weights.chunks(channels)) {
            (out.row_mut(row).zip(weights)).for_each(|(out, weight)| *out += wave * weight);
        }
    }

    /// The transpose of [`add_value`](Self::add_value).
    pub fn add_transposed(&self, weights: &mut [Complex64], u: f64, row: usize, by: &Planes) {
        let channels = weights.len() / self.heights.len();
        for (wave, weights) in self.waves(u).zip(weights.chunks_mut(channels)) {
            (weights.iter_mut().zip(by.row(row))).for_each(|(weight, by)| *weight += wave * by);
        }
    }
}
