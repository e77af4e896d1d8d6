//! The Kaiser–Bessel kernel φ(z) = I₀(β √(1 − (2z/w)²)) on |z| ≤ w/2, which interpolates a signal
//! sampled at twice its Nyquist rate to about e^(−2.2w).

use besselrot_kernels::{LANES, Vector, exp};
use pulp::Simd;
use std::f64::consts::PI;
use std::sync::OnceLock;

/// The widest kernel, whose error is that of rounding.
const MAX_WIDTH: usize = 2 * LANES;
/// The places at which it is evaluated at once.
pub(super) const BATCH: usize = 4;
/// β/w: just under 3π/4, where the first alias would enter the kernel's main lobe.
const SHAPE: f64 = 2.34;
/// The e-folds that each unit of width gains: the nearest alias is at θ = 3π/2, and the transform
/// at θ = π/2 stands e^(w √(SHAPE² − π²/16)) = e^(2.204 w) above it. The alias itself falls as 1/w.
const EFOLDS_PER_WIDTH: f64 = 2.22;
/// The e-folds lost to the factors in front of that, over two interpolations. With these the worst
/// node errs by under 10 times what is asked, as the transform's own test measures.
const LOST_EFOLDS: f64 = 3.5;
/// A narrower kernel has too few samples of its main lobe for that law.
const LEAST_WIDTH: f64 = 3.0;
/// The coefficients on each unit interval beyond the width. That test fixes these too.
const SPARE_COEFFICIENTS: usize = 3;
/// The terms of I₀'s series. At the largest β they fall below its last digit from the 50th on.
const SERIES_TERMS: u32 = 70;

pub(super) struct Kernel {
    pub width: usize,
    /// φ on each unit interval as a polynomial, indexed [power, highest first][interval].
    coefficients: Vec<[Vector; 2]>,
}

impl Kernel {
    /// The narrowest kernel for two interpolations to so many e-folds, if there is one.
    pub fn with_efolds(efolds: f64) -> Option<&'static Self> {
        static KERNELS: [OnceLock<Kernel>; MAX_WIDTH + 1] =
            [const { OnceLock::new() }; MAX_WIDTH + 1];
        let width = ((efolds + LOST_EFOLDS) / EFOLDS_PER_WIDTH)
            .ceil()
            .max(LEAST_WIDTH) as usize;
        Some(KERNELS.get(width)?.get_or_init(|| Self::new(width)))
    }

    fn new(width: usize) -> Self {
        let (terms, half) = (width + SPARE_COEFFICIENTS, 0.5 * width as f64);
        let beta = SHAPE * width as f64;
        let value = |z: f64| {
            let quarter = 0.25 * beta * beta * (1.0 - (z / half).powi(2));
            (1..SERIES_TERMS)
                .rev()
                .fold(1.0, |sum, m| 1.0 + sum * quarter / f64::from(m * m))
                * (-beta).exp()
        };
        let nodes: Vec<f64> = (0..terms)
            .map(|i| (PI * (i as f64 + 0.5) / terms as f64).cos())
            .collect();
        let mut coefficients = vec![[Vector::ZERO; 2]; terms];
        for interval in 0..width {
            // Newton's divided differences, then their expansion in powers.
            let mut c: Vec<f64> = nodes
                .iter()
                .map(|s| value(interval as f64 - half + 0.5 * (1.0 + s)))
                .collect();
            for order in 1..terms {
                (order..terms)
                    .rev()
                    .for_each(|i| c[i] = (c[i] - c[i - 1]) / (nodes[i] - nodes[i - order]));
            }
            for (order, node) in nodes.iter().enumerate().rev() {
                (order..terms - 1).for_each(|i| c[i] -= node * c[i + 1]);
            }
            coefficients
                .iter_mut()
                .zip(c.iter().rev())
                .for_each(|(row, c)| row[interval / LANES].0[interval % LANES] = *c);
        }
        Self {
            width,
            coefficients,
        }
    }

    /// For each `z` ≥ w/2, the first whole number within the kernel's reach, and φ from there on.
    /// Several go together to hide the latency of Horner's rule.
    #[inline(always)]
    pub fn around<S: Simd>(
        &self,
        simd: S,
        z: [f64; BATCH],
    ) -> ([usize; BATCH], [[f64; MAX_WIDTH]; BATCH]) {
        let (mut firsts, mut places) = ([0; BATCH], [Vector::ZERO; BATCH]);
        for i in 0..BATCH {
            let edge = z[i] - 0.5 * self.width as f64;
            firsts[i] = edge.ceil() as u32 as usize;
            places[i] = Vector::splat(2.0 * (edge.ceil() - edge) - 1.0);
        }
        let mut shares = [[0.0; MAX_WIDTH]; BATCH];
        for half in 0..self.width.div_ceil(LANES).min(2) {
            let mut values = [Vector::ZERO; BATCH];
            for row in &self.coefficients {
                for i in 0..BATCH {
                    values[i] = row[half].plus(simd, values[i], places[i]);
                }
            }
            for i in 0..BATCH {
                values[i].store(&mut shares[i], half * LANES);
            }
        }
        (firsts, shares)
    }

    /// 1 / ∫ φ(z) e^(iθz) dz, for |θ| ≤ π/2.
    #[inline(always)]
    pub fn correction(&self, theta: f64) -> f64 {
        let width = self.width as f64;
        let square = 0.25 * theta * theta;
        let root = (SHAPE * SHAPE - square).sqrt();
        // The other half of the sinh is far below the kernel's own error.
        2.0 * root * exp(width * square / (SHAPE + root))
    }
}
