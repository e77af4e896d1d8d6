//! The terms of the rotation method, exactly.
//!
//! ```text
//! j_ℓ(x) = ½ Σ_{s=±1} e^(isx) Σ_{m=0..ℓ} (si)^(m−ℓ−1) b_m x^−(m+1),   b_m = (ℓ+m)! / (2^m m! (ℓ−m)!)
//! ```
//!
//! A double is a rational number, so the product's frequencies and amplitudes are rational too.

use besselrot_problem::Result;
use rug::{Integer, Rational};

/// Which half of a wave a term multiplies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trig {
    /// cos(ku).
    Cos,
    /// sin(ku).
    Sin,
}

/// `amplitude` × k^−`power` × `trig`(ku).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// The power q of 1/k.
    pub power: u32,
    /// Cosine or sine.
    pub trig: Trig,
    /// The factor that depends on the radii alone.
    pub amplitude: Rational,
}

/// The terms that share one frequency, in rising powers of 1/k with none skipped.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Wave {
    /// u = r₁ ± r₂ ± …
    pub frequency: Rational,
    /// The terms.
    pub terms: Vec<Term>,
}

/// The integers b₀ … b_ℓ.
pub fn coefficients(order: u32) -> Result<Vec<Integer>> {
    crate::check_order(order)?;
    let mut all = vec![Integer::from(1)];
    for m in 0..order {
        let grown = all[m as usize].clone() * (order + m + 1) * (order - m);
        all.push(grown.div_exact_u(2 * (m + 1)));
    }
    Ok(all)
}

/// The 2^(N−1) waves whose sum is Π j_ℓᵢ(k rᵢ), for positive radii.
pub fn waves(orders: &[u32], radii: &[f64]) -> Result<Vec<Wave>> {
    crate::check_product(orders, radii)?;
    let integers = (orders.iter().map(|order| coefficients(*order))).collect::<Result<Vec<_>>>()?;
    let (count, total) = (orders.len() as u32, orders.iter().sum::<u32>());
    let wave = |signs: u32| {
        let mut frequency = Rational::new();
        let mut product = vec![Rational::from((1, 1u32 << (count - 1)))];
        for (i, (b, r)) in integers.iter().zip(radii).enumerate() {
            // s^(m−ℓ−1) r^−(m+1) = s^ℓ (sr)^−(m+1)
            let flipped = signs >> i & 1 == 1;
            let signed = exact(if flipped { -r } else { *r });
            let mut power = Rational::from(if flipped && orders[i] % 2 == 1 { -1 } else { 1 });
            let mut longer = vec![Rational::new(); product.len() + b.len() - 1];
            for (m, b) in b.iter().enumerate() {
                power /= &signed;
                let factor = power.clone() * b;
                for (sum, so_far) in longer[m..].iter_mut().zip(&product) {
                    *sum += factor.clone() * so_far;
                }
            }
            product = longer;
            frequency += signed;
        }
        let term = |(m, amplitude): (u32, Rational)| {
            // Re[iⁿ e^(iku)] is cos, −sin, −cos, sin for n = 0, 1, 2, 3.
            let turns = (m + 3 * (total + count)) % 4;
            Term {
                power: m + count,
                trig: [Trig::Cos, Trig::Sin][turns as usize % 2],
                amplitude: amplitude * [1, -1, -1, 1][turns as usize],
            }
        };
        let terms = (0..).zip(product).map(term).collect();
        Wave { frequency, terms }
    };
    Ok((0..1 << count).step_by(2).map(wave).collect())
}

/// The rational that a finite double is.
pub(crate) fn exact(x: f64) -> Rational {
    Rational::from_f64(x).expect("the caller has checked that it is finite")
}
