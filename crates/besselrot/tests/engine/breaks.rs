//! Sources with breaks, whose slopes jump where a spline's do not.

use crate::judge::verdict;
use crate::sources::{camb, noise};
use crate::{bins, factor, logarithmic, product};
use besselrot::{Problem, Source, Tails};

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
