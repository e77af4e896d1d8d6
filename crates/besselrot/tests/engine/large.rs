//! Random tables large enough for what pays only at size: tables of Bessel values, batches
//! of many orders, Gauss's rule for the source, and the fold on a lattice.

use crate::judge::{Truth, verdict};
use crate::random::{Case, Family, Radii, cases, for_all};
use besselrot::{Control, Plan, Tails};
use proptest::prelude::*;
use std::ops::Range;

/// Cases whose grids have so many radii. Even grids have steps in a whole ratio, as a lattice needs.
fn large(factors: usize, most_order: u32, radii: Range<usize>) -> impl Strategy<Value = Case> {
    let family = Family {
        factors: [factors; 2],
        most_order,
        most_radii: 1,
        mixed: true,
    };
    let grid = (radii, prop_oneof![Just(0), 1..60usize], 0..4usize);
    let grids = (prop::collection::vec(grid, factors), any::<bool>());
    (cases(family), grids).prop_map(move |(mut case, (grids, alike))| {
        let given = case.factors[0].2.grid().radii();
        let top = given.into_iter().fold(1e-3 / case.spectrum.k[1], f64::max);
        for (axis, factor) in case.factors.iter_mut().enumerate() {
            let (count, first, kind) = grids[if alike { 0 } else { axis }];
            let step = (1 + kind / 3) as f64 * top / (grids[0].0 + grids[0].1) as f64;
            factor.2 = match kind {
                0 => Radii::Logarithmic(top / (2 + first * first) as f64, top, count),
                _ => Radii::Linear(
                    first as f64 * step,
                    (first + count - 1) as f64 * step,
                    count,
                ),
            };
        }
        case
    })
}

fn agree_with_the_oracle(count: u32, cases: impl Strategy<Value = Case>) {
    for_all(count, cases, |case| {
        verdict(&case.problem())
            .map(drop)
            .map_err(TestCaseError::fail)
    });
}

#[test]
fn pairs() {
    agree_with_the_oracle(24, large(2, 200, 60..500));
}

#[test]
fn triples() {
    agree_with_the_oracle(9, large(3, 16, 20..60));
}

#[test]
fn batches_of_orders_derivatives_and_sources() {
    let kinds = prop::collection::vec(([0..24u32, 0..24], [0..6u32, 0..6]), 2..12);
    let batches = (large(2, 60, 40..160), kinds, 1..=2u64);
    for_all(10, batches, |(mut case, kinds, sources)| {
        // With hard edges no product diverges.
        case.spectrum.tails = Tails::Zero;
        let product = |(rises, derivatives): &([u32; 2], [u32; 2])| {
            let mut own = case.clone();
            for (axis, factor) in own.factors.iter_mut().enumerate() {
                factor.0 += rises[axis];
                factor.1 = derivatives[axis].saturating_sub(3);
            }
            own.factors()
        };
        let source = |index: u64| {
            let mut own = case.spectrum;
            (own.seed, own.k_power) = (own.seed + index, own.k_power - index as f64);
            own.source()
        };
        let products: Vec<_> = kinds.iter().map(product).collect();
        let sources: Vec<_> = (0..sources).map(source).collect();
        let plan = Plan::batch(&products, case.tol).unwrap();
        let table = plan.execute_many(&sources, Control::default()).unwrap();
        let length = table.values().len() / (sources.len() * products.len());
        for (at, values) in table.values().chunks(length).enumerate() {
            let (source, product) = (at / products.len(), at % products.len());
            let problem = case.with(sources[source].clone(), products[product].clone());
            let compared = Truth::of(&problem, 8).unwrap().refute(&problem, values);
            prop_assert!(compared.is_ok(), "table {at}: {compared:?}");
        }
        Ok(())
    });
}
