use crate::{assert_close, assert_refused};
use besselrot_problem::{Cell, Factor, Grid, limits};

#[test]
fn spaced_grids_include_both_ends_exactly() {
    assert_eq!(Grid::linear(0.0, 100.0, 101).unwrap().radii()[37], 37.0);
    assert_eq!(Grid::linear(3.0, 1.0, 3).unwrap().radii(), [3.0, 2.0, 1.0]);
    assert_eq!(Grid::linear(0.7, 9.0, 1).unwrap().radii(), [0.7]);
    let radii = Grid::logarithmic(0.3, 300.0, 31).unwrap().radii();
    assert_eq!((radii.len(), radii[0], radii[30]), (31, 0.3, 300.0));
    assert_close(radii[10], 3.0, 1e-15);
}

#[test]
fn points_keep_their_order_and_repeats() {
    let grid = Grid::points(&[2.0, -0.0, 2.0, 1.0]).unwrap();
    assert_eq!(grid.radii(), [2.0, 0.0, 2.0, 1.0]);
    assert!(grid.radii()[1].is_sign_positive() && grid.edges().is_none());
}

#[test]
fn bins_adjoin_and_stand_at_their_middles() {
    let grid = Grid::even_bins(0.0, 30.0, 3).unwrap();
    assert_eq!(grid, Grid::bins(&[0.0, 10.0, 20.0, 30.0]).unwrap());
    assert_eq!(grid.cell(1), Cell::Bin { lo: 10.0, hi: 20.0 });
    assert_eq!((grid.len(), grid.radii()), (3, vec![5.0, 15.0, 25.0]));
}

#[test]
fn bad_grids_are_refused_with_the_cause() {
    assert_refused(Grid::points(&[]), "at least one");
    for radius in [-1.0, f64::NAN, f64::INFINITY] {
        assert_refused(Grid::points(&[1.0, radius]), "finite and not negative");
        assert_refused(Grid::linear(0.0, radius, 5), "finite and not negative");
    }
    assert_refused(Grid::linear(0.0, 1.0, 0), "at least one");
    assert_refused(Grid::logarithmic(0.0, 1.0, 5), "positive");
    assert_refused(Grid::bins(&[1.0]), "two edges");
    assert_refused(Grid::bins(&[1.0, 2.0, 2.0]), "rise");
    assert_refused(Grid::even_bins(0.0, 1.0, 0), "one bin");
    assert_refused(Grid::even_bins(0.0, 1.0, usize::MAX), "limit");
}

#[test]
fn products_are_refused_just_past_each_limit() {
    let factor = |order, count| Factor::new(order, Grid::linear(0.0, 1.0, count).unwrap());
    let shape = |count, factors| Factor::shape_of(&vec![factor(0, count).unwrap(); factors]);
    assert!(factor(limits::MAX_ORDER, 1).is_ok());
    assert_refused(factor(limits::MAX_ORDER + 1, 1), "10000");
    assert_refused(factor(0, 1).unwrap().with_derivative(3), "0, 1 or 2");
    assert_eq!(shape(2, 8).unwrap(), [2; 8]);
    assert_refused(shape(2, 9), "limit of 8");
    assert_refused(shape(2, 0), "at least one factor");
    assert!(shape(1000, 3).is_ok());
    assert_refused(shape(1001, 3), "10^9");
    assert_refused(shape(1 << 16, 8), "10^9");
    for tol in [0.9e-12, 0.011, f64::NAN] {
        assert_refused(limits::check_tol(tol), "tol must lie");
    }
}

#[test]
fn leading_powers_follow_the_taylor_series() {
    let power = |order, derivative| {
        let factor = Factor::new(order, Grid::points(&[1.0]).unwrap()).unwrap();
        factor.with_derivative(derivative).unwrap().leading_power()
    };
    let powers = [0, 1, 2, 5].map(|order| [0, 1, 2].map(|derivative| power(order, derivative)));
    assert_eq!(powers, [[0, 1, 0], [1, 0, 1], [2, 1, 0], [5, 4, 3]]);
}
