//! ∫ g(k) e^(iku) dk over one panel, for smooth g and any u. With g = Σ cₙ Pₙ(t) on −1 < t < 1,
//!
//! ```text
//! ∫ g e^(iωt) dt = 2 Σ cₙ iⁿ jₙ(ω)
//! ```
//!
//! which at ω = 0 is the Gauss–Legendre rule.

use num_complex::Complex64;
use std::{array::from_fn, f64::consts::PI, sync::LazyLock};

/// The nodes in a panel.
pub(crate) const NODES: usize = 16;
/// A real function at the nodes.
pub(crate) type Reals = [f64; NODES];
/// A complex function at the nodes.
pub(crate) type Complexes = [Complex64; NODES];

pub(crate) struct Rule {
    pub nodes: Reals,
    pub weights: Reals,
    /// For each node, its share in each Legendre coefficient.
    analysis: [Reals; NODES],
}

pub(crate) static RULE: LazyLock<Rule> = LazyLock::new(|| {
    let slope = |t: f64, p: &[f64; NODES + 1]| {
        NODES as f64 * (p[NODES - 1] - t * p[NODES]) / ((1.0 - t) * (1.0 + t))
    };
    let nodes: Reals = from_fn(|i| {
        let guess = -(PI * (i as f64 + 0.75) / (NODES as f64 + 0.5)).cos();
        (0..6).fold(guess, |t, _| {
            t - legendre(t)[NODES] / slope(t, &legendre(t))
        })
    });
    let weights = nodes.map(|t| 2.0 / ((1.0 - t) * (1.0 + t) * slope(t, &legendre(t)).powi(2)));
    let analysis = from_fn(|i| from_fn(|n| (n as f64 + 0.5) * weights[i] * legendre(nodes[i])[n]));
    Rule {
        nodes,
        weights,
        analysis,
    }
});

fn legendre(t: f64) -> [f64; NODES + 1] {
    let mut p = [1.0; NODES + 1];
    p[1] = t;
    for i in 1..NODES {
        let n = i as f64;
        p[i + 1] = ((2.0 * n + 1.0) * t * p[i] - n * p[i - 1]) / (n + 1.0);
    }
    p
}

/// The values at `t` of polynomials with these Legendre coefficients.
pub(crate) fn sum_series<const N: usize>(series: &[Reals; N], t: f64) -> [f64; N] {
    let p = legendre(t);
    (series.each_ref()).map(|c| c.iter().zip(&p).map(|(c, p)| c * p).sum())
}

impl Rule {
    /// The mean over the panel of a function of the node's number.
    pub fn mean(&self, g: impl Fn(usize) -> f64) -> f64 {
        0.5 * (0..NODES).map(|i| self.weights[i] * g(i)).sum::<f64>()
    }

    /// The Legendre coefficients of the polynomial through these values.
    pub fn coefficients(&self, values: impl Fn(usize) -> f64) -> Reals {
        // Without its constant part, the function's rounding is not spread over every coefficient.
        let level = values(NODES / 2);
        let mut sums = [0.0; NODES];
        for (i, shares) in self.analysis.iter().enumerate() {
            let value = values(i) - level;
            for (sum, share) in sums.iter_mut().zip(shares) {
                *sum += value * share;
            }
        }
        sums[0] += level;
        sums
    }
}

/// A number held as the sum of two doubles: a frequency whose phase must be exact at huge k, or a
/// long sum.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wide {
    pub high: f64,
    low: f64,
}

impl Wide {
    pub fn bits(self) -> [u64; 2] {
        [self.high, self.low].map(f64::to_bits)
    }

    pub fn plus(self, term: f64) -> Self {
        let exact_sum = |a: f64, b: f64| {
            let sum = a + b;
            let part = sum - a;
            (sum, (a - (sum - part)) + (b - part))
        };
        let (sum, lost) = exact_sum(self.high, term);
        let (high, low) = exact_sum(sum, lost + self.low);
        Self { high, low }
    }

    /// e^(iku), with u this number.
    pub fn phase(self, k: f64) -> Complex64 {
        let angle = self.high * k;
        let rest = self.high.mul_add(k, -angle) + self.low * k;
        Complex64::cis(angle)
            * match rest.abs() < 1e-8 {
                true => Complex64::new(1.0, rest),
                false => Complex64::cis(rest),
            }
    }
}

/// An integral over one stretch of k.
#[derive(Clone, Copy, Default)]
pub(crate) struct Piece {
    pub value: f64,
    /// What the terms left out could add.
    pub truncation: f64,
    /// The size that rounding errors are relative to.
    pub size: f64,
}

/// The rule for one frequency on one panel.
pub(crate) struct Filter {
    /// Each node's weight.
    weights: Complexes,
    /// The integral of the wave alone.
    total: Complex64,
    /// The error for each unit of the last two Legendre coefficients.
    truncation: f64,
    /// The width that rounding errors add up over.
    width: f64,
}

impl Filter {
    /// For e^(iku) from `lo` to `lo` + 2 `half`.
    pub fn new(u: Wide, lo: f64, half: f64) -> Self {
        let (omega, turn) = (u.high * half, u.phase(half));
        let (j, unit) = (moments(omega, turn), turn * u.phase(lo) * (2.0 * half));
        let weight = |shares: Reals| {
            let part = |first: usize| -> f64 {
                let pair = |n: usize| shares[n] * j[n] - shares[n + 2] * j[n + 2];
                (first..NODES).step_by(4).map(pair).sum()
            };
            Complex64::new(part(0), part(1)) * unit
        };
        let reach = match omega.abs() < NODES as f64 {
            true => j[NODES - 2].abs(),
            false => 1.0 / omega.abs(),
        };
        Self {
            weights: RULE.analysis.map(weight),
            total: unit * j[0],
            // On a panel that resolves g, the coefficients fall at least threefold a degree.
            truncation: 0.5 * half * reach,
            // At large ω only the polynomial's ends count, and they magnify rounding a few times.
            width: 2.0 * half * (4.0 / omega.abs()).min(1.0),
        }
    }

    /// Re ∫ g(k) e^(iku) dk.
    pub fn apply(&self, g: &Complexes) -> Piece {
        let (rule, level) = (&*RULE, g[NODES / 2]);
        let (mut value, mut last) = ((level * self.total).re, [Complex64::ZERO; 2]);
        for ((g, weight), shares) in g.iter().zip(&self.weights).zip(&rule.analysis) {
            let rest = g - level;
            value += (rest * weight).re;
            last = from_fn(|n| last[n] + rest * shares[NODES - 2 + n]);
        }
        Piece {
            value,
            truncation: self.truncation * (last[0].l1_norm() + last[1].l1_norm()),
            size: self.width * rule.mean(|i| g[i].l1_norm()),
        }
    }
}

/// j₀(ω) … j₁₅(ω), given e^(iω).
fn moments(omega: f64, turn: Complex64) -> Reals {
    let mut j = [0.0; NODES];
    if omega.abs() >= NODES as f64 {
        let inverse = 1.0 / omega;
        j[0] = turn.im * inverse;
        j[1] = (j[0] - turn.re) * inverse;
        for n in 2..NODES {
            j[n] = (2 * n - 1) as f64 * inverse * j[n - 1] - j[n - 2];
        }
        return j;
    }
    // Downwards in vₙ = jₙ (2n+1)!!/ωⁿ, which cannot overflow.
    let (mut above, mut here) = (0.0, 1.0);
    for n in (1..=NODES + 4 + (1.5 * omega.abs()) as usize).rev() {
        let step = omega * omega / ((2 * n + 1) * (2 * n + 3)) as f64;
        (above, here) = (here, here - step * above);
        if n <= NODES {
            j[n - 1] = here;
        }
    }
    // cos ω = j₀ − ωj₁ and sin ω = ωj₀ fix the common factor at any ω.
    let (cos, sin) = (j[0] - omega * omega * j[1] / 3.0, omega * j[0]);
    let mut power = 1.0 / (cos * turn.re + sin * turn.im);
    for (n, value) in j.iter_mut().enumerate() {
        *value *= power;
        power *= omega / (2 * n + 3) as f64;
    }
    j
}
