//! The Kaiser–Bessel kernel φ(z) = I₀(β √(1 − (2z/w)²)) on |z| ≤ w/2, which interpolates a signal
//! sampled at twice its Nyquist rate to about e^(−2.2w).

use crate::kernels::exp;
use std::f64::consts::PI;
use std::sync::OnceLock;

/// The widest kernel, whose error is that of rounding.
pub(super) const MAX_WIDTH: usize = 16;
/// β/w: just under 3π/4, where the first alias would enter the kernel's main lobe.
const SHAPE: f64 = 2.34;

pub(super) struct Kernel {
    pub width: usize,
    /// φ on each unit interval as a polynomial, indexed [power, highest first][interval].
    coefficients: Vec<[f64; MAX_WIDTH]>,
}

impl Kernel {
    /// The narrowest kernel for two interpolations to `digits` e-folds, if there is one.
    pub fn with_digits(digits: f64) -> Option<&'static Self> {
        static KERNELS: [OnceLock<Kernel>; MAX_WIDTH + 1] =
            [const { OnceLock::new() }; MAX_WIDTH + 1];
        let width = ((digits + 3.5) / 2.22).ceil().max(3.0) as usize;
        Some(KERNELS.get(width)?.get_or_init(|| Self::new(width)))
    }

    fn new(width: usize) -> Self {
        let (terms, half) = (width + 3, 0.5 * width as f64);
        let beta = SHAPE * width as f64;
        let value = |z: f64| {
            let quarter = 0.25 * beta * beta * (1.0 - (z / half).powi(2));
            (1..70)
                .rev()
                .fold(1.0, |sum, m| 1.0 + sum * quarter / f64::from(m * m))
                * (-beta).exp()
        };
        let nodes: Vec<f64> = (0..terms)
            .map(|i| (PI * (i as f64 + 0.5) / terms as f64).cos())
            .collect();
        let mut coefficients = vec![[0.0; MAX_WIDTH]; terms];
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
                .for_each(|(row, c)| row[interval] = *c);
        }
        Self {
            width,
            coefficients,
        }
    }

    /// The first whole number within the kernel's reach of `z` ≥ w/2, and φ there and at the next.
    #[inline(always)]
    pub fn around(&self, z: f64) -> (usize, [f64; MAX_WIDTH]) {
        let edge = z - 0.5 * self.width as f64;
        let first = edge.ceil();
        let s = 2.0 * (first - edge) - 1.0;
        let mut values = [0.0f64; MAX_WIDTH];
        for row in &self.coefficients {
            for i in 0..MAX_WIDTH {
                values[i] = values[i].mul_add(s, row[i]);
            }
        }
        (first as usize, values)
    }

    /// 1 / ∫ φ(z) e^(iθz) dz, for |θ| ≤ π/2.
    #[inline(always)]
    pub fn correction(&self, theta: f64) -> f64 {
        let width = self.width as f64;
        let square = 0.25 * theta * theta;
        let root = (SHAPE * SHAPE - square).sqrt();
        2.0 * root / (exp(-width * square / (SHAPE + root)) - exp(-width * (SHAPE + root)))
    }
}
