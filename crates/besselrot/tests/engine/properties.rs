//! What must hold for every source, order, grid and tolerance.

use crate::judge::{Truth, verdict};
use crate::random::{Case, Family, Radii, Shape, Spectrum, cases, for_all};
use crate::sources::noise;
use crate::{factor, points};
use besselrot::{Cell, Control, Factor, Grid, Plan, Problem, Tails};
use besselrot_romberg::index_of;
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

const SINGLES: Family = Family {
    factors: [1, 1],
    most_order: 300,
    most_radii: 300,
    mixed: true,
};
const PAIRS: Family = Family {
    factors: [2, 2],
    most_order: 100,
    most_radii: 120,
    mixed: false,
};
const MIXED_PAIRS: Family = Family {
    most_order: 40,
    most_radii: 30,
    mixed: true,
    ..PAIRS
};
const TRIPLES: Family = Family {
    factors: [3, 3],
    most_order: 20,
    most_radii: 14,
    mixed: true,
};
const MANY: Family = Family {
    factors: [4, 8],
    most_order: 6,
    most_radii: 2,
    mixed: false,
};
/// Small tables of every kind, for the identities.
const SMALL: Family = Family {
    factors: [1, 3],
    most_order: 25,
    most_radii: 6,
    mixed: true,
};

/// The engine's table, already checked against the oracle; or leaves a case that it fairly refuses.
macro_rules! solved {
    ($problem:expr) => {
        match verdict(&$problem).map_err(TestCaseError::fail)? {
            Some(solved) => solved,
            None => return Ok(()),
        }
    };
}

/// At each position of the truth, `difference` is within `allowance` × tol × scale of 0.
fn vanishes(truth: &Truth, allowance: f64, difference: impl Fn(usize) -> f64) -> TestCaseResult {
    for (at, reference) in truth.positions.iter().zip(&truth.references) {
        let error = difference(*at).abs();
        prop_assert!(
            error <= allowance * reference.scale,
            "{error:e} at {at}: {reference:?}"
        );
    }
    Ok(())
}

/// The scale of every value.
fn scales(problem: &Problem) -> Vec<f64> {
    let table = besselrot_romberg::reference_table(problem).unwrap();
    table.iter().map(|truth| truth.scale).collect()
}

/// Cases with hard edges, on which every integral converges, at the default tolerance.
fn cut(family: Family) -> impl Strategy<Value = Case> {
    cases(family).prop_map(|mut case| {
        (case.spectrum.tails, case.tol) = (Tails::Zero, crate::TOL);
        case
    })
}

fn agrees_with_the_oracle(count: u32, family: Family) {
    for_all(count, cases(family), |case| {
        verdict(&case.problem())
            .map(drop)
            .map_err(TestCaseError::fail)
    });
}

#[test]
fn one_factor_agrees_with_the_oracle() {
    agrees_with_the_oracle(41, SINGLES);
}

#[test]
fn two_factors_agree_with_the_oracle() {
    agrees_with_the_oracle(60, PAIRS);
}

#[test]
fn bins_and_derivatives_agree_with_the_oracle() {
    agrees_with_the_oracle(40, MIXED_PAIRS);
}

#[test]
fn three_factors_agree_with_the_oracle() {
    agrees_with_the_oracle(25, TRIPLES);
}

#[test]
fn up_to_eight_factors_agree_with_the_oracle() {
    agrees_with_the_oracle(8, MANY);
}

#[test]
fn exchanging_factors_transposes_the_table() {
    for_all(
        12,
        cases(Family {
            factors: [2, 3],
            ..SMALL
        }),
        |case| {
            let (values, truth) = solved!(case.problem());
            let mut turned = case.clone();
            turned.factors.rotate_left(1);
            let (others, _) = solved!(turned.problem());
            let first = case.problem().shape()[0];
            let rest = values.len() / first;
            vanishes(&truth, 2.0 * case.tol, |at| {
                values[at] - others[at % rest * first + at / rest]
            })
        },
    );
}

#[test]
fn the_table_is_linear_in_a_source_that_changes_sign() {
    for_all(11, (cut(SMALL), -3.0..3.0f64), |(mut case, share)| {
        case.spectrum.power = 1;
        let (k, mut p) = case.spectrum.rows();
        let mut q: Vec<f64> = p.iter().enumerate().map(|(i, p)| p * noise(7, i)).collect();
        // A row of 0 makes each spline one of P itself, which is linear in the rows.
        (p[1], q[1]) = (0.0, 0.0);
        let sum: Vec<f64> = p.iter().zip(&q).map(|(p, q)| p + share * q).collect();
        let problems = [p, q, sum].map(|p| {
            let source = case.spectrum.source_of(&k, &p);
            let unbroken = source.with_interpolation(besselrot::Interpolation::Spline);
            case.with(unbroken.unwrap(), case.factors())
        });
        let ([f, g, h], [a, b, c]) = (
            problems.each_ref().map(crate::values),
            problems.each_ref().map(scales),
        );
        for at in 0..f.len() {
            let allowed = case.tol * (a[at] + share.abs() * b[at] + c[at]);
            prop_assert!((f[at] + share * g[at] - h[at]).abs() <= allowed, "at {at}");
        }
        Ok(())
    });
}

#[test]
fn a_change_of_unit_only_rescales_the_table() {
    for_all(
        13,
        (cases(SMALL), -20..20, -30..30),
        |(case, length, amplitude)| {
            let (values, truth) = solved!(case.problem());
            // Powers of two keep resonant radii resonant.
            let (unit, gain) = (2f64.powi(length), 10f64.powi(amplitude));
            let (k, p) = case.spectrum.rows();
            let times = |list: &[f64], by: f64| list.iter().map(|x| x * by).collect::<Vec<_>>();
            let spectrum = Spectrum {
                smooth: case.spectrum.smooth * unit,
                ..case.spectrum
            };
            let mut scaled = case.clone();
            for (_, _, radii) in &mut scaled.factors {
                *radii = match radii.grid().edges() {
                    Some(edges) => Radii::Edges(times(edges, unit)),
                    None => Radii::List(times(&radii.grid().radii(), unit)),
                };
            }
            let source = spectrum.source_of(&times(&k, 1.0 / unit), &times(&p, gain));
            let (others, _) = solved!(case.with(source, scaled.factors()));
            let ratio = unit.powf(3.0 + spectrum.k_power) / gain.powi(spectrum.power as i32);
            // The rows' logarithms round differently, which moves the spline itself.
            vanishes(&truth, 2.0 * case.tol + 1e-9, |at| {
                values[at] - others[at] * ratio
            })
        },
    );
}

/// (2ℓ+1) j_ℓ(x)/x = j_(ℓ−1) + j_(ℓ+1) and (2ℓ+1) j_ℓ′ = ℓ j_(ℓ−1) − (ℓ+1) j_(ℓ+1).
#[test]
fn the_recurrences_in_the_order_hold() {
    for_all(
        14,
        cut(Family {
            mixed: false,
            ..SMALL
        }),
        |case| {
            let (order, grid) = (case.factors[0].0 + 1, case.factors[0].2.grid());
            let table = |order: u32, derivative: u32, shift: f64| {
                let mut case = case.clone();
                (case.factors[0].0, case.factors[0].1) = (order, derivative);
                case.spectrum.k_power += shift;
                (crate::values(&case.problem()), scales(&case.problem()))
            };
            let (below, above) = (table(order - 1, 0, 0.0), table(order + 1, 0, 0.0));
            let (divided, slope, l) = (
                table(order, 0, -1.0),
                table(order, 1, 0.0),
                f64::from(order),
            );
            for at in 0..below.0.len() {
                let r = grid.cell(index_of(&case.problem().shape(), at)[0]).radius();
                for terms in [
                    [(r, &below), (r, &above), (-2.0 * l - 1.0, &divided)],
                    [(l, &below), (-l - 1.0, &above), (-2.0 * l - 1.0, &slope)],
                ] {
                    let sum: f64 = terms.iter().map(|(c, table)| c * table.0[at]).sum();
                    let scale: f64 = terms.iter().map(|(c, table)| c.abs() * table.1[at]).sum();
                    prop_assert!(
                        sum.abs() <= case.tol * scale,
                        "{sum:e} of {scale:e} at {at}"
                    );
                }
            }
            Ok(())
        },
    );
}

/// The matrix over its scale, with n × tol added to its diagonal, has a Cholesky factor.
#[test]
fn a_positive_source_gives_a_positive_semi_definite_matrix() {
    for_all(
        15,
        cut(Family {
            most_radii: 16,
            ..MIXED_PAIRS
        }),
        |mut case| {
            case.factors[1] = case.factors[0].clone();
            if case.spectrum.rows().1.iter().any(|p| *p <= 0.0) {
                case.spectrum.power = 2;
            }
            let (values, scales) = (crate::values(&case.problem()), scales(&case.problem()));
            let n = values.len().isqrt();
            let unit = |i: usize| scales[i * n + i].sqrt().max(1e-150);
            let mut m: Vec<f64> = (0..n * n)
                .map(|at| values[at] / unit(at / n) / unit(at % n))
                .collect();
            for i in 0..n {
                let pivot = m[i * n + i] + n as f64 * case.tol;
                prop_assert!(pivot > 0.0, "pivot {i} is {pivot:e}");
                for row in i + 1..n {
                    for column in i + 1..=row {
                        m[row * n + column] -= m[row * n + i] * m[column * n + i] / pivot;
                    }
                }
            }
            Ok(())
        },
    );
}

/// ξ(|a + b|) = Σ (−1)^ℓ (2ℓ+1) L_ℓ(μ) f_ℓℓ(a, b), whose terms end near ℓ = k_max min(a, b).
#[test]
fn the_offset_correlation_function_is_its_multipole_series() {
    let geometry = (0.1..12.0, 0.0..4.0, -1.0..1.0f64);
    for_all(6, (cut(PAIRS), geometry), |(case, (near, ratio, mu))| {
        let source = case.spectrum.source();
        let a: f64 = near / source.k()[source.k().len() - 1];
        let b = a * 10f64.powf(ratio);
        let (mut sum, mut scale, mut legendre) = (0.0, 0.0, (0.0, 1.0));
        for order in 0..40 {
            let factors = vec![factor(order, &points(&[a])), factor(order, &points(&[b]))];
            let (problem, l) = (case.with(source.clone(), factors), f64::from(order));
            sum += (2.0 * l + 1.0) * legendre.1 * crate::values(&problem)[0];
            scale += (2.0 * l + 1.0) * scales(&problem)[0];
            let next = (-(2.0 * l + 1.0) * mu * legendre.1 - l * legendre.0) / (l + 1.0);
            legendre = (legendre.1, next);
        }
        let offset = (a * a + b * b + 2.0 * a * b * mu).sqrt();
        let whole = case.with(source, vec![factor(0, &points(&[offset]))]);
        let error = (crate::values(&whole)[0] - sum).abs();
        prop_assert!(
            error <= case.tol * (scale + scales(&whole)[0]),
            "{error:e} of {scale:e}"
        );
        Ok(())
    });
}

#[test]
fn a_value_does_not_depend_on_the_rest_of_its_grid() {
    for_all(
        16,
        (
            cases(Family {
                most_radii: 20,
                ..SMALL
            }),
            any::<usize>(),
        ),
        |(case, draw)| {
            let (values, truth) = solved!(case.problem());
            let chosen = draw % truth.positions.len();
            let (at, scale) = (truth.positions[chosen], truth.references[chosen].scale);
            let alone = |(whole, i): (Factor, usize)| {
                let grid = match whole.grid().cell(i) {
                    Cell::Point(r) => points(&[r]),
                    Cell::Bin { lo, hi } => Grid::bins(&[lo, hi]).unwrap(),
                };
                factor(whole.order(), &grid)
                    .with_derivative(whole.derivative())
                    .unwrap()
            };
            let factors = case
                .factors()
                .into_iter()
                .zip(index_of(&case.problem().shape(), at));
            let (single, _) =
                solved!(case.with(case.spectrum.source(), factors.map(alone).collect()));
            prop_assert!((single[0] - values[at]).abs() <= 2.0 * case.tol * scale);
            Ok(())
        },
    );
}

#[test]
fn no_bit_depends_on_the_threads_or_on_what_a_plan_ran_before() {
    let large = prop_oneof![
        cut(Family {
            most_radii: 600,
            ..PAIRS
        }),
        cut(Family {
            most_radii: 50,
            ..TRIPLES
        })
    ];
    for_all(10, large, |case| {
        let fresh = crate::values(&case.problem());
        let plan = Plan::new(&case.factors(), case.tol).unwrap();
        let shape = Shape::Rough {
            slope: -1.0,
            noise: 0.3,
        };
        plan.execute(
            &Spectrum {
                shape,
                ..case.spectrum
            }
            .source(),
        )
        .unwrap();
        for threads in [1, 2, 7] {
            let control = Control::default().with_threads(threads);
            let table = plan.execute_with(&case.spectrum.source(), control).unwrap();
            prop_assert!(table.values() == fresh, "{threads} threads");
        }
        Ok(())
    });
}
