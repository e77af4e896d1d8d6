//! How large j_ℓ(x) is, from Debye's forms with ν = ℓ + ½ and s = √|1 − ν²/x²| or √|1 − x²/ν²|:
//! the amplitude 1/(x√s) past the turning point, and e^(ν(s − atanh s))/(2√(xνs)) before it.
//! J_ν is √(2x/π) times the same with a whole ν.

use besselrot_problem::Geometry;
use std::f64::consts::FRAC_2_PI;

/// From this many times ν on, the amplitude is 1/x to 0.4%.
const FAR: f64 = 8.0;
/// The forms are singular at the turning point, so s is held to this times ν^(−⅓). The amplitude
/// there is then 1.12 ν^(−⅚), and the crest of j is 0.85 ν^(−⅚).
const LEAST_ROOT: f64 = 0.8;

/// ℓ + ½, near which j or J stops rising and starts to oscillate.
pub(crate) fn turning_point(order: u32) -> f64 {
    f64::from(order) + 0.5
}

/// The logarithm of |j| or |J|, or of its amplitude where it oscillates, to within a factor of 2.
pub(crate) fn log_magnitude(geometry: Geometry, order: u32, log_x: f64) -> f64 {
    let plane = 0.5 * (FRAC_2_PI.ln() + log_x);
    let size = match geometry {
        Geometry::Spherical => debye(turning_point(order), log_x),
        Geometry::Cylindrical if order == 0 => 0.5 * (FRAC_2_PI.ln() - log_x),
        Geometry::Cylindrical => debye(f64::from(order), log_x) + plane,
    };
    size.min(0.0)
}

fn debye(nu: f64, log_x: f64) -> f64 {
    let x = log_x.exp();
    if x > FAR * nu {
        return -log_x;
    }
    let least = (LEAST_ROOT / nu.cbrt()).min(1.0);
    if x >= nu {
        -log_x - 0.5 * (1.0 - (nu / x).powi(2)).sqrt().max(least).ln()
    } else {
        let s = (1.0 - (x / nu).powi(2)).sqrt();
        nu * (s - ((1.0 + s) * nu).ln() + log_x) - 0.5 * (log_x + (4.0 * nu * s.max(least)).ln())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use besselrot_kernels::bessel;

    #[test]
    fn bounds_the_function_and_follows_it_before_the_turning_point() {
        let both =
            |order| [Geometry::Spherical, Geometry::Cylindrical].map(|geometry| (geometry, order));
        for (geometry, order) in [0, 1, 2, 7, 60, 900].into_iter().flat_map(both) {
            let nu = turning_point(order);
            let x: Vec<f64> = (0..400).map(|i| 0.6 * nu * 1.01f64.powi(i)).collect();
            let mut j = vec![0.0; x.len()];
            bessel(geometry, &[order], &x, &mut j);
            for (x, j) in x.iter().zip(j) {
                let ratio = j.abs() / log_magnitude(geometry, order, x.ln()).exp();
                assert!(
                    ratio < 1.2 && (*x >= nu - 0.5 || ratio > 0.7),
                    "j_{order}({x})"
                );
            }
        }
    }
}
