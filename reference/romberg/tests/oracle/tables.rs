//! Tables with no closed form, against brute force on Bessel functions from MPFR.

use crate::{assert_bounded, bins, gauss, gaussian, points, problem, table};
use besselrot_mpfr::{rug::Float, spherical_j};
use besselrot_problem::{End, Error, Factor, Grid, Problem, Source, Tails, Weight};
use besselrot_romberg::{reference, references, second_opinions};
use std::f64::consts::PI;

pub fn j(order: u32, x: f64) -> f64 {
    spherical_j(order, &Float::with_val(53, x))
        .unwrap()
        .to_f64()
}

/// Uneven rows with values that jump about `level`.
pub fn rough(level: f64) -> Source {
    let k: Vec<f64> = (0..14)
        .map(f64::from)
        .map(|i| 0.1 + 0.2 * i + 0.08 * (i * i).sin())
        .collect();
    let p: Vec<f64> = (0..14)
        .map(|i| level + f64::from(i * i * i).cos())
        .collect();
    Source::from_table(&k, &p).unwrap().with_tails(Tails::Zero)
}

/// Nodes and weights, w included, that follow the source's rows.
pub fn brute_force(source: &Source, panels: usize) -> Vec<(f64, f64)> {
    let weight = Weight::new(source, &[]).unwrap();
    let nodes = source
        .k()
        .windows(2)
        .flat_map(|row| gauss(row[0], row[1], panels));
    nodes.map(|(k, dk)| (k, dk * weight.value(k))).collect()
}

#[test]
fn rough_and_sign_changing_sources_with_hard_edges() {
    for (level, power) in [(1.1, 1), (1.1, 3), (0.0, 1), (0.2, 2), (-0.3, 5)] {
        let source = rough(level).with_source_power(power).unwrap();
        let source = source.with_smooth(0.3).unwrap().with_k_power(-0.7).unwrap();
        for (orders, [a, b]) in [([0, 3], [0.4, 30.0]), ([9, 8], [21.0, 20.0])] {
            let term = |(k, w): (f64, f64)| w * j(orders[0], k * a) * j(orders[1], k * b);
            let truth: f64 = brute_force(&source, 80).into_iter().map(term).sum();
            let found = table(&source, &[points(orders[0], &[a]), points(orders[1], &[b])])[0];
            let case = format!("level={level} p={power} ℓ={orders:?}");
            assert_bounded(found, truth, 1e-14 * found.scale, 1e-13, &case);
        }
    }
}

/// Where a spline of P ends just short of 0, its power law is a cliff of area w k / |slope|.
#[test]
fn tails_like_cliffs() {
    for end in [1e-4, 1e-7, 1e-12, 1e-18] {
        let source = Source::from_table(&[1.0, 2.0, 3.0, 4.0], &[end, 1.0, 1.0, 0.0]).unwrap();
        let mirrored = Source::from_table(&[1.0, 2.0, 3.0, 4.0], &[0.0, 1.0, 1.0, end]).unwrap();
        for (source, at) in [(source, End::Low), (mirrored, End::High)] {
            let law = Weight::continuation(&source, at).unwrap();
            let area = end * law.k.powi(3) * j(0, 0.7 * law.k) / law.slope.abs() / (2.0 * PI * PI);
            let with = |tails| table(&source.clone().with_tails(tails), &[points(0, &[0.7])])[0];
            let (whole, cut) = (with(Tails::PowerLaw), with(Tails::Zero));
            assert_bounded(
                whole,
                cut.value + area,
                cut.bound + 1e-2 * area.abs(),
                1e-13,
                &format!("{end}"),
            );
        }
    }
}

#[test]
fn one_value_agrees_with_its_table_within_the_bounds() {
    let factors = [points(3, &[0.0, 0.1, 900.0]), bins(6, &[0.0, 2.0, 50.0])];
    let asked = problem(&rough(0.4), &factors);
    for (at, shared) in table(&rough(0.4), &factors).into_iter().enumerate() {
        let alone = reference(&asked, &[at / 2, at % 2]).unwrap();
        assert!((alone.value - shared.value).abs() <= alone.bound + shared.bound);
        assert!((alone.scale / shared.scale - 1.0).abs() < 0.05, "{at}");
    }
}

#[test]
fn an_index_outside_the_table_is_refused() {
    let asked = problem(&gaussian(), &[points(0, &[1.0, 2.0])]);
    assert!(matches!(reference(&asked, &[2]), Err(Error::Invalid(_))));
    assert!(matches!(reference(&asked, &[0, 0]), Err(Error::Invalid(_))));
    assert!(matches!(
        references(&asked, &[0, 2]),
        Err(Error::Invalid(_))
    ));
}

#[test]
fn work_out_of_reach_is_refused() {
    let k: Vec<f64> = (1..=100_000).map(f64::from).collect();
    let long = Source::from_table(&k, &vec![1.0; k.len()])
        .unwrap()
        .with_tails(Tails::Zero);
    let shells = problem(&long, &vec![bins(0, &[10.0, 11.0]); 8]);
    assert!(matches!(reference(&shells, &[0; 8]), Err(Error::Limit(_))));
    let overflowing = problem(&long.with_k_power(400.0).unwrap(), &[points(0, &[1.0])]);
    assert!(matches!(
        reference(&overflowing, &[0]),
        Err(Error::Limit(_))
    ));
}

#[test]
fn a_second_opinion_differs_only_within_the_bounds() {
    let factors = [points(2, &[0.3, 40.0]), bins(5, &[0.0, 1.0, 40.0])];
    for source in [rough(0.2), gaussian(), crate::power_law(-1.5, 2.0)] {
        let (asked, all) = (problem(&source, &factors), [0, 1, 2, 3]);
        let first = references(&asked, &all).unwrap();
        let second = second_opinions(&asked, &all).unwrap();
        assert!(first.iter().zip(&second).any(|(a, b)| a.value != b.value));
        for (first, second) in first.into_iter().zip(second) {
            assert_bounded(second, first.value, first.bound, 1e-12, "a second opinion");
        }
    }
}

/// A floor's straight line in ln P is a power law, whose integral is known.
#[test]
fn the_steep_line_across_a_break() {
    let k: Vec<f64> = (1..=20).map(f64::from).collect();
    let p: Vec<f64> = k
        .iter()
        .map(|k| if *k <= 10.0 { 1.0 } else { 1e-30 })
        .collect();
    let source = Source::from_table(&k, &p).unwrap().with_tails(Tails::Zero);
    let slope = 1e-30f64.ln() / 1.1f64.ln();
    let truth = (333.0 - 1e3 / (slope + 3.0)) / (2.0 * PI * PI);
    let found = table(&source, &[points(0, &[0.0])])[0];
    assert_bounded(found, truth, 1e-15 * truth, 1e-13, "a floor");
}

/// Under this tail f has a cusp at the bin's edge, and the point is ten units of rounding past it. The
/// value is the mean of the cusp |a − r|^(−1−s) over the bin, which is all but 4e-8 of the whole.
#[test]
fn a_bound_holds_the_value_of_radii_that_nearly_cancel_beside_a_narrow_bin() {
    let source = Source::from_table(
        &[1500.0, 8100.0, 15e3, 2e4],
        &[6.8e-4, 1.2e-3, 1e-3, 9.1e-4],
    );
    let grids = [
        Grid::points(&[0.0007458426292281032]),
        Grid::bins(&[0.0007458426292176128, 0.0007458426292281021]),
    ];
    let factors = grids.map(|grid| Factor::new(0, grid.unwrap()).unwrap());
    let problem = Problem::new(source.unwrap().with_tails(Tails::PowerLaw), factors.into());
    let found = &references(&problem.unwrap(), &[0]).unwrap()[0];
    assert!(
        (found.value - 6.783013e12).abs() <= found.bound,
        "{found:?}"
    );
}
