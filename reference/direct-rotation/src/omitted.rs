//! A bound on the part of the integral outside the range, by Hölder's inequality:
//!
//! ```text
//! |∫ w Π j dk| ≤ Π (∫ |w| envelope(k rᵢ)^N dk)^(1/N)
//! ```

use besselrot_problem::{End, Weight};
use std::collections::HashMap;

/// The step in ln k of the midpoint rule.
const STEP: f64 = 0.05;
/// Covers the midpoint rule's error up to slopes of about 25 in ln k.
const MARGIN: f64 = 1.1;
/// How far a tail is followed, in steps: 100 e-folds. What is left is summed as a geometric series.
const TAIL_STEPS: usize = 2000;

pub(crate) struct Omitted {
    orders: Vec<u32>,
    /// On each side, (k, |w| dk) going away from the range, and whether w goes on beyond those.
    sides: [(Vec<(f64, f64)>, bool); 2],
    known: HashMap<(u32, u64), f64>,
}

impl Omitted {
    pub fn new(weight: &Weight, (lo, hi): (f64, f64), orders: &[u32]) -> Self {
        let rows = weight.source().k();
        let side = |end: End, from: f64, last_row: f64, direction: f64| {
            let within = (direction * (last_row / from).ln()).max(0.0);
            let (steps, has_tail) = ((within / STEP).ceil(), weight.tail(end).is_some());
            let node = |distance: f64, step: f64| {
                let k = from * (direction * distance).exp();
                (k, weight.value(k).abs() * k * step)
            };
            let inner = |i: usize| node(within * (i as f64 + 0.5) / steps, within / steps);
            let outer = |i: usize| node(within + STEP * (i as f64 + 0.5), STEP);
            let tail = (0..if has_tail { TAIL_STEPS } else { 0 }).map(outer);
            (
                (0..steps as usize).map(inner).chain(tail).collect(),
                has_tail,
            )
        };
        Self {
            orders: orders.to_vec(),
            sides: [
                side(End::Low, lo, rows[0], -1.0),
                side(End::High, hi, rows[rows.len() - 1], 1.0),
            ],
            known: HashMap::new(),
        }
    }

    pub fn bound(&mut self, radii: &[f64]) -> f64 {
        if radii.is_empty() {
            return outside(&self.sides, |_| 1.0);
        }
        let count = radii.len() as i32;
        let factor = |(&order, &r): (&u32, &f64)| {
            *self.known.entry((order, r.to_bits())).or_insert_with(|| {
                let power = |k: f64| envelope(order, k * r).powi(count);
                outside(&self.sides, power).powf(1.0 / f64::from(count))
            })
        };
        self.orders.iter().zip(radii).map(factor).product()
    }
}

/// ∫ |w| `kernel` dk over both sides. Infinite if that does not converge.
fn outside(sides: &[(Vec<(f64, f64)>, bool); 2], kernel: impl Fn(f64) -> f64) -> f64 {
    let side = |(nodes, has_tail): &(Vec<(f64, f64)>, bool)| {
        let terms: Vec<f64> = nodes.iter().map(|(k, w)| w * kernel(*k)).collect();
        let rest = match terms[..] {
            [.., before, last] if *has_tail && last > 0.0 => last * last / (before - last).max(0.0),
            _ => 0.0,
        };
        terms.iter().sum::<f64>() + rest
    };
    MARGIN * sides.iter().map(side).sum::<f64>()
}

/// A bound on |j_ℓ(x)|: the first Taylor term, Landau's |J_ν| < 0.7858 x^(−1/3), and past the
/// turning point x = ℓ + ½ the modulus of the Hankel function.
fn envelope(order: u32, x: f64) -> f64 {
    let log_taylor: f64 = (1..=order).map(|n| (x / f64::from(2 * n + 1)).ln()).sum();
    let turning = f64::from(order) + 0.5;
    let hankel = (x * (x * x - turning * turning).max(0.0).sqrt()).powf(-0.5);
    (log_taylor.exp().min(hankel)).min(0.985 * x.powf(-5.0 / 6.0))
}
