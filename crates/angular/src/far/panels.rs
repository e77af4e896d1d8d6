//! Panels on which an integrand is a polynomial times a wave, and Filon's rule for them.

use crate::power::{Power, Slice};
use crate::transfer::Curve;
use besselrot_kernels::{GaussRule, gauss_legendre, spherical_bessel};
use num_complex::Complex64;
use std::sync::OnceLock;

/// The nodes of a panel. They fit a power law over an octave to 1e-9.
const NODES: usize = 12;
/// The widest panel in ln k: an octave.
const WIDEST: f64 = std::f64::consts::LN_2;
/// A panel is halved until it fits P to this times the lattice's step, or is this many times
/// narrower than the step. So panels improve with the lattice.
const MISFIT_PER_STEP: f64 = 0.003;
const PANELS_PER_STEP: f64 = 16.0;

/// P at one distance, and the transfer whose square multiplies it.
pub(crate) type Shape<'a> = (&'a Slice, Option<&'a Curve>);

pub(crate) fn rule() -> &'static GaussRule {
    gauss_legendre(NODES)
}

/// For each θ, the weights at the nodes for ∫ f(x) e^(iθx) dx from −1 to 1.
pub(crate) fn filon(angles: &[f64]) -> Vec<[Complex64; NODES]> {
    // e^(iθx) = Σ (2n+1) iⁿ jₙ(θ) Lₙ(x), and the table holds all of that but j, at each node.
    static TABLE: OnceLock<[[f64; NODES]; NODES]> = OnceLock::new();
    let table = TABLE.get_or_init(|| {
        std::array::from_fn(|i| {
            let (x, mut lower, mut upper) = (rule().nodes[i], 0.0, 1.0);
            std::array::from_fn(|n| {
                let (sign, n) = (if n % 4 < 2 { 1.0 } else { -1.0 }, n as f64);
                let entry = sign * (2.0 * n + 1.0) * upper * rule().weights[i];
                (lower, upper) = (upper, ((2.0 * n + 1.0) * x * upper - n * lower) / (n + 1.0));
                entry
            })
        })
    });
    let mut j = vec![0.0; NODES * angles.len()];
    spherical_bessel(&Vec::from_iter(0..NODES as u32), angles, &mut j);
    let weights = |panel: usize| {
        table.map(|row| {
            let term = |n: usize| row[n] * j[n * angles.len() + panel];
            let part = |first: usize| (first..NODES).step_by(2).map(term).sum();
            Complex64::new(part(0), part(1))
        })
    };
    (0..angles.len()).map(weights).collect()
}

/// The ends in ln k of panels that cover the table, and fit these shapes from `lowest` up.
pub(crate) fn cover(power: &Power<'_>, shapes: &[Shape<'_>], lowest: f64, step: f64) -> Vec<f64> {
    let [low, high] = power.ends.map(|end| end.log_k);
    let (mut ends, mut pending) = (vec![low], vec![high]);
    while let Some(&to) = pending.last() {
        let (from, narrowest) = (ends[ends.len() - 1], step / PANELS_PER_STEP);
        let (rows, middle) = (rows_inside(power, from, to), 0.5 * (from + to));
        // Two rows close together may be a break, which a panel of its own fits.
        let can_split = to - from > narrowest || (1..=2).contains(&rows.len());
        let fits = || misfit(power, shapes, from, to) <= MISFIT_PER_STEP * step;
        if to <= lowest || !can_split || (to - from <= WIDEST && fits()) {
            ends.extend(pending.pop());
        } else {
            let nearest = |a: &&f64, b: &&f64| (*a - middle).abs().total_cmp(&(*b - middle).abs());
            pending.push(*rows.iter().min_by(nearest).unwrap_or(&middle));
        }
    }
    ends
}

fn rows_inside<'a>(power: &'a Power<'_>, from: f64, to: f64) -> &'a [f64] {
    let rows = &power.knots()[power.knots().partition_point(|at| *at <= from)..];
    &rows[..rows.partition_point(|at| *at < to)]
}

/// The most by which the polynomial through a panel's nodes misses t² P, over its largest size there.
pub(crate) fn misfit(power: &Power<'_>, shapes: &[Shape<'_>], from: f64, to: f64) -> f64 {
    let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
    let rows = [&[from], rows_inside(power, from, to), &[to]].concat();
    let between = rows.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
    let tests = Vec::from_iter(between.chain(rows.iter().copied()));
    let of_shape = |(slice, curve): &Shape<'_>| {
        let at = |place| slice.at(place).0 * curve.map_or(1.0, |t| t.at(place).0.powi(2));
        let p = |log_k: f64| at(power.place(log_k));
        let values = Vec::from_iter(rule().nodes.iter().map(|x| p(middle + half * x)));
        let (mut worst, mut largest) = (0.0f64, f64::MIN_POSITIVE);
        for &log_k in &tests {
            let (x, mut above, mut below) = ((log_k - middle) / half, 0.0, 0.0);
            for ((node, weight), value) in rule().nodes.iter().zip(&rule().barycentric).zip(&values)
            {
                let term = weight / (x - node);
                (above, below) = (above + term * value, below + term);
            }
            let exact = p(log_k);
            (worst, largest) = (
                worst.max((above / below - exact).abs()),
                largest.max(exact.abs()),
            );
        }
        worst / largest
    };
    shapes.iter().map(of_shape).fold(0.0, f64::max)
}
