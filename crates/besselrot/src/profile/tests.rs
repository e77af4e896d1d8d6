//! The profile's bounds against quadrature.

use super::level::Texture;
use super::outline::Outline;
use super::{Level, Levels, STEP, Sensitivity, with_changes};
use crate::factors::{FactorSet, Kind};
use crate::grid::Axis;
use besselrot_problem::{End, Factor, Grid, Source, Tails, Weight};

/// The midpoints on each level.
const SAMPLES: usize = 300;

fn weight(p: impl Fn(f64) -> f64, rows: usize, tails: Tails) -> Weight {
    let k = Grid::logarithmic(0.013, 9.0, rows).unwrap().radii();
    let p: Vec<f64> = k.iter().map(|k| p(*k)).collect();
    let source = Source::from_table(&k, &p).unwrap().with_tails(tails);
    let factor = Factor::new(0, Grid::points(&[1.0]).unwrap()).unwrap();
    Weight::new(&source, &[&factor]).unwrap()
}

/// Smooth, steep, wiggly, signed and coarse.
fn weights() -> [Weight; 5] {
    [
        weight(|k| k / (0.01 + k * k).powi(2), 100, Tails::Zero),
        weight(|k| (-k * k).exp(), 100, Tails::Zero),
        weight(|k| (1.1 + (9.0 * k).sin()) / k, 900, Tails::Zero),
        weight(|k| (3.0 * k).cos() / (k * k), 300, Tails::Zero),
        weight(|k| 1.0 / (1.0 + k.powi(6)), 6, Tails::Zero),
    ]
}

fn levels(weight: &Weight) -> Levels {
    Levels::new(std::slice::from_ref(weight), (1.0, 10.0), 0.0)
}

/// The level's midpoints, and |w| dk at each.
fn rule(weight: &Weight, level: &Level) -> (Vec<f64>, Vec<f64>) {
    let step = (level.hi - level.lo) / SAMPLES as f64;
    let k = (0..SAMPLES).map(|i| level.lo + step * (i as f64 + 0.5));
    k.map(|k| (k, step * weight.value(k).abs())).unzip()
}

#[test]
fn the_levels_adjoin_and_none_straddles_an_end_of_the_table() {
    let weight = weight(|k| k / (0.01 + k * k).powi(2), 100, Tails::PowerLaw);
    let (all, k) = (levels(&weight), weight.source().k());
    assert!(all.open && all.levels.windows(2).all(|pair| pair[0].hi == pair[1].lo));
    for level in &all.levels {
        assert!(level.lo < level.hi && (level.hi / level.lo).ln() < STEP * (1.0 + 1e-12));
        assert_eq!(level.tail == Some(End::Low), level.hi <= k[0]);
        assert_eq!(level.tail == Some(End::High), level.lo >= k[k.len() - 1]);
        let inside = k.iter().filter(|k| level.lo < **k && **k < level.hi);
        assert!(inside.eq(&k[level.rows.clone()]));
    }
}

#[test]
fn each_mass_is_good_to_a_factor_of_two() {
    // Its smoothed tail peaks in the middle of a level.
    let rising = weight(|k| (k / 30.0).powi(80), 20, Tails::PowerLaw);
    let smoothed = rising.source().clone().with_smooth(0.3).unwrap();
    let peaked = Weight::new(&smoothed, &[]).unwrap();
    for (case, weight) in weights().iter().chain([&peaked]).enumerate() {
        let all = levels(weight);
        let masses = all.levels.iter().zip(&all.log_mass[0]);
        for (level, log_mass) in masses.filter(|(_, mass)| **mass > -200.0) {
            let ratio = log_mass.exp() / rule(weight, level).1.iter().sum::<f64>();
            assert!(
                (0.5..2.0).contains(&ratio),
                "{case} at {}: {ratio}",
                level.lo
            );
        }
    }
}

#[test]
fn a_power_law_has_its_own_slope_and_no_jumps() {
    for level in levels(&weight(|k| k.powf(1.5), 50, Tails::Zero)).levels {
        let texture = level.texture;
        assert!((texture.slope - 3.5).abs() < 1e-9 && texture.square < 1e-9);
        assert!(texture.rough.beside(1.0) < 1e-6);
    }
}

#[test]
fn the_bound_on_the_slope_holds_under_smoothing() {
    for weight in &weights()[..3] {
        let smoothed = weight.source().clone().with_smooth(0.7).unwrap();
        let weight = Weight::new(&smoothed, &[]).unwrap();
        for level in levels(&weight).levels {
            let (k, w) = rule(&weight, &level);
            for (k, w) in k.windows(2).zip(w.windows(2)) {
                let slope = (w[1] / w[0]).ln() / (k[1] / k[0]).ln();
                assert!(
                    slope.abs() <= level.texture.slope * (1.0 + 1e-9),
                    "{}",
                    k[0]
                );
            }
        }
    }
}

#[test]
fn a_sampler_s_quick_pass_finds_the_survey_s_jumps_at_the_rows_and_at_the_tails() {
    let weight = weight(|k| k / (0.01 + k * k).powi(2), 100, Tails::PowerLaw);
    let all = levels(&weight);
    let outline = Outline::new(&all, &weight);
    let surveyed = &all.levels[outline.table()];
    for (mark, level) in outline.marks(&all, &weight).zip(surveyed) {
        let jumps = |texture: Texture| [texture.rough.even, texture.kink.even];
        for (quick, own) in jumps(mark.texture).into_iter().zip(jumps(level.texture)) {
            assert!((quick - own).abs() <= 1e-9 * own, "{quick}, not {own}");
        }
    }
}

#[test]
fn the_profile_for_derivatives_is_about_as_rough_as_a_change_in_every_row() {
    let own = weight(|k| k.powi(20), 300, Tails::Zero);
    let rows = own.source().p().iter().zip([1.001, 0.999].iter().cycle());
    let p: Vec<f64> = rows.map(|(p, factor)| p * factor).collect();
    let changed = levels(&Weight::new(&own.source().with_p(&p).unwrap(), &[]).unwrap());
    let [widened, _] = with_changes(&levels(&own), std::slice::from_ref(&own)).unwrap();
    let pairs: Vec<_> = widened.levels.iter().zip(&changed.levels).collect();
    for (bound, level) in &pairs[1..pairs.len() - 1] {
        let ratio = bound.texture.rough.weighted / level.texture.rough.weighted;
        assert!((1.0..30.0).contains(&ratio), "{}: {ratio}", level.lo);
    }
}

/// Mass × sensitivity^N against each level's part of ∫|w||j|^N dk, over the scale.
#[test]
fn the_bound_on_each_level_holds_for_points_bins_and_derivatives() {
    let grids = [
        Grid::logarithmic(0.07, 30.0, 7).unwrap(),
        Grid::bins(&[0.0, 0.4, 0.41, 3.0, 20.0]).unwrap(),
    ];
    let kinds = [(0, 0), (0, 2), (2, 1), (2, 2), (9, 0), (60, 0), (60, 1)];
    for (case, weight) in weights().iter().enumerate() {
        let all = levels(weight);
        let rules: Vec<_> = all.levels.iter().map(|level| rule(weight, level)).collect();
        for (grid, (order, derivative)) in grids.iter().flat_map(|g| kinds.map(|kind| (g, kind))) {
            let factor = Factor::new(order, grid.clone()).unwrap();
            let kind = Kind::of(&factor.with_derivative(derivative).unwrap());
            let (axis, factor_set) = (Axis::new(grid).unwrap(), FactorSet::new(&[kind]));
            for (n, cell) in (1..=3).flat_map(|n| (0..grid.len()).map(move |cell| (n, cell))) {
                // Each level's part of the integral, in a unit whose cube does not underflow.
                let mut j = [0.0; SAMPLES];
                factor_set.values(&[axis.cell(cell)], &rules[rules.len() - 1].0, &mut j);
                let unit = j.iter().fold(0.0, |most, j| j.abs().max(most));
                let part = |(k, w): &(Vec<f64>, Vec<f64>)| -> f64 {
                    factor_set.values(&[axis.cell(cell)], k, &mut j);
                    w.iter()
                        .zip(j)
                        .map(|(w, j)| w * (j / unit).abs().powi(n))
                        .sum()
                };
                let parts: Vec<f64> = rules.iter().map(part).collect();
                let (range, weights) = (0..grid.len(), std::slice::from_ref(weight));
                let sensitivity =
                    Sensitivity::new(&all, weights, kind, (&axis, &range), n as usize);
                let mut bounds = vec![0.0; parts.len()];
                sensitivity.bound(&all, 0, &axis.span(&(cell..cell + 1)), &mut bounds);
                for ((part, bound), log_mass) in parts.iter().zip(bounds).zip(&all.log_mass[0]) {
                    let (share, bound) = (
                        part / parts.iter().sum::<f64>(),
                        log_mass + f64::from(n) * bound,
                    );
                    assert!(
                        share <= bound.exp(),
                        "{case}, {kind:?}, cell {cell}, {n}: {share} > {}",
                        bound.exp()
                    );
                }
            }
        }
    }
}
