//! A table as a matrix keeps the tolerance for any P: smooth, white, or in one row alone.

use crate::fiducials::dot;
use crate::judge::Truth;
use crate::sources::{camb, noise};
use crate::{bins, factor, linear, logarithmic, points, product};
use besselrot::{Control, Plan, Source, Tails};

#[test]
fn a_matrix_agrees_with_the_oracle_for_any_rows() {
    let (radii, shells) = (
        points(&[47.0, 0.0, 0.3, 210.0]),
        bins(&[0.0, 5.0, 30.0, 31.0]),
    );
    let (even, coarse) = (linear(1e-3, 0.8, 60), logarithmic(1e-4, 20.0, 12));
    let (fine, bent) = (
        logarithmic(1e-4, 30.0, 200),
        factor(3, &radii).with_derivative(2).unwrap(),
    );
    for (factors, rows, smooth, k_power, tol) in [
        (vec![factor(0, &radii)], &fine, 1.0, 0.0, 1e-8),
        (vec![factor(4, &shells)], &even, 0.0, 0.0, 1e-11),
        (vec![factor(40, &radii)], &fine, 0.0, -1.5, 1e-6),
        (vec![factor(2, &radii); 2], &coarse, 0.3, 1.0, 1e-10),
        (vec![factor(0, &shells), bent], &fine, 2.0, 0.0, 1e-4),
        (
            vec![factor(0, &radii), factor(1, &shells), factor(0, &radii)],
            &even,
            0.0,
            0.0,
            1e-8,
        ),
    ] {
        let (k, whole) = (rows.radii(), camb(Tails::Zero));
        let like = Source::from_table(&k, &vec![1.0; k.len()])
            .unwrap()
            .into_linear()
            .unwrap();
        let like = like
            .with_smooth(smooth)
            .unwrap()
            .with_k_power(k_power)
            .unwrap();
        let (like, plan) = (
            like.with_tails(Tails::Zero),
            Plan::new(&factors, tol).unwrap(),
        );
        let matrix = plan.matrix(&like, Control::default()).unwrap();
        let shapes: [&dyn Fn(usize) -> f64; 4] = [
            &|row| whole.interpolate(k[row]),
            &|row| noise(1, row),
            &|row| f64::from(row == 2),
            &|row| f64::from(row == 4 * k.len() / 5),
        ];
        for shape in shapes {
            let p = Vec::from_iter((0..k.len()).map(shape));
            let problem = product(&like.with_p(&p).unwrap(), &factors)
                .with_tol(tol)
                .unwrap();
            let values = Vec::from_iter(matrix.chunks(k.len()).map(|row| dot(row, &p)));
            Truth::of(&problem, 8)
                .unwrap()
                .compare(&problem, &values)
                .unwrap();
        }
    }
}

#[test]
fn with_a_source_power_it_acts_on_the_rows_of_that_power() {
    let source = camb(Tails::Auto)
        .with_smooth(2.0)
        .unwrap()
        .with_source_power(2)
        .unwrap();
    let (factors, control) = ([factor(2, &points(&[10.0, 40.0]))], Control::default());
    let plan = Plan::new(&factors, 1e-6).unwrap();
    let (matrix, scales) = (
        plan.matrix(&source, control).unwrap(),
        plan.scales(&source, control).unwrap(),
    );
    let squares = Vec::from_iter(source.p().iter().map(|p| p * p));
    let truth = Truth::of(&product(&source, &factors), 2).unwrap();
    for (at, truth) in truth.positions.iter().zip(&truth.references) {
        // The two splines differ by about this much.
        assert!(
            (dot(&matrix[at * squares.len()..], &squares) - truth.value).abs() < 1e-6 * truth.scale
        );
        assert!((0.3..3.0).contains(&(scales[*at] / truth.scale)));
    }
}
