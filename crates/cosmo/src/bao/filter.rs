//! The fits of parabolas to ln P. On given k they are a fixed linear map of the spline's pieces.
//!
//! With x the distance from a fit's centre and w(x) the Gaussian, the fit's value is
//! Σ w (c₀ + c₁x + c₂x²) ln P over evenly spaced samples. The c are a row of the inverse of the
//! normal matrix, whose entries are the moments Σ w xⁿ.

use crate::rows::{Places, exp_each};
use besselrot_kernels::vectorize;
use std::array::from_fn;
use std::ops::Range;

/// The width of the weights in ln k. A ripple of angular frequency ω in ln k leaks into the smooth
/// part by (1 + s) e^(−s), s = (ω WIDTH)²/2. The wiggles have ω = k r_d, about 8 at the first
/// peak (0.3%); a wider fit would start to flatten the turnover.
const WIDTH: f64 = 0.5;
/// The widths after which the weights are cut off, at 1.5e-8 of their peak.
const REACH: f64 = 6.0;
/// The step in ln k at which ln P is read. The last visible wiggle has twenty to a period.
const STEP: f64 = 0.006;
/// Samples between the centres of two fits. A spline joins the fits.
const STRIDE: usize = 12;
/// The sums kept apart, so that none waits for the one before: four AVX2 registers.
const LANES: usize = 16;

#[derive(Debug)]
pub(super) struct Filter {
    first: f64,
    step: f64,
    /// The samples among the source's knots.
    samples: Places,
    /// The source's knots among the centres.
    pub rows: Places,
    /// w and x, from the furthest sample below a centre to the furthest above it.
    weights: Vec<f64>,
    distances: Vec<f64>,
    fits: Vec<Fit>,
}

#[derive(Debug)]
struct Fit {
    samples: Range<usize>,
    /// Where its first sample is in the weights.
    offset: usize,
    parabola: [f64; 3],
}

impl Filter {
    /// For a source with these knots in ln k.
    pub fn new(knots: &[f64]) -> Self {
        let (first, span) = (knots[0], knots[knots.len() - 1] - knots[0]);
        let intervals = ((span / STEP) as usize / STRIDE).max(3);
        let (last, step) = (intervals * STRIDE, span / (intervals * STRIDE) as f64);
        let reach = ((REACH * WIDTH / step) as usize).min(last);
        let distances: Vec<f64> = (0..=2 * reach).map(|i| i as f64 - reach as f64).collect();
        let exponent = |x: &f64| -0.5 * (x * step / WIDTH).powi(2);
        let mut weights: Vec<f64> = distances.iter().map(exponent).collect();
        exp_each(&mut weights);
        // The moments of one side of a fit, out to each distance.
        let mut sides = vec![[0.0; 5]; reach + 1];
        for i in 1..=reach {
            let (w, x) = (weights[reach + i], distances[reach + i]);
            let terms = [w, w * x, w * x * x, w * x * x * x, w * x * x * x * x];
            sides[i] = from_fn(|n| sides[i - 1][n] + terms[n]);
        }
        let fit = |centre: usize| {
            let (below, above) = (centre.min(reach), (last - centre).min(reach));
            let sign = [1.0, -1.0, 1.0, -1.0, 1.0];
            let mut m: [f64; 5] = from_fn(|n| sides[above][n] + sign[n] * sides[below][n]);
            m[0] += 1.0;
            let cofactors = [
                m[2] * m[4] - m[3] * m[3],
                m[2] * m[3] - m[1] * m[4],
                m[1] * m[3] - m[2] * m[2],
            ];
            let inverse = 1.0 / (0..3).map(|n| cofactors[n] * m[n]).sum::<f64>();
            Fit {
                samples: centre - below..centre + above + 1,
                offset: reach - below,
                parabola: cofactors.map(|cofactor| cofactor * inverse),
            }
        };
        let centres = centres(first, step, intervals + 1);
        Self {
            first,
            step,
            samples: Places::new(knots, (0..last + 1).map(|i| first + i as f64 * step)),
            rows: Places::new(&centres, knots.iter().copied()),
            fits: (0..=intervals).map(|n| fit(n * STRIDE)).collect(),
            weights,
            distances,
        }
    }

    /// ln k at the centre of each fit.
    pub fn centres(&self) -> Vec<f64> {
        centres(self.first, self.step, self.fits.len())
    }

    /// The value of each fit to these pieces.
    pub fn fit(&self, pieces: &[[f64; 4]]) -> Vec<f64> {
        let samples = self.samples.read(pieces);
        let mut values = vec![0.0; self.fits.len()];
        vectorize(
            #[inline(always)]
            || {
                for (value, fit) in values.iter_mut().zip(&self.fits) {
                    *value = self.value(fit, &samples[fit.samples.clone()]);
                }
            },
        );
        values
    }

    #[inline(always)]
    fn value(&self, fit: &Fit, samples: &[f64]) -> f64 {
        let (w, x) = (&self.weights[fit.offset..], &self.distances[fit.offset..]);
        let (blocks, rest) = samples.as_chunks::<LANES>();
        let kernel = (w.as_chunks::<LANES>().0.iter()).zip(x.as_chunks::<LANES>().0);
        let mut sums = [0.0; LANES];
        for (y, (w, x)) in blocks.iter().zip(kernel) {
            for lane in 0..LANES {
                sums[lane] = fit.at(x[lane]).mul_add(w[lane] * y[lane], sums[lane]);
            }
        }
        let (done, mut sum) = (samples.len() - rest.len(), 0.0);
        for (i, y) in rest.iter().enumerate() {
            sum += fit.at(x[done + i]) * w[done + i] * y;
        }
        sum + sums.iter().sum::<f64>()
    }

    /// Adds the transpose of [`fit`](Self::fit) to the pieces' weights.
    pub fn spread(&self, weights: &[f64], pieces: &mut [[f64; 4]]) {
        let mut samples = vec![0.0; (self.fits.len() - 1) * STRIDE + 1];
        vectorize(
            #[inline(always)]
            || {
                for (weight, fit) in weights.iter().zip(&self.fits) {
                    let (w, x) = (&self.weights[fit.offset..], &self.distances[fit.offset..]);
                    let reached = &mut samples[fit.samples.clone()];
                    for (sample, (w, x)) in reached.iter_mut().zip(w.iter().zip(x)) {
                        *sample = fit.at(*x).mul_add(w * weight, *sample);
                    }
                }
            },
        );
        self.samples.spread(samples.into_iter(), pieces);
    }
}

impl Fit {
    #[inline(always)]
    fn at(&self, x: f64) -> f64 {
        let [c0, c1, c2] = self.parabola;
        c2.mul_add(x, c1).mul_add(x, c0)
    }
}

fn centres(first: f64, step: f64, count: usize) -> Vec<f64> {
    let centre = |n: usize| first + (n * STRIDE) as f64 * step;
    (0..count).map(centre).collect()
}
