//! What lies between the rows: breaks, whose corners a spline does not have, and wide spacing.

use crate::judge::verdict;
use crate::sources::{camb, noise};
use crate::{bins, factor, logarithmic, points, problem, product};
use besselrot::{Interpolation, Problem, Source, Tails, Warning};
use besselrot_romberg::{reference_table, references};

/// Rows of the CAMB table, spoilt in one of the ways that make breaks.
fn spoilt(seed: u64) -> Source {
    let pick =
        |draw: usize, count: usize| ((noise(seed, draw) + 1.0) * 0.5 * count as f64) as usize;
    let whole = camb(Tails::Zero);
    let rows = whole.k().iter().copied().zip(whole.p().iter().copied());
    let mut rows: Vec<(f64, f64)> = rows.step_by([1, 3, 8][pick(0, 3)]).collect();
    let (count, floor) = (rows.len(), [1e-30, 1e-300, 0.0, 1e-9, -5.0][pick(1, 5)]);
    let at = count / 3 + pick(2, count / 2);
    let shift = [1e-4, 1e-7, 1e-13][pick(3, 3)];
    let copy = |rows: &[(f64, f64)], by: f64| {
        Vec::from_iter(rows.iter().map(|(k, p)| (k * (1.0 + shift), p * by)))
    };
    match seed % 8 {
        0 => rows[at..].iter_mut().for_each(|row| row.1 = floor),
        1 => rows[..at].iter_mut().for_each(|row| row.1 = floor),
        2 => rows[at].1 = floor,
        3 => rows[count - 1].1 = floor.min(1e-9),
        4 => rows[at..].iter_mut().for_each(|row| row.1 *= 30.0),
        5 => rows.extend(copy(&rows[at..at + count / 8], 1.01)),
        6 => rows = [&rows[..=at], &copy(&rows[at..], floor)].concat(),
        _ => (rows.iter_mut().enumerate())
            .filter(|(i, _)| noise(!seed, *i) > 0.8)
            .for_each(|(_, row)| row.1 = floor),
    }
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (k, p): (Vec<f64>, Vec<f64>) = rows.into_iter().unzip();
    let source = Source::from_table(&k, &p).unwrap();
    let source = source.with_tails([Tails::Auto, Tails::Zero][pick(4, 2)]);
    let source = source.with_source_power([1, 1, 2][pick(5, 3)]).unwrap();
    source.with_smooth([0.0, 0.3][pick(6, 2)]).unwrap()
}

fn asked(source: &Source, seed: u64) -> Problem {
    let pick =
        |draw: usize, count: usize| ((noise(seed, draw) + 1.0) * 0.5 * count as f64) as usize;
    let grid = match pick(10, 4) {
        0 => bins(&[0.0, 10.0, 30.0, 200.0]),
        1 => logarithmic(300.0, 3e4, 3),
        _ => logarithmic(0.1, 300.0, 4),
    };
    let order = |axis: usize| [0, 1, 2, 7, 40][pick(11 + axis, 5)];
    let factors = (0..[1, 2, 2, 3][pick(15, 4)]).map(|axis| factor(order(axis), &grid));
    let problem = product(source, &factors.collect::<Vec<_>>());
    problem
        .with_tol([1e-3, 1e-6, 1e-8, 1e-11][pick(16, 4)])
        .unwrap()
}

#[test]
fn tol_holds_across_floors_jumps_and_seams() {
    let effort = std::env::var("BESSELROT_EFFORT").map_or(1, |text| text.parse().unwrap());
    let (mut broken, mut delivered, count) = (0, 0, 48 * effort);
    for seed in 0..count {
        let source = spoilt(seed);
        let found =
            verdict(&asked(&source, seed)).unwrap_or_else(|fault| panic!("{seed}: {fault}"));
        broken += u64::from(!source.breaks().is_empty());
        delivered += u64::from(found.is_some());
    }
    assert!(
        10 * broken.min(delivered) >= 9 * count,
        "{broken}, {delivered}"
    );
}

/// ξ at these radii, or the table of two such factors, and the warnings about the rows.
fn correlate(source: &Source, orders: &[u32], radii: &[f64]) -> (Vec<f64>, Vec<Warning>) {
    let table = besselrot::integrate(&problem(source, orders, &points(radii))).unwrap();
    let warnings = table.warnings().iter().filter(|w| w.is_between_rows());
    (table.values().to_vec(), warnings.cloned().collect())
}

fn from_rows(rows: impl Iterator<Item = (f64, f64)>) -> Source {
    let (k, p): (Vec<f64>, Vec<f64>) = rows.unzip();
    Source::from_table(&k, &p).unwrap()
}

fn camb_rows() -> impl Iterator<Item = (f64, f64)> {
    let whole = camb(Tails::Zero);
    (0..whole.k().len()).map(move |i| (whole.k()[i], whole.p()[i]))
}

#[test]
fn a_floor_is_a_cut_and_its_rows_are_named() {
    let smoothed = |source: Source| source.with_smooth(0.3).unwrap();
    let cut = smoothed(from_rows(camb_rows().filter(|row| row.0 < 5.0))).with_tails(Tails::Zero);
    let truth = references(&problem(&cut, &[0], &points(&[10.0])), &[0]).unwrap()[0].value;
    let floored = camb_rows().map(|(k, p)| (k, if k < 5.0 { p } else { 1e-30 }));
    let floored = smoothed(from_rows(floored));
    let (values, warnings) = correlate(&floored, &[0], &[10.0]);
    assert!((values[0] / truth - 1.0).abs() < 1e-4);
    let [warning @ Warning::Breaks { .. }] = &warnings[..] else {
        panic!("{warnings:?}");
    };
    let text = warning.to_string();
    assert!(
        text.contains("k = 4.988 and 5.056 (rows 802 and 803)"),
        "{text}"
    );

    let plain = floored.with_interpolation(Interpolation::Spline).unwrap();
    let (values, warnings) = correlate(&plain, &[0], &[10.0]);
    assert!((values[0] / truth - 1.0).abs() > 0.1);
    assert!(matches!(warnings[..], [Warning::SparseRows { .. }]));
}

#[test]
fn merged_tables_give_the_integral_of_either() {
    let low = camb_rows().step_by(8).filter(|row| row.0 < 0.4);
    let high = camb_rows().step_by(8).filter(|row| row.0 > 0.2);
    let mut rows: Vec<_> = low
        .chain(high.map(|(k, p)| (k * 1.00001, p * 1.01)))
        .collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (values, warnings) = correlate(&from_rows(rows.into_iter()), &[0], &[10.0]);
    let truth = references(&problem(&camb(Tails::Auto), &[0], &points(&[10.0])), &[0]).unwrap();
    assert!((values[0] / truth[0].value - 1.0).abs() < 1e-2);
    let text = warnings[0].to_string();
    assert!(
        text.contains("6 breaks") && text.contains(", … k = 0.3"),
        "{text}"
    );
}

#[test]
fn the_warning_of_sparse_rows_follows_the_true_error() {
    for (orders, radii) in [
        (&[0][..], &[100.0][..]),
        (&[2], &[1.0, 20.0, 90.0, 110.0, 3000.0]),
        (&[0, 0], &[0.0, 40.0, 50.0, 100.0]),
        (&[20, 20], &[30.0, 150.0]),
    ] {
        let whole = problem(&camb(Tails::Zero), orders, &points(radii));
        let truths = reference_table(&whole).unwrap();
        for (stride, start) in [
            (1, 0),
            (2, 1),
            (4, 0),
            (11, 3),
            (12, 0),
            (16, 0),
            (16, 10),
            (32, 7),
            (64, 0),
        ] {
            // Both ends are kept, so that only the spacing differs.
            let kept = |i: usize| {
                (i % stride == start && (8..1016).contains(&i)) || [0, 1023].contains(&i)
            };
            let rows = camb_rows().enumerate().filter(|(i, _)| kept(*i));
            let source = from_rows(rows.map(|(_, row)| row)).with_tails(Tails::Zero);
            let (values, warnings) = correlate(&source, orders, radii);
            let errors = truths
                .iter()
                .zip(values)
                .map(|(t, value)| t.error_of(value));
            let error = errors.fold(0.0, f64::max);
            let size = match warnings[..] {
                [] => 0.0,
                [Warning::SparseRows { size, .. }] => size,
                _ => panic!("{warnings:?}"),
            };
            let found = format!("{orders:?}, every {stride}th row: {size:.1e} for {error:.1e}");
            // With one factor it may speak of a value that is far below its scale.
            let is_of_a_value = orders.len() == 1 && size < 3.0 * error;
            assert!(stride > 4 || size == 0.0 || is_of_a_value, "{found}");
            // Under 30 rows the acoustic wiggles leave little trace in the table.
            let shortfall = if stride > 32 { 8.0 } else { 3.0 };
            assert!(error < 1e-3 || shortfall * size > error, "{found}");
        }
    }
}

#[test]
fn fine_tables_and_rows_that_do_not_matter_are_quiet() {
    let coarse_past_one = camb_rows()
        .enumerate()
        .filter(|(i, row)| row.0 < 1.0 || i % 16 == 0);
    let noisy_past_five = camb_rows().enumerate().map(|(i, (k, p))| match k < 5.0 {
        true => (k, p),
        false => (k, p * (1.0 + 0.2 * noise(1, i))),
    });
    let dense = (1..20_000).map(|i| 1e-4 * i as f64);
    let dense = (dense.enumerate()).map(|(i, k)| (k, 1.0 + 0.02 * noise(2, i)));
    for source in [
        from_rows(coarse_past_one.map(|(_, row)| row)),
        from_rows(noisy_past_five).with_smooth(1.0).unwrap(),
        from_rows(dense),
        Source::from_fn(|k| f64::from(k < 1.0), 0.01, 10.0).unwrap(),
    ] {
        assert_eq!(correlate(&source, &[0], &[0.0, 3.0, 100.0]).1, []);
    }
}
