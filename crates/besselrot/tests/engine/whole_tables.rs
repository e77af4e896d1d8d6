//! A sample can miss one bad block of a large table. Here every value is compared with the same
//! table planned another way: its radii shuffled and made uneven, at a tighter tolerance.

use crate::random::{Case, Family, Radii, cases, for_all};
use crate::sources::noise;
use besselrot::{Problem, Tails};
use besselrot_romberg::{index_of, references};
use proptest::prelude::*;

/// The scale of each value: it is a product, so the lines through one point fix it.
fn scales(problem: &Problem) -> impl Fn(&[usize]) -> f64 + use<> {
    let shape = problem.shape();
    let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>();
    let outermost = |axis: usize| {
        let radii = problem.factors()[axis].grid().radii();
        (0..radii.len())
            .max_by(|a, b| radii[*a].total_cmp(&radii[*b]))
            .unwrap()
    };
    let corner: usize = (0..shape.len())
        .map(|axis| outermost(axis) * stride(axis))
        .sum();
    let line = |axis: usize| {
        let first = corner - outermost(axis) * stride(axis);
        let positions: Vec<usize> = (0..shape[axis]).map(|i| first + i * stride(axis)).collect();
        let found = references(problem, &positions).unwrap();
        found.iter().map(|truth| truth.scale).collect::<Vec<f64>>()
    };
    let lines: Vec<Vec<f64>> = (0..shape.len()).map(line).collect();
    let unit = lines[0][outermost(0)].max(1e-280);
    let at = move |scales: &mut dyn Iterator<Item = f64>| {
        scales.fold(unit, |all, one| all * (one / unit))
    };
    let floor = 1e-30
        * at(&mut lines
            .iter()
            .map(|line| line.iter().fold(0.0, |m, s| s.max(m))));
    move |index| {
        at(&mut lines.iter().zip(index).map(|(line, i)| line[*i]))
            .max(floor)
            .max(1e-280)
    }
}

/// The case with its radii shuffled and one more added, and where each radius went.
fn replanned(case: &Case) -> (Case, Vec<Vec<usize>>) {
    let mut other = Case {
        tol: (1e-2 * case.tol).max(1e-12),
        ..case.clone()
    };
    let shuffle = |(seed, (_, _, radii)): (u64, &mut (u32, u32, Radii))| {
        let given = radii.grid().radii();
        let mut places: Vec<usize> = (0..given.len()).collect();
        places.sort_by(|a, b| noise(seed, *a).total_cmp(&noise(seed, *b)));
        let mut list = vec![0.617_283 * given[given.len() - 1]; given.len() + 1];
        places
            .iter()
            .zip(&given)
            .for_each(|(place, r)| list[*place] = *r);
        *radii = Radii::List(list);
        places
    };
    let places = (0..).zip(&mut other.factors).map(shuffle).collect();
    (other, places)
}

fn agrees_everywhere(count: u32, factors: usize, most_radii: usize) {
    let family = Family {
        factors: [factors; 2],
        most_order: 12,
        most_radii,
        mixed: false,
    };
    for_all(count, cases(family), |mut case| {
        // With hard edges every value has the same weight, and the scale is one product.
        case.spectrum.tails = Tails::Zero;
        case.spectrum.rows = case.spectrum.rows.min(60);
        let (other, places) = replanned(&case);
        let (problem, wider) = (case.problem(), other.problem().shape());
        let (scale, shape, others) = (
            scales(&problem),
            problem.shape(),
            crate::values(&other.problem()),
        );
        for (at, value) in crate::values(&problem).into_iter().enumerate() {
            let index = index_of(&shape, at);
            let moved =
                (0..factors).fold(0, |at, axis| at * wider[axis] + places[axis][index[axis]]);
            let error = (value - others[moved]).abs() / scale(&index);
            prop_assert!(error <= case.tol + other.tol, "{error:e} at {index:?}");
        }
        Ok(())
    });
}

#[test]
fn two_factors() {
    agrees_everywhere(7, 2, 700);
}

#[test]
fn three_factors() {
    agrees_everywhere(5, 3, 60);
}
