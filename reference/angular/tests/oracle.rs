//! The two oracles against each other, and the quadrature against Bessel's equation.

use besselrot_angular_oracle::Function::{Convergence, Derivative, Shear};
use besselrot_angular_oracle::{Power, Term, by_pairs, by_quadrature};
use besselrot_judge::{Judgement, compare};
use besselrot_problem::{Grid, Source, Tails};

fn source(height: f64) -> Source {
    let k = Grid::logarithmic(1e-3, 1.0, 20).unwrap().radii();
    let p = Vec::from_iter(k.iter().map(|k| height * k / (0.01 + k * k).powi(2)));
    Source::from_table(&k, &p).unwrap().with_tails(Tails::Zero)
}

#[test]
fn quadrature_agrees_with_the_sum_of_pairs() {
    let tracers = [
        vec![
            Term::bin(60.0, 90.0, 1.0),
            Term::bin(60.0, 90.0, -0.5).with(Derivative(2), 0.0),
        ],
        vec![Term::new(&[80.0], &[2.0]).with(Derivative(1), -1.0)],
    ];
    let ell = [0, 1, 2, 40];
    let truth = by_pairs(&ell, &source(1.0), &tracers).unwrap();
    let found = by_quadrature(&ell, Power::Fixed(&source(1.0)), &tracers).unwrap();
    let values = Vec::from_iter(found.iter().map(|sample| sample.value));
    assert_eq!(
        compare(&truth, &values, 1e-10).judgement,
        Judgement::Confirmed
    );
    assert!(found.iter().all(|sample| sample.doubt() < 1e-9));
}

#[test]
fn lensing_terms_and_growth_follow_from_the_plain_ones() {
    // ℓ(ℓ+1) j/x² = j″ + 2j′/x + j, and at ℓ = 3 the shear's factor is √120 for that 12.
    let shell = |weight: f64| Term::new(&[50.0], &[weight]);
    let parts = vec![
        shell(1.0),
        shell(1.0).with(Derivative(2), 0.0),
        shell(2.0 / 50.0).with(Derivative(1), -1.0),
    ];
    let wanted = by_pairs(&[3], &source(1.0), &[parts]).unwrap()[0];
    // ln P is a straight line in χ, and is that of `source(1.0)` at the shell.
    let tables = [source(4.0), source(0.25)];
    let shear = shell(12.0 / 120f64.sqrt()).with(Shear, 0.0);
    let tracers = [vec![shell(1.0).with(Convergence, 0.0)], vec![shear]];
    for found in by_quadrature(&[3], Power::Splined(&[0.0, 100.0], &tables), &tracers).unwrap() {
        assert!(wanted.error(found.value) < 1e-9, "{found:?} for {wanted:?}");
    }
}
