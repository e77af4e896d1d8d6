//! Correlation functions on the sky and their covariance, one multipole at a time.
//!
//! d comes from its recurrence in ℓ and cos θ, and a ring's mean from Gauss's rule in θ. A tail is
//! faded out slowly, far beyond 1/θ. Each bound is the change when the fade comes twice as late.

use crate::special::gauss;
use besselrot_judge::Sample;
use besselrot_problem::{Cell, End, Grid, Source, Weight};
use std::f64::consts::PI;

const ARCMIN: f64 = PI / 10_800.0;
/// The fade is this many radians of the slowest wave long.
const FADE: f64 = 300.0;

/// d^ℓ_mn for ℓ = 0 … `top`, at an angle in minutes of arc or averaged over a ring.
pub fn wigner([m, n]: [i32; 2], cell: Cell, top: usize) -> Vec<f64> {
    let nodes = match cell {
        Cell::Point(angle) => vec![(ARCMIN * angle, 1.0)],
        Cell::Bin { lo, hi } => {
            let (lo, width) = (ARCMIN * lo, ARCMIN * (hi - lo));
            let (parts, rule) = ((top as f64 * width / 40.0) as usize + 1, gauss(28));
            let node = |part: usize, (x, w): &(f64, f64)| {
                let theta = lo + width * (part as f64 + 0.5 + 0.5 * x) / parts as f64;
                (theta, w * theta.sin())
            };
            Vec::from_iter((0..parts).flat_map(|part| rule.iter().map(move |x| node(part, x))))
        }
    };
    let total: f64 = nodes.iter().map(|node| node.1).sum();
    let start = |theta: f64| match [m, n] {
        [0, 0] => 1.5 * theta.cos().powi(2) - 0.5,
        [0, 2] => 0.375f64.sqrt() * theta.sin().powi(2),
        [2, 2] => (0.5 * theta).cos().powi(4),
        _ => (0.5 * theta).sin().powi(4),
    };
    // Each node's cosine, and its weight times d at this ℓ and the one before.
    let state = |(theta, w): &(f64, f64)| [theta.cos(), w * start(*theta), w * theta.cos()];
    let mut states = Vec::from_iter(nodes.iter().map(state));
    let mean = |states: &[[f64; 3]], i: usize| states.iter().map(|s| s[i]).sum::<f64>() / total;
    let scalar = f64::from([m, n] == [0, 0]);
    let mut means = vec![scalar, scalar * mean(&states, 2)];
    let (m, n) = (f64::from(m), f64::from(n));
    let size = |l: f64| ((l * l - m * m) * (l * l - n * n)).sqrt();
    for l in (2..=top).map(|l| l as f64) {
        means.push(mean(&states, 1));
        let unit = 1.0 / (l * size(l + 1.0));
        let (gain, back) = ((2.0 * l + 1.0) * unit, (l + 1.0) * size(l) * unit);
        for [x, now, before] in &mut states {
            (*before, *now) = (
                *now,
                gain * (l * (l + 1.0) * *x - m * n) * *now - back * *before,
            );
        }
    }
    means
}

/// The spline, its upper tail, and 0 below the table.
fn spectrum(source: &Source, top: usize) -> Vec<f64> {
    let (rows, law) = (source.k(), Weight::offered(source, End::High));
    let value = |ell: f64| match ell > rows[rows.len() - 1] {
        true => law.map_or(0.0, |law| law.p * (ell / law.k).powf(law.slope)),
        false if ell < rows[0] => 0.0,
        false => source.interpolate(ell),
    };
    (0..=top).map(|ell| value(ell as f64)).collect()
}

/// A step from 1 at t = 0 to 0 at t = 1, all of whose derivatives vanish at both.
fn fade(t: f64) -> f64 {
    let t = t.clamp(0.0, 1.0);
    1.0 / (1.0 + (2.0 / (1.0 - t) - 2.0 / t).exp())
}

/// ξ in each cell. No ring may start at 0 unless m = n or there is no tail. The scale is the sum of
/// the terms' sizes, as far as 40/θ past the table.
pub fn correlation(source: &Source, spin: [i32; 2], arcmin: &Grid) -> Vec<Sample> {
    let last = source.k()[source.k().len() - 1];
    let of_cell = |cell: Cell| {
        let slowest = ARCMIN
            * match cell {
                Cell::Bin { lo, .. } if lo > 0.0 => lo,
                _ => cell.radius(),
            };
        let top = (last + 2.0 * FADE / slowest) as usize;
        let factors = spectrum(source, top)
            .into_iter()
            .zip(wigner(spin, cell, top));
        let terms = factors
            .enumerate()
            .map(|(l, (c, d))| (2 * l + 1) as f64 / (4.0 * PI) * c * d);
        let terms = Vec::from_iter(terms);
        let [early, late] = [FADE, 2.0 * FADE].map(|length| {
            let faded =
                |(l, term): (usize, &f64)| term * fade((l as f64 - last) * slowest / length);
            terms.iter().enumerate().map(faded).sum::<f64>()
        });
        let sizes = terms.iter().take((last + 40.0 / slowest) as usize);
        Sample::new(
            late,
            (late - early).abs(),
            sizes.map(|term| term.abs()).sum(),
        )
    };
    arcmin.cells().map(of_cell).collect()
}

/// Tracers on a part of the sky.
#[derive(Clone, Debug)]
pub struct Tracers {
    /// C_ab, in C order. Any tails must fall faster than 1/ℓ.
    pub spectra: Vec<Source>,
    /// Each one's spin, 0 or 2.
    pub spins: Vec<i32>,
    /// Each one's white noise.
    pub noise: Vec<f64>,
    /// f_sky.
    pub sky_fraction: f64,
}

/// The whole covariance, summed up to ℓ = `top`, in C order. Each bound is what lies past `top`/2.
pub fn covariance(tracers: &Tracers, edges: &[f64], top: usize) -> Vec<Sample> {
    let (count, mut rows) = (tracers.spins.len(), Vec::new());
    let mut tables = std::collections::BTreeMap::new();
    for (a, b) in (0..count).flat_map(|a| (a..count).map(move |b| (a, b))) {
        let (m, n) = (
            tracers.spins[a].min(tracers.spins[b]),
            tracers.spins[a].max(tracers.spins[b]),
        );
        for spin in [[m, n], [m, -n]].into_iter().take(1 + usize::from(m == 2)) {
            for (bin, ends) in edges.windows(2).enumerate() {
                let (lo, hi) = (ends[0], ends[1]);
                (tables.entry((spin, bin)))
                    .or_insert_with(|| wigner(spin, Cell::Bin { lo, hi }, top));
                rows.push((a, b, spin, bin));
            }
        }
    }
    let spectra = Vec::from_iter(tracers.spectra.iter().map(|source| spectrum(source, top)));
    let noise = |a: usize, b: usize| f64::from(a == b) * tracers.noise[a];
    let front = 1.0 / (16.0 * PI * PI * tracers.sky_fraction);
    let entry = |row: usize, column: usize| {
        let ((a, b, spin, i), (c, d, other, j)) = (rows[row], rows[column]);
        let (left, right, mut sums) = (&tables[&(spin, i)], &tables[&(other, j)], [0.0; 2]);
        let mut pure = 0.0;
        for (c, d) in [(c, d), (d, c)] {
            let (one, two) = (&spectra[a * count + c], &spectra[b * count + d]);
            for l in 0..=top {
                let mixed = one[l] * two[l] + one[l] * noise(b, d) + noise(a, c) * two[l];
                sums[usize::from(2 * l > top)] += (2 * l + 1) as f64 * left[l] * right[l] * mixed;
            }
            pure += noise(a, c) * noise(b, d);
        }
        // The E modes' noise, and the B modes' with the sign of n n′. Only equal spins are left.
        let of_b = f64::from(spin[0] * other[0] * spin[1] * other[1]) / 16.0;
        let ring = (ARCMIN * edges[i]).cos() - (ARCMIN * edges[i + 1]).cos();
        let pure = f64::from(i == j) * (1.0 + of_b) * pure * 2.0 / ring;
        [front * (sums[0] + sums[1] + pure), front * sums[1].abs()]
    };
    let roots = Vec::from_iter((0..rows.len()).map(|row| entry(row, row)[0].abs().sqrt()));
    let sample = |place: usize| {
        let (row, column) = (place / rows.len(), place % rows.len());
        let [value, bound] = entry(row, column);
        Sample::new(value, bound, roots[row] * roots[column])
    };
    (0..rows.len().pow(2)).map(sample).collect()
}
