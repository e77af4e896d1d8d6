//! Many products or many sources in one call, and the control of an execution.

use crate::judge::Truth;
use crate::sources::{camb, measured, power_law};
use crate::{TOL, bins, factor, linear, logarithmic, product};
use besselrot::{Control, Error, Factor, Grid, Plan, Source, Table, Tails};
use std::cell::RefCell;

/// The table holds, source by source and then product by product, the right values.
#[track_caller]
fn assert_all_right(table: &Table, sources: &[Source], products: &[Vec<Factor>]) {
    let count = sources.len() * products.len();
    assert_eq!(table.tails().len(), count);
    for (at, values) in table
        .values()
        .chunks(table.values().len() / count)
        .enumerate()
    {
        let problem = product(
            &sources[at / products.len()],
            &products[at % products.len()],
        );
        let compared = Truth::of(&problem, 12).unwrap().compare(&problem, values);
        assert!(compared.is_ok(), "table {at}: {compared:?}");
    }
}

fn on(grid: &Grid, orders: &[&[u32]]) -> Vec<Vec<Factor>> {
    let product = |orders: &&[u32]| orders.iter().map(|order| factor(*order, grid)).collect();
    orders.iter().map(product).collect()
}

#[test]
fn every_order_up_to_twenty_in_one_batch() {
    let grid = linear(0.0, 100.0, 51);
    let products: Vec<_> = (0..=20)
        .map(|order| vec![factor(order, &grid); 2])
        .collect();
    let table = Plan::batch(&products, TOL)
        .unwrap()
        .execute(&camb(Tails::Auto))
        .unwrap();
    assert_eq!(table.shape(), [21, 51, 51]);
    assert_all_right(&table, &[camb(Tails::Auto)], &products);
}

#[test]
fn unequal_repeated_and_differentiated_products() {
    for grid in [logarithmic(0.1, 200.0, 9), bins(&[0.0, 10.0, 25.0, 90.0])] {
        let mut pairs = on(&grid, &[&[0, 90], &[2, 2], &[90, 0], &[2, 2], &[1, 4]]);
        pairs[3][1] = pairs[3][1].clone().with_derivative(2).unwrap();
        for products in [pairs, on(&grid, &[&[0, 0, 0], &[4, 2, 2], &[1, 2, 6]])] {
            let table = Plan::batch(&products, TOL)
                .unwrap()
                .execute(&measured(4))
                .unwrap();
            assert_all_right(&table, &[measured(4)], &products);
        }
    }
}

#[test]
fn sources_that_share_nothing() {
    let steep = camb(Tails::Zero).with_source_power(2).unwrap();
    let sources = [
        camb(Tails::Auto),
        measured(5),
        steep,
        power_law(-2.0).with_smooth(2.0).unwrap(),
    ];
    let products = on(&linear(1.0, 90.0, 30), &[&[0, 2], &[5, 5]]);
    let plan = Plan::batch(&products, TOL).unwrap();
    let table = plan.execute_many(&sources, Control::default()).unwrap();
    assert_eq!(table.shape(), [4, 2, 30, 30]);
    assert_all_right(&table, &sources, &products);
}

#[test]
fn one_product_that_diverges_fails_its_batch() {
    let source = power_law(-4.0).with_tails(Tails::Auto);
    let products = on(&logarithmic(1.0, 50.0, 5), &[&[2, 2], &[0, 0]]);
    let run = |products| Plan::batch(products, TOL).unwrap().execute(&source);
    assert_eq!(run(&products[..1]).unwrap().tails(), [[Tails::PowerLaw; 2]]);
    let refusal = run(&products).unwrap_err();
    assert!(matches!(refusal, besselrot::Error::Divergent { .. }));
}

#[test]
fn one_plan_serves_several_threads_at_once() {
    let products = on(&linear(0.0, 100.0, 40), &[&[2, 2]]);
    let plan = Plan::new(&products[0], TOL).unwrap();
    std::thread::scope(|scope| {
        for source in [
            camb(Tails::Zero),
            measured(6),
            measured(7),
            camb(Tails::Auto),
        ] {
            let (plan, products) = (&plan, &products);
            scope.spawn(move || {
                assert_all_right(&plan.execute(&source).unwrap(), &[source], products)
            });
        }
    });
}

#[test]
fn a_batch_must_share_its_grids() {
    let [first, second] = [10.0, 20.0].map(|hi| vec![factor(0, &linear(1.0, hi, 5))]);
    let longer = [first.clone(), first.clone()].concat();
    for products in [vec![], vec![first.clone(), second], vec![first, longer]] {
        assert!(matches!(
            Plan::batch(&products, TOL),
            Err(Error::Invalid(_))
        ));
    }
}

#[test]
fn progress_rises_and_can_cancel() {
    let plan = Plan::new(&on(&linear(0.0, 100.0, 60), &[&[0, 2, 4]])[0], TOL).unwrap();
    let seen = RefCell::new(Vec::new());
    let record = |fraction: f64| {
        seen.borrow_mut().push(fraction);
        true
    };
    let run = |progress: &dyn Fn(f64) -> bool| {
        plan.execute_with(
            &camb(Tails::Zero),
            Control::default().with_threads(1).with_progress(progress),
        )
    };
    let whole = run(&record).unwrap();
    let seen = seen.take();
    assert!(
        seen.len() > 1 && seen.is_sorted() && seen.iter().all(|f| (0.0..=1.0).contains(f)),
        "{seen:?}"
    );
    assert_eq!(run(&|_| false).unwrap_err(), Error::Cancelled);
    assert_eq!(run(&|_| true).unwrap().values(), whole.values());
}
