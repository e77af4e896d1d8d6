//! Bounds on the derivatives of v = k w by ln k on one level, for every source that is covered.
//!
//! With v = e^Y, the nth derivative is v times Bell's polynomial Bₙ(Y′, Y″, …). Where Y‴ jumps by J,
//! the nth derivative of v jumps by C(n, 3) Bₙ₋₃ v J, for n up to 5.

use crate::job::Job;

/// The derivatives that jump at a row. The last also stands for all that is smoother.
pub(super) const ORDERS: [usize; 3] = [3, 4, 5];

#[derive(Clone, Copy)]
pub(super) struct Roughness {
    /// The greatest |v|, |v′| and |v″|.
    pub sizes: [f64; 3],
    /// For each of the orders, the sum of the jumps in that derivative. The last includes the
    /// integral of the next derivative's size.
    pub jumps: [f64; 3],
    /// ∫ |w| dk.
    pub mass: f64,
}

impl Roughness {
    pub fn new(job: &Job, index: usize) -> Self {
        let (level, source) = (&job.levels.levels[index], job.weights[0].source());
        let (texture, mass) = (level.texture, job.levels.log_mass[0][index].exp());
        // Each derivative of the smoothing's k²σ² is twice the one before.
        let smoothing = f64::from(source.source_power()) * (source.smooth() * level.hi).powi(2);
        let mut rates: [f64; 6] = std::array::from_fn(|n| f64::from(2 << n) * smoothing);
        rates[0] = texture.slope + 1.0;
        rates[1] += 2.0 * texture.square;
        rates[2] += 6.0 * texture.cube;
        let (bell, third) = (bell(rates), texture.rough.total() * mass);
        let most = texture.peak * mass / (level.hi / level.lo).ln();
        Self {
            sizes: [most, most * bell[1], most * bell[2]],
            jumps: [
                third,
                4.0 * bell[1] * third,
                10.0 * bell[2] * third + bell[6] * texture.peak * mass,
            ],
            mass,
        }
    }

    /// The frequency in ln k past which the jumps leave less than this part of the mass.
    pub fn frequency(&self, part: f64) -> f64 {
        let each = |(order, jumps): (usize, f64)| {
            (jumps / (self.mass * part)).powf(1.0 / (order + 1) as f64)
        };
        (ORDERS.into_iter().zip(self.jumps).map(each)).fold(0.0, f64::max)
    }
}

/// B₀ to B₆, by Bₙ₊₁ = Σ C(n, i) Bₙ₋ᵢ Y⁽ⁱ⁺¹⁾.
fn bell(rates: [f64; 6]) -> [f64; 7] {
    let mut bell = [1.0; 7];
    for n in 0..rates.len() {
        let (mut sum, mut choices) = (0.0, 1.0);
        for i in 0..=n {
            sum += choices * bell[n - i] * rates[i];
            choices *= (n - i) as f64 / (i + 1) as f64;
        }
        bell[n + 1] = sum;
    }
    bell
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_derivatives_of_exp_exp_are_bells_numbers() {
        assert_eq!(
            super::bell([1.0; 6]),
            [1.0, 1.0, 2.0, 5.0, 15.0, 52.0, 203.0]
        );
    }
}
