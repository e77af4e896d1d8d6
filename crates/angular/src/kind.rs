//! What a term multiplies its kernel by: kⁿ J(kχ), where J is made from j_ℓ.

use crate::mellin;
use num_complex::Complex64;

/// J(x).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bessel {
    /// j, j′ or j″.
    Derivative(u32),
    /// √((ℓ+2)!/(ℓ−2)!) j/x².
    Shear,
    /// ℓ(ℓ+1) j/x².
    Convergence,
}

impl Bessel {
    /// The derivatives of j that it takes, and the power of x that divides it.
    pub(crate) fn powers(self) -> (i32, i32) {
        match self {
            Bessel::Derivative(order) => (order as i32, 0),
            Bessel::Shear | Bessel::Convergence => (0, 2),
        }
    }

    /// The factor that depends on ℓ alone.
    pub(crate) fn norm(self, ell: u32) -> f64 {
        let l = f64::from(ell);
        match self {
            Bessel::Derivative(_) => 1.0,
            Bessel::Shear => ((l + 2.0) * (l + 1.0) * l * (l - 1.0)).abs().sqrt(),
            Bessel::Convergence => l * (l + 1.0),
        }
    }

    /// The power of x with which J starts. None if J is 0 at this ℓ.
    pub(crate) fn lead(self, ell: u32) -> Option<f64> {
        let lead = match (self.powers(), ell as i32) {
            ((1, _), 0) | ((2, _), 1) => 1,
            ((2, _), 0) => 0,
            ((derivative, fall), ell) => ell - derivative - fall,
        };
        (self.norm(ell) > 0.0).then_some(f64::from(lead))
    }

    /// The ln x below which x^(3/2) J(x) stays under `size`. None if J is 0 at this ℓ.
    pub(crate) fn log_onset(self, ell: u32, size: f64) -> Option<f64> {
        // j_ℓ(x) ≤ x^ℓ/(2ℓ+1)!!, and Stirling's formula for the denominator errs low.
        let (l, (derivative, fall)) = (f64::from(ell), self.powers());
        let log_denominator = (l + 1.0) * ((2.0 * l + 2.0).ln() - 1.0);
        let log_norm = f64::from(derivative + fall) * (l + 1.0).ln();
        Some((size.ln() + log_denominator - log_norm) / (self.lead(ell)? + 1.5))
    }

    /// The transform of the mode η with J, given that with j.
    ///
    /// With M(s) = ∫ x^(s−1) j dx and s = 3/2 + iη, j′ has −(s−1) M(s−1), j″ has
    /// (s−1)(s−2) M(s−2), and j/x² has M(s−2) = M(s)/((ℓ+s−2)(ℓ+3−s)).
    pub(crate) fn mellin(self, ell: u32, eta: f64, plain: Complex64) -> Complex64 {
        let (l, s) = (f64::from(ell), Complex64::new(1.5, eta));
        let lowered = || plain / ((l + s - 2.0) * (l + 3.0 - s));
        match self {
            Bessel::Derivative(0) => plain,
            Bessel::Derivative(1) => (1.0 - s) * mellin::lowered_factor(ell, eta),
            Bessel::Derivative(_) => (s - 1.0) * (s - 2.0) * lowered(),
            Bessel::Shear | Bessel::Convergence => self.norm(ell) * lowered(),
        }
    }
}

/// kⁿ J.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Kind {
    pub(crate) bessel: Bessel,
    pub(crate) k_power: f64,
}

impl Kind {
    /// The power of k in kⁿ J over j, where kχ ≫ ℓ.
    pub(crate) fn high_power(self) -> f64 {
        self.k_power - f64::from(self.bessel.powers().1)
    }
}
