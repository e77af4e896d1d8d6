//! A product of Bessel functions as cosines and sines times powers of 1/k.
//!
//! ```text
//! j_ℓ(x) = Σ_{m=0..ℓ} b_m x^−(m+1) cos(x + (m−ℓ−1)π/2),     b_m = (ℓ+m)! / (2^m m! (ℓ−m)!)
//! ```
//!
//! Since j_ℓ(−x) = (−1)^ℓ j_ℓ(x) term by term, the wave r₁ ± r₂ ± … is the wave r₁ + r₂ + … at
//! signed radii, and its term in k^−q has the phase ku + (q − 2N − Σℓ)π/2.

/// The factors of a product, none of them at r = 0.
pub(crate) struct Product {
    orders: Vec<u32>,
}

/// k^−`q` cos(ku + `turns` π/2).
#[derive(Clone, Copy)]
pub(crate) struct Power {
    pub q: i32,
    pub turns: usize,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Term {
    pub amplitude: f64,
    /// The amplitude with no cancellation within it, which is what its rounding scales with.
    pub size: f64,
}

pub(crate) struct Wave {
    /// Never negative.
    pub frequency: f64,
    /// One for each of the product's powers.
    pub terms: Vec<Term>,
}

impl Product {
    pub fn new(orders: &[u32]) -> Self {
        let orders = orders.to_vec();
        Self { orders }
    }

    /// From q = N to N + Σℓ.
    pub fn powers(&self) -> Vec<Power> {
        let count = self.orders.len() as i32;
        let total = self.orders.iter().sum::<u32>() as i32;
        let power = |q: i32| Power {
            q,
            turns: (q - 2 * count - total).rem_euclid(4) as usize,
        };
        (count..=count + total).map(power).collect()
    }

    pub fn waves(&self, radii: &[f64]) -> Vec<Wave> {
        let count = 1usize << radii.len().saturating_sub(1);
        let wave = |signs: usize| {
            let sign = |(i, r): (usize, &f64)| if signs >> i & 1 == 1 { -r } else { *r };
            let signed: Vec<f64> = radii.iter().enumerate().map(sign).collect();
            let frequency: f64 = signed.iter().sum();
            let (amplitude, size) = (1.0 / count as f64, 1.0 / count as f64);
            let mut terms = vec![Term { amplitude, size }];
            for (order, r) in self.orders.iter().zip(signed) {
                terms = multiply(&terms, *order, r * frequency.signum());
            }
            let frequency = frequency.abs();
            Wave { frequency, terms }
        };
        (0..count).map(wave).collect()
    }
}

/// The polynomial `terms` times that of one more factor, at a signed radius.
fn multiply(terms: &[Term], order: u32, r: f64) -> Vec<Term> {
    let mut longer = vec![Term::default(); terms.len() + order as usize];
    let mut factor = r.signum().powi(order as i32) / r;
    for m in 0..=order {
        for (sum, term) in longer[m as usize..].iter_mut().zip(terms) {
            sum.amplitude += term.amplitude * factor;
            sum.size += term.size * factor.abs();
        }
        factor *= f64::from((order + m + 1) * (order - m)) / (f64::from(2 * (m + 1)) * r);
    }
    longer
}
