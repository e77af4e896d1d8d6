use crate::{Random, assert_refused};
use besselrot_problem::{End, Source, Variation, Weight};

/// Logarithmic and signed sources on uneven rows, whole and cut into runs of every short length.
fn sources() -> Vec<Source> {
    let (mut random, mut sources) = (Random(4), Vec::new());
    for (rows, jumps) in [
        (4, &[][..]),
        (5, &[]),
        (43, &[]),
        (80, &[0, 20, 22, 40, 43, 60, 64, 77]),
    ] {
        let row = |i: usize| (0.05 * (i as f64 + 0.4 * random.uniform())).exp();
        let k: Vec<f64> = (0..rows).map(row).collect();
        for (sign, floor) in [(1.0, 1e-9), (-1.0, 0.01)] {
            let floored = |i: usize| jumps.partition_point(|jump| *jump < i) % 2 == 1;
            let p =
                |i: usize| sign * (2.0 + k[i].ln().sin()) * if floored(i) { floor } else { 1.0 };
            let source = Source::from_table(&k, &(0..rows).map(p).collect::<Vec<_>>()).unwrap();
            assert_eq!(source.breaks(), jumps);
            sources.push(source);
        }
    }
    // Noisy, cut among wiggles, and both with another sign in the middle: their tails are fitted.
    let camb = crate::camb();
    for (noise, middle) in [(1e-2, 1.0), (0.0, 1.0), (1e-3, -1.0)] {
        let k = crate::log_spaced(1e-3, 0.25, 150);
        let mut p = |k: f64| camb.interpolate(k) * (1.0 + noise * random.normal());
        let mut p: Vec<f64> = k.iter().map(|k| p(*k)).collect();
        p[70] *= middle;
        sources.push(Source::from_table(&k, &p).unwrap());
        let law = Weight::offered(&sources[sources.len() - 1], End::High);
        assert!(law.unwrap().fitted_rows > 0);
    }
    sources
}

fn flat(pieces: &[[f64; 4]], tails: [[f64; 2]; 2]) -> Vec<f64> {
    [pieces.as_flattened(), tails.as_flattened()].concat()
}

#[test]
fn a_variation_is_the_limit_of_differences() {
    let mut random = Random(5);
    for source in sources() {
        let dp: Vec<f64> = source.p().iter().map(|p| p * random.normal()).collect();
        let moved = |step: f64| {
            let p = source.p().iter().zip(&dp).map(|(p, dp)| p + step * dp);
            let moved = source.with_p(&p.collect::<Vec<_>>()).unwrap();
            let laws = [End::Low, End::High].map(|end| Weight::continuation(&moved, end).unwrap());
            let tails = laws.map(|law| [law.p.abs().ln(), law.slope]);
            flat(moved.spline().pieces(), tails)
        };
        let (variation, step) = (source.vary(&dp).unwrap(), 1e-7);
        let found = flat(&variation.pieces, variation.tails);
        for ((found, up), down) in found.iter().zip(moved(step)).zip(moved(-step)) {
            let difference = (up - down) / (2.0 * step);
            assert!(
                (found - difference).abs() < 1e-5 * (1.0 + found.abs()),
                "{found} {difference}"
            );
        }
    }
}

#[test]
fn the_gradient_is_the_transpose_of_the_variation() {
    let mut random = Random(6);
    let ends_at_zero = Source::from_table(&[1.0, 2.0, 3.0, 4.0], &[0.0, 1.0, 2.0, 0.0]).unwrap();
    for source in sources().into_iter().chain([ends_at_zero]) {
        let mut weights = Variation::zero(&source);
        let all = weights.pieces.as_flattened_mut().iter_mut();
        (all.chain(weights.tails.as_flattened_mut())).for_each(|w| *w = random.normal());
        let flat_weights = flat(&weights.pieces, weights.tails);
        for (row, found) in source.gradient(weights).into_iter().enumerate() {
            let dp: Vec<f64> = (0..source.p().len()).map(|i| f64::from(i == row)).collect();
            let variation = source.vary(&dp).unwrap();
            let changes = flat(&variation.pieces, variation.tails);
            let terms = || changes.iter().zip(&flat_weights).map(|(c, w)| c * w);
            let size: f64 = terms().map(f64::abs).sum();
            assert!((terms().sum::<f64>() - found).abs() < 1e-13 * size, "{row}");
        }
    }
}

#[test]
fn a_bad_direction_is_refused() {
    let source = &sources()[0];
    assert_refused(source.vary(&[1.0; 3]), "has 3");
    assert_refused(source.vary(&[1.0, f64::NAN, 1.0, 1.0]), "finite");
}
