//! The oracles' values, bounds and scales against arbitrary precision.

mod closed_forms;
mod derivatives;
mod naive;
mod scale;
mod tables;

use besselrot_problem::{Factor, Grid, Problem, Source, Tails};
use besselrot_romberg::Reference;

/// P = kⁿ on the whole axis, exactly, from a table that ends at `k_max`.
fn power_law(n: f64, k_max: f64) -> Source {
    let k = [1e-3, 1e-2, 0.1, 1.0].map(|k| k * k_max);
    let flat = Source::from_table(&k, &[1.0; 4]).unwrap();
    flat.with_tails(Tails::PowerLaw).with_k_power(n).unwrap()
}

/// P = e^(−k²), exactly.
fn gaussian() -> Source {
    power_law(0.0, 8.0).with_smooth(1.0).unwrap()
}

fn points(order: u32, radii: &[f64]) -> Factor {
    Factor::new(order, Grid::points(radii).unwrap()).unwrap()
}

fn bins(order: u32, edges: &[f64]) -> Factor {
    Factor::new(order, Grid::bins(edges).unwrap()).unwrap()
}

fn problem(source: &Source, factors: &[Factor]) -> Problem {
    Problem::new(source.clone(), factors.to_vec()).unwrap()
}

fn table(source: &Source, factors: &[Factor]) -> Vec<Reference> {
    besselrot_romberg::reference_table(&problem(source, factors)).unwrap()
}

/// The bound covers the truth, known to within `slack`, and is below `most` of the scale.
#[track_caller]
fn assert_bounded(found: Reference, truth: f64, slack: f64, most: f64, case: &str) {
    let error = (found.value - truth).abs();
    assert!(
        error <= found.bound + slack,
        "{case}: {found:?} is {error:e} from {truth:e}"
    );
    assert!(
        found.bound <= most * found.scale + 1e-280,
        "{case}: the bound is {:e} of the scale",
        found.bound / found.scale
    );
}

/// The nodes and weights of `count` five-point Gauss rules from `lo` to `hi`.
fn gauss(lo: f64, hi: f64, count: usize) -> Vec<(f64, f64)> {
    let node = |sign: f64| (5.0 + sign * 2.0 * (10.0f64 / 7.0).sqrt()).sqrt() / 3.0;
    let weight = |sign: f64| (322.0 - sign * 13.0 * 70f64.sqrt()) / 900.0;
    let mut rule = vec![(0.0, 128.0 / 225.0)];
    for sign in [-1.0, 1.0] {
        rule.extend([(node(sign), weight(sign)), (-node(sign), weight(sign))]);
    }
    let half = 0.5 * (hi - lo) / count as f64;
    let place = |i: usize, (t, w): (f64, f64)| (lo + half * (2.0 * i as f64 + 1.0 + t), half * w);
    let panels = (0..count).flat_map(|i| rule.iter().map(move |node| (i, *node)));
    panels.map(|(i, node)| place(i, node)).collect()
}
