use crate::{assert_close, log_spaced};
use besselrot_problem::{End, Error, Factor, Grid, Problem, Result, Source, Tails, Weight};
use std::f64::consts::PI;

fn tabulated(p: impl Fn(f64) -> f64) -> Source {
    let k = log_spaced(0.01, 10.0, 200);
    Source::from_table(&k, &k.iter().map(|k| p(*k)).collect::<Vec<_>>()).unwrap()
}

fn factor(order: u32) -> Factor {
    Factor::new(order, Grid::points(&[0.0, 1.0]).unwrap()).unwrap()
}

fn weight(slope: f64, tails: Tails, orders: &[u32]) -> Result<Weight> {
    let factors: Vec<Factor> = orders.iter().map(|order| factor(*order)).collect();
    let source = tabulated(|k| k.powf(slope)).with_tails(tails);
    Weight::new(&source, &factors.iter().collect::<Vec<_>>())
}

fn continued(weight: &Weight) -> [bool; 2] {
    [End::Low, End::High].map(|end| weight.tail(end).is_some())
}

#[test]
fn the_weight_is_its_formula_on_the_table_and_beyond() {
    for (sign, power) in [(1.0, 1), (1.0, 2), (-1.0, 3), (-1.0, 2)] {
        let p = |k: f64| sign * 3.0 * k.powf(-0.4);
        let source = tabulated(p)
            .with_k_power(0.5)
            .unwrap()
            .with_smooth(0.05)
            .unwrap();
        let weight = Weight::new(&source.with_source_power(power).unwrap(), &[]).unwrap();
        for k in [1e-5, 0.01, 0.77, 10.0, 60.0] {
            let smoothed = p(k) * (-k * k * 0.0025).exp();
            let truth = k.powf(2.5) * smoothed.powi(power as i32) / (2.0 * PI * PI);
            assert_close(weight.value(k), truth, 1e-11);
        }
    }
}

#[test]
fn zero_tails_end_at_the_last_rows() {
    let weight = weight(-4.0, Tails::Zero, &[0]).unwrap();
    assert!(weight.value(0.01) > 0.0 && weight.value(10.0) > 0.0);
    assert_eq!(
        [0.01f64.next_down(), 10f64.next_up()].map(|k| weight.value(k)),
        [0.0; 2]
    );
}

#[test]
fn auto_refuses_a_divergent_tail_except_at_the_origin() {
    let auto = |slope, orders: &[u32]| weight(slope, Tails::Auto, orders);
    let low = auto(-3.0, &[0, 0]);
    assert!(matches!(low, Err(Error::Divergent { end: End::Low, .. })));
    assert_eq!(continued(&auto(-3.0, &[0, 1]).unwrap()), [true, true]);
    let text = (auto(-1.0, &[2, 2]).unwrap().check_resonance().unwrap_err()).to_string();
    assert!(text.contains("tails=zero") && text.contains("smooth"));
    assert!(auto(-1.0, &[2, 3]).unwrap().check_resonance().is_ok());
    let origin = auto(-2.0, &[]).unwrap();
    assert!(origin.is_cut() && continued(&origin) == [true, false]);
}

#[test]
fn a_table_that_ends_at_zero_has_no_tail() {
    let ends_at_zero = tabulated(|k| 10.0 - k).with_tails(Tails::PowerLaw);
    assert_eq!(
        continued(&Weight::new(&ends_at_zero, &[&factor(2)]).unwrap()),
        [true, false]
    );
}

#[test]
fn divergence_names_the_end_and_the_exponent() {
    let diverges = |error: Error, at: End, power: f64| {
        assert!(
            error.to_string().contains(&format!("k^{power};")),
            "{error}"
        );
        assert!(matches!(error, Error::Divergent { end, .. } if end == at));
    };
    let forced = |slope, orders: &[u32]| weight(slope, Tails::PowerLaw, orders);
    diverges(forced(-6.5, &[1, 2]).unwrap_err(), End::Low, -1.5);
    diverges(forced(-2.0, &[]).unwrap_err(), End::High, 0.0);
    diverges(
        forced(-0.5, &[1, 1])
            .unwrap()
            .check_resonance()
            .unwrap_err(),
        End::High,
        -0.5,
    );
    assert!(forced(-0.5, &[1, 2]).unwrap().check_resonance().is_ok());
    assert!(forced(5.0, &[0, 0, 0]).unwrap().check_resonance().is_ok());
}

#[test]
fn a_factor_at_the_origin_is_left_out_of_the_product() {
    let problem = Problem::new(tabulated(|k| k.powi(-2)), vec![factor(0), factor(0)]).unwrap();
    let high = |index: [usize; 2]| continued(&problem.weight_at(&index).unwrap())[1];
    assert_eq!([[0, 0], [0, 1], [1, 1]].map(high), [false, true, true]);
}

#[test]
fn a_tails_slope_keeps_its_digits_on_close_rows_of_a_huge_spectrum() {
    // Both columns are exact, and ln P is about 400.
    let k = Vec::from_iter((0..50).map(|i| 1.0 + f64::from(i) / 1_048_576.0));
    let p = Vec::from_iter(k.iter().map(|k| k * k * 2f64.powi(577)));
    let source = Source::from_table(&k, &p)
        .unwrap()
        .with_tails(Tails::PowerLaw);
    for end in [End::Low, End::High] {
        let slope = Weight::continuation(&source, end).unwrap().slope;
        assert!((slope - 2.0).abs() < 1e-11, "{slope}");
    }
}
