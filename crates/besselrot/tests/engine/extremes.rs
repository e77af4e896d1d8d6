//! Sources, radii and units far from the usual ones.

use crate::judge::{assert_right, verdict};
use crate::sources::{camb, noise, tabulated};
use crate::{bins, linear, logarithmic, points, problem};
use besselrot::{Factor, Grid, Interpolation, Problem, Source, Tails};

fn with_and_without_breaks(source: Source) -> [Source; 2] {
    [Interpolation::Auto, Interpolation::Spline]
        .map(|interpolation| source.clone().with_interpolation(interpolation).unwrap())
}

/// One, two and three factors.
const PRODUCTS: [&[u32]; 5] = [&[0], &[3], &[0, 0], &[2, 7], &[1, 1, 2]];

#[track_caller]
fn assert_right_with(source: &Source, grid: &Grid) {
    for orders in PRODUCTS {
        assert_right(&problem(source, orders, grid));
    }
}

fn flat(k_min: f64, k_max: f64, n: f64) -> Source {
    let source = tabulated(|_| 1.0, k_min, k_max, 20).with_tails(Tails::PowerLaw);
    source.with_k_power(n).unwrap()
}

#[test]
fn a_growing_tail_on_a_table_that_ends_at_the_first_swing() {
    assert_right(&problem(
        &flat(0.0675, 96.7, 2.85),
        &[0],
        &points(&[0.0178]),
    ));
    let white = problem(&flat(0.0148, 65600.0, 0.0), &[2], &points(&[1.87e-5]));
    assert_right(&white.with_tol(1e-9).unwrap());
}

#[test]
fn a_tail_that_grows_steeply() {
    let rising = tabulated(|k| 1.0 + k.powi(30), 0.01, 2.0, 200).with_tails(Tails::PowerLaw);
    assert_right(&problem(&rising, &[0], &points(&[50.0])));
    assert_right(&problem(&rising, &[0, 0, 0], &points(&[80.0])));
}

#[test]
fn tails_that_fall_steeply() {
    let peak = tabulated(|k| 1.0 / (k.powi(-80) + k.powi(120)), 0.9, 1.1, 60);
    assert_right_with(
        &peak.with_tails(Tails::PowerLaw),
        &logarithmic(0.01, 1e4, 7),
    );
}

#[test]
fn a_weight_that_lies_where_both_the_source_and_the_smoothing_are_tiny() {
    let mut p = vec![0.0; 432];
    p[391] = 1.0;
    let spike = Source::from_table(&logarithmic(1.36e-4, 1.06e-3, 432).radii(), &p).unwrap();
    let spike = spike.with_tails(Tails::Zero).with_smooth(42_800.0).unwrap();
    // The weight is the spline's ringing, far below the spike.
    let spike = spike.with_interpolation(Interpolation::Spline).unwrap();
    assert_right(&problem(&spike, &[0], &points(&[0.0228])));
    let rising = tabulated(|k| k.powi(150), 0.1, 40.0, 50)
        .with_smooth(1.0)
        .unwrap();
    assert_right_with(&rising, &points(&[0.1, 3.0, 200.0]));
}

#[test]
fn extreme_units() {
    for (length, amplitude) in [
        (1e24, 1e72),
        (1e-24, 1e-72),
        (1.0, 1e250),
        (1.0, 1e-250),
        (1e60, 1e100),
    ] {
        let source = camb(Tails::Auto);
        let k: Vec<f64> = source.k().iter().step_by(8).map(|k| k / length).collect();
        let p: Vec<f64> = source
            .p()
            .iter()
            .step_by(8)
            .map(|p| p * amplitude)
            .collect();
        let source = Source::from_table(&k, &p).unwrap();
        assert_right_with(&source, &linear(0.0, 100.0 * length, 6));
        assert_right_with(&source, &bins(&[0.0, length, 50.0 * length]));
    }
}

#[test]
fn radii_near_the_ends_of_the_doubles() {
    let source = tabulated(|k| k / (1e-4 + k.powi(4)), 1e-3, 10.0, 40);
    for radii in [[1e-300, 1.0], [5e-324, 1e-30], [1.0, 1e15], [1e-100, 1e100]] {
        // Where a scale underflows, the oracle can refute a value but not confirm it.
        for orders in PRODUCTS {
            let cut = source.clone().with_tails(Tails::Zero);
            let found = verdict(&problem(&cut, orders, &points(&radii)));
            assert!(found.unwrap().is_some(), "{orders:?} at {radii:?}");
        }
    }
    assert_right_with(&source, &points(&[1e-40, 1.0, 1e12]));
}

#[test]
fn tables_over_sixty_decades_and_over_a_millionth_of_one() {
    let wide = tabulated(|k| k.powf(-2.5) / (1.0 + k), 1e-30, 1e30, 300);
    assert_right_with(&wide, &logarithmic(1e-20, 1e20, 5));
    let narrow = tabulated(|k| 2.0 + (1e6 * k).sin(), 1.0, 1.000_002, 9).with_tails(Tails::Zero);
    assert_right_with(&narrow, &points(&[0.5, 300.0, 1e7]));
}

#[test]
fn rows_that_nearly_coincide() {
    let pair = |i: usize| [0.05 * i as f64, 0.05 * i as f64 * (1.0 + 1e-6)];
    let k: Vec<f64> = (1..30).flat_map(pair).collect();
    let p = |(i, k): (usize, &f64)| 1.0 / k + 1e-5 * noise(1, i);
    let source = Source::from_table(&k, &k.iter().enumerate().map(p).collect::<Vec<_>>());
    for source in with_and_without_breaks(source.unwrap().with_tails(Tails::Zero)) {
        assert_right_with(&source, &linear(1.0, 400.0, 5));
    }
}

#[test]
fn functions_with_steps_kinks_and_narrow_lines() {
    let functions: [fn(f64) -> f64; 4] = [
        |k| f64::from((0.3..0.7).contains(&k)),
        |k| (k - 1.0).abs(),
        |k| 1e-6 + 1.0 / (1.0 + ((k - 0.5) / 1e-3).powi(2)),
        |k| (40.0 * k).sin() / k,
    ];
    for function in functions {
        let source = Source::from_fn(function, 0.1, 2.0)
            .unwrap()
            .with_tails(Tails::Zero);
        assert_right(&problem(&source, &[2, 4], &points(&[0.1, 20.0, 3e3])));
    }
}

#[test]
fn a_wave_that_turns_a_whole_number_of_times_between_even_rows() {
    let (rows, turns) = (4096.0, 20.0);
    let k = (0..=4096).map(|i| 1.0 + (0.25 / turns + f64::from(i)) / rows);
    let p: Vec<f64> = (0..=4096).map(|i| 1.0 + 0.03 * noise(1, i)).collect();
    let noisy = Source::from_table(&k.collect::<Vec<_>>(), &p).unwrap();
    let grid = points(&[std::f64::consts::TAU * turns * rows]);
    let problem = problem(&noisy.with_tails(Tails::Zero), &[0], &grid);
    assert_right(&problem.with_tol(1e-12).unwrap());
}

#[test]
fn a_noisy_table_under_many_millions_of_radians_is_refused_only_at_the_tightest_tolerance() {
    let p: Vec<f64> = (0..40_000).map(|i| 1.0 + 0.3 * noise(2, i)).collect();
    let noisy = Source::from_table(&linear(1.0, 2.0, p.len()).radii(), &p).unwrap();
    let problem = problem(&noisy.with_tails(Tails::Zero), &[0], &points(&[2e7]));
    let refusal = besselrot::integrate(&problem.clone().with_tol(1e-12).unwrap()).unwrap_err();
    assert!(refusal.to_string().contains("raise tol"), "{refusal}");
    assert_right(&problem.with_tol(1e-9).unwrap());
}

#[test]
fn a_narrow_peak_under_fast_waves_at_the_tightest_tolerance() {
    let p = [2.8e-35, 4.5e-11, 1.1e-30, 1.4e-82];
    let peak = Source::from_table(&[0.22, 0.27, 0.34, 0.43], &p).unwrap();
    let cubed = peak.with_tails(Tails::Zero).with_source_power(3).unwrap();
    for grid in [points(&[1.5e6]), linear(1.2e6, 1.5e6, 31)] {
        assert_right(&problem(&cubed, &[0], &grid).with_tol(1e-12).unwrap());
    }
}

#[test]
fn slow_waves_beside_very_fast_ones_on_a_table_that_is_rough_throughout() {
    let p: Vec<f64> = (0..300).map(|i| 1.0 + 0.3 * noise(3, i)).collect();
    let noisy = Source::from_table(&logarithmic(1.0, 2.5, p.len()).radii(), &p).unwrap();
    let radii: Vec<f64> = (0..40).map(|i| 2e5 + 2.0 * noise(4, i)).collect();
    let problem = problem(&noisy.with_tails(Tails::Zero), &[0, 0], &points(&radii));
    assert_right(&problem.with_tol(1e-12).unwrap());
}

#[test]
fn a_long_noisy_table() {
    let k = linear(1e-3, 5.0, 20_000).radii();
    let p: Vec<f64> = (0..k.len()).map(|i| noise(2, i)).collect();
    let source = Source::from_table(&k, &p).unwrap();
    assert_right(&problem(&source, &[0, 2], &points(&[1.0, 6e3, 1e6])));
}

#[test]
fn high_powers_of_the_source_and_of_k() {
    let grid = points(&[0.0, 0.5, 40.0, 900.0]);
    assert_right_with(&camb(Tails::Auto).with_source_power(40).unwrap(), &grid);
    assert_right_with(
        &crate::sources::measured(1).with_source_power(9).unwrap(),
        &grid,
    );
    for n in [-40.0, 40.0] {
        assert_right_with(&camb(Tails::Zero).with_k_power(n).unwrap(), &grid);
    }
}

#[test]
fn a_steep_infrared_tail_held_by_high_orders() {
    assert_right(&problem(
        &flat(0.1, 10.0, -30.0),
        &[15, 15],
        &logarithmic(0.01, 100.0, 5),
    ));
    assert_right(&problem(
        &flat(0.1, 10.0, -12.9),
        &[0, 10],
        &logarithmic(0.01, 100.0, 5),
    ));
}

/// The integrand peaks near kσ = √(Σℓ/2), where w alone has fallen by many digits within a level.
#[test]
fn high_orders_bring_out_rows_far_down_the_smoothing() {
    for (rows, floor, seed) in [(13, 0.0, 1), (13, 1.5, 2), (40, 0.0, 3), (40, 1.5, 4)] {
        let k = linear(0.4, 6.0, rows).radii();
        let p: Vec<f64> = (0..rows).map(|i| floor + noise(seed, i)).collect();
        let source = Source::from_table(&k, &p).unwrap().with_tails(Tails::Zero);
        for (orders, smooth) in [(&[87][..], 4.0), (&[40, 50], 3.0), (&[21, 21], 2.1)] {
            let damped = source.clone().with_smooth(smooth).unwrap();
            let problem = problem(&damped, orders, &points(&[4.0]));
            assert_right(&problem.with_tol(1e-11).unwrap());
        }
    }
}

#[test]
fn the_square_of_a_spike_at_the_tightest_tolerance() {
    for (row, r) in [(52, 0.003_767_554), (68, 886.0)] {
        let mut p = vec![0.0; 80];
        p[row] = 1.0;
        let spike = Source::from_table(&logarithmic(0.00225, 47.2, 80).radii(), &p).unwrap();
        let squared = spike.with_tails(Tails::Zero).with_source_power(2).unwrap();
        for squared in with_and_without_breaks(squared) {
            let problem = problem(&squared, &[0, 0], &points(&[r, r * 0.887_389_698]));
            assert_right(&problem.with_tol(1e-12).unwrap());
        }
    }
}

#[test]
fn a_triangle_that_is_flat_but_for_rounding() {
    let grid = points(&[0.1, 0.2, 0.3]);
    assert_right(&problem(&flat(0.01, 1e3, 0.0), &[0, 0, 0], &grid));
    assert_right(&problem(
        &flat(0.01, 1e3, -1.01),
        &[0, 0],
        &points(&[0.3, 0.1 + 0.2]),
    ));
}

/// Where a spline of P ends just short of 0, the power law that continues it is a cliff.
#[test]
fn tails_like_cliffs() {
    for end in [1e-2, 1e-5, 1e-12] {
        let source = Source::from_table(&[1.0, 2.0, 3.0, 4.0, 5.0], &[end, 1.0, -0.1, 1.0, end]);
        assert_right_with(
            &source.unwrap().with_tails(Tails::PowerLaw),
            &points(&[0.7, 1e3]),
        );
    }
}

#[test]
fn a_bin_from_zero_converges_beside_equal_radii() {
    let equal = |order| Factor::new(order, points(&[4.0])).unwrap();
    let factors = vec![
        Factor::new(5, bins(&[0.0, 0.5])).unwrap(),
        equal(1),
        equal(0),
    ];
    assert_right(&Problem::new(flat(0.01, 30.0, 1.0), factors).unwrap());
}

#[test]
fn a_long_noisy_table_is_rotated_on_compressed_rules() {
    let k = logarithmic(0.5, 20.0, 20_000).radii();
    let jitter = |i: usize| 1.0 + 0.05 * (i as f64).powi(2).sin();
    let p: Vec<f64> = k
        .iter()
        .enumerate()
        .map(|(i, k)| jitter(i) / k.powi(2))
        .collect();
    let source = Source::from_table(&k, &p).unwrap().with_tails(Tails::Zero);
    let table = assert_right(&problem(&source, &[3, 1], &linear(10.0, 60.0, 1501)));
    assert!(table.explanation().to_string().contains("rotated above"));
}

/// P falls, rises or peaks over rows that are a step apart in ln k.
#[test]
fn slopes_that_magnify_the_rounding_of_k() {
    let shapes = [
        ([1238.66, 52.4879, 0.127166, 0.122855], Tails::Zero),
        ([0.122855, 0.127166, 52.4879, 1238.66], Tails::Zero),
        ([1.0, 30.0, 20.0, 2.0], Tails::PowerLaw),
    ];
    for (first, step) in [(4.0995077999815153e-5, 1.1e-3), (7.3e4, 1e-5), (0.37, 1e-7)] {
        let k = [0.0, 1.0, 2.1, 3.0].map(|row: f64| first * (row * step).exp());
        for (p, tails) in shapes {
            let source = Source::from_table(&k, &p).unwrap().with_tails(tails);
            for source in with_and_without_breaks(source) {
                let problem = problem(&source, &[0, 1], &points(&[0.01 / first, 3.0 / first]));
                assert_right(&problem.with_tol(1e-12).unwrap());
            }
        }
    }
}
