//! The multipoles of the correlation function, against the knot-aligned oracle.

use besselrot::{Control, Factor, Grid, Problem, Source, Tails};
use besselrot_cosmo::{CorrelationPlan, correlation};
use besselrot_romberg::references;

#[test]
fn a_plan_and_a_single_call_keep_the_tolerance_with_any_ends() {
    let (mut random, control) = (fastrand::Rng::with_seed(1), Control::default());
    for case in 0..18 {
        let mut between = |lo: f64, hi: f64| lo * (hi / lo).powf(random.f64());
        let (first, last) = (between(1e-5, 2e-2), between(0.3, 30.0));
        let k = [Grid::logarithmic, Grid::linear][usize::from(case % 4 == 3)](first, last, 150);
        let (k, r) = (k.unwrap().radii(), between(1.0, 60.0));
        let grid = match case % 3 {
            0 => Grid::bins(&[r, 1.2 * r, 3.0 * r]),
            _ => Grid::points(&[3.0 * r, 0.0, r]),
        };
        let (grid, tol) = (grid.unwrap(), between(1e-10, 1e-5));
        let (smooth, tails) = (
            [0.0, 1.0][case % 2],
            [Tails::Auto, Tails::Auto, Tails::Zero][case / 2 % 3],
        );
        let like = Source::from_table(&k, &k).unwrap().into_linear().unwrap();
        let (like, ell) = (
            like.with_smooth(smooth).unwrap().with_tails(tails),
            [0, 2, 8],
        );
        let plan = CorrelationPlan::new(&like, &ell, &grid, tol, control).unwrap();
        for _ in 0..2 {
            // From nearly divergent at low k, to growing at high k; with a zero, or none.
            let (rise, fall, zero) = (
                between(0.05, 5.0) - 3.0,
                between(0.2, 4.0),
                between(0.03, 100.0),
            );
            let p = |k: &f64| {
                k.powf(rise) / (1.0 + 50.0 * k).powf(rise + fall) * (zero - k) / (1.0 + k).powf(0.7)
            };
            let source = like.with_p(&Vec::from_iter(k.iter().map(p))).unwrap();
            let (poles, rows) = (vec![source.clone(); 3], source.p().repeat(3));
            let found = [
                plan.execute(&rows, control),
                correlation(&poles, &ell, &grid, tol, control),
            ];
            let found = found.map(|output| output.unwrap().into_values());
            for (i, (order, sign)) in ell.into_iter().zip([1.0, -1.0, 1.0]).enumerate() {
                let factors = vec![Factor::new(order, grid.clone()).unwrap()];
                let problem = Problem::new(source.clone(), factors).unwrap();
                let truths = references(&problem, &Vec::from_iter(0..grid.len())).unwrap();
                for values in &found {
                    for (value, truth) in values[i * grid.len()..].iter().zip(&truths) {
                        let error = (value - sign * truth.value).abs();
                        assert!(
                            error <= tol * truth.scale,
                            "case {case}, order {order}: {value:e}, {truth:?}"
                        );
                    }
                }
            }
        }
    }
}

/// The matrix's entries are then mostly the spline's ringing, which this P cancels by four digits.
#[test]
fn a_plan_keeps_the_tolerance_where_p_falls_as_steeply_as_the_factor_rises() {
    let (control, grid) = (Control::default(), Grid::linear(0.1, 1.0, 30).unwrap());
    let source = crate::tabulate(5e-4, 2.4, 128, |k| (k - 1e-3) * (-(k / 0.3).powi(2)).exp());
    let source = source.into_linear().unwrap().with_tails(Tails::Zero);
    let plan = CorrelationPlan::new(&source, &[28], &grid, 1e-8, control).unwrap();
    let xi = plan.execute(source.p(), control).unwrap();
    let problem = Problem::new(source, vec![Factor::new(28, grid).unwrap()]).unwrap();
    let truth = references(&problem, &Vec::from_iter(0..30)).unwrap();
    for (found, truth) in xi.values().iter().zip(truth) {
        let error = (found - truth.value).abs() / truth.scale;
        assert!(error < 1e-8, "{error:e}");
    }
}
