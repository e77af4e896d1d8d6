//! Each application against closed forms and against its formula, summed as it is written.

mod angular;
mod bao;
mod kept;
mod multipoles;
mod npoint;
mod sampler;
mod sky;
mod tracers;
mod two_point;

#[path = "../../examples/common/mod.rs"]
mod common;

use besselrot::{Grid, Result, Source};
use besselrot_wick::shell_averages;

/// j_ℓ(kr) averaged over each bin, at each k.
fn binned(order: u32, edges: &[f64], k: &[f64]) -> Vec<Vec<f64>> {
    let bin = |ends: &[f64]| shell_averages(order, [ends[0], ends[1]], k).remove(order as usize);
    edges.windows(2).map(bin).collect()
}

fn tabulate(lo: f64, hi: f64, rows: usize, p: impl Fn(f64) -> f64) -> Source {
    let k = Grid::logarithmic(lo, hi, rows).unwrap().radii();
    Source::from_table(&k, &k.iter().map(|k| p(*k)).collect::<Vec<_>>()).unwrap()
}

/// Every entry is within `tol` of the root of the two diagonal entries wanted.
#[track_caller]
fn assert_matrix(found: &[f64], wanted: &[f64], tol: f64) {
    assert_eq!(found.len(), wanted.len());
    let size = wanted.len().isqrt();
    for (index, (found, value)) in found.iter().zip(wanted).enumerate() {
        let [a, b] = [index / size, index % size];
        let scale = (wanted[a * (size + 1)] * wanted[b * (size + 1)])
            .abs()
            .sqrt();
        let close = (found - value).abs() <= tol * scale;
        assert!(
            close,
            "({a}, {b}): {found:e} is not {value:e} to {tol:e} of {scale:e}"
        );
    }
}

/// The least pivot of Gauss's elimination, over its diagonal entry: above 0 if the matrix is definite.
fn least_pivot(mut c: Vec<f64>) -> f64 {
    let size = c.len().isqrt();
    let variances = Vec::from_iter(c.iter().copied().step_by(size + 1));
    for pivot in 0..size {
        for (i, j) in (pivot + 1..size).flat_map(|i| (pivot + 1..size).map(move |j| (i, j))) {
            c[size * i + j] -= c[size * i + pivot] * c[size * pivot + j] / c[(size + 1) * pivot];
        }
    }
    let shares = c
        .iter()
        .step_by(size + 1)
        .zip(variances)
        .map(|(p, v)| p / v.abs());
    shares.min_by(f64::total_cmp).unwrap()
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, cause: &str) {
    let text = outcome.err().expect("it was accepted").to_string();
    assert!(text.contains(cause), "wanted {cause:?}: {text}");
}
