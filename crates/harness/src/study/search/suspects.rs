//! Which values of a table to put to the oracle, whose time is most of a hunt's.
//!
//! A fault may spoil one value in a million. So the whole table is set against the engine's,
//! planned another way, and the oracle is asked where they differ most. That only points: the
//! verdict is the oracle's alone.

use crate::{Factor, Grid, Problem};
use besselrot::{Control, Plan};
use besselrot_problem::limits;
use besselrot_romberg::index_of;
use fastrand::Rng;
use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

/// The second table is asked for this share of the tolerance, so that its own errors hide nothing.
const TIGHTER: f64 = 0.03;
/// It is given up after this long. A tighter tolerance can make each row of a rough source count,
/// and the table then takes minutes.
const PATIENCE: Duration = Duration::from_secs(10);
/// A radius added at this share of the largest takes an even grid off its lattice.
const OFF_LATTICE: f64 = 0.617_283;
/// A slice of the table is sized with this many neighbours on each side, lest it lie on a zero.
const NEIGHBOURS: usize = 2;

/// About `count` rising positions, or all where the table is no larger.
pub fn positions(problem: &Problem, values: &[f64], count: usize) -> Vec<usize> {
    if values.len() <= count {
        return (0..values.len()).collect();
    }
    let shape = problem.shape();
    let not_finite = values.iter().position(|value| !value.is_finite());
    let mut chosen = BTreeSet::from_iter(not_finite);
    let unlike = most_unlike(problem, values, count.div_ceil(3), PATIENCE);
    chosen.extend(unlike.unwrap_or_default());
    chosen.extend([0, values.len() - 1]);
    let mut rng = Rng::with_seed(values.len() as u64);
    while chosen.len() < count {
        // Half lie on or beside the diagonal, where waves resonate. The cube favours the ends.
        let (diagonal, shared) = (rng.bool(), rng.f64());
        let place = |length: &usize| {
            let t = 2.0 * if diagonal { shared } else { rng.f64() } - 1.0;
            let along = 0.5 + 0.75 * t - 0.25 * t.powi(3);
            ((along * *length as f64) as usize + usize::from(rng.u8(..4) == 0)).min(length - 1)
        };
        chosen.insert(position(&shape, shape.iter().map(place)));
    }
    chosen.into_iter().collect()
}

fn position(shape: &[usize], index: impl IntoIterator<Item = usize>) -> usize {
    (shape.iter().zip(index)).fold(0, |at, (length, i)| at * length + i)
}

/// Where the table differs most from the engine's, against a rough scale: the product of the
/// largest values in the slices through each point.
fn most_unlike(
    problem: &Problem,
    values: &[f64],
    count: usize,
    patience: Duration,
) -> Option<Vec<usize>> {
    let (shape, other) = (problem.shape(), replanned(problem).ok()?);
    let began = Instant::now();
    let in_time = |_| began.elapsed() < patience;
    let control = Control::default().with_progress(&in_time);
    let table = || Plan::new(other.factors(), other.tol())?.execute_with(other.source(), control);
    // The engine may be what is hunted, and its panic is then no reason to stop.
    let table = catch_unwind(AssertUnwindSafe(table)).ok()?.ok()?;
    let mut largest: Vec<Vec<f64>> = shape.iter().map(|length| vec![0.0; *length]).collect();
    let mut gaps = vec![0.0; values.len()];
    for_each_index(&shape, |at, index| {
        let second = table.values()[position(table.shape(), index.iter().copied())];
        gaps[at] = (values[at] - second).abs();
        for (slices, i) in largest.iter_mut().zip(index) {
            slices[*i] = second.abs().max(slices[*i]);
        }
    });
    let peak = largest[0].iter().copied().fold(0.0, f64::max);
    for slices in &mut largest {
        let near = |i: usize| i.saturating_sub(NEIGHBOURS)..(i + NEIGHBOURS + 1).min(slices.len());
        let size = |i: usize| slices[near(i)].iter().copied().fold(0.0, f64::max) / peak;
        *slices = (0..slices.len()).map(size).collect();
    }
    // The worst of each of `count` runs of the table: neighbours mostly share their error.
    let mut worst = vec![(0.0, 0); count];
    for_each_index(&shape, |at, index| {
        let scale: f64 = largest
            .iter()
            .zip(index)
            .map(|(slices, i)| slices[*i])
            .product();
        let (gap, run) = (gaps[at] / scale.max(1e-30), at * count / values.len());
        if gap > worst[run].0 {
            worst[run] = (gap, at);
        }
    });
    Some(worst.into_iter().map(|(_, at)| at).collect())
}

fn for_each_index(shape: &[usize], mut visit: impl FnMut(usize, &[usize])) {
    let last = shape[shape.len() - 1];
    for start in (0..shape.iter().product()).step_by(last) {
        let mut index = index_of(shape, start);
        for i in 0..last {
            index[shape.len() - 1] = i;
            visit(start + i, &index);
        }
    }
}

/// The problem at another tolerance, with a radius added to the end of each long grid of points.
fn replanned(problem: &Problem) -> besselrot_problem::Result<Problem> {
    let factor = |factor: &Factor| {
        let mut radii = factor.grid().radii();
        if factor.grid().edges().is_some() || radii.len() < 4 {
            return Ok(factor.clone());
        }
        radii.push(OFF_LATTICE * radii.iter().copied().fold(0.0, f64::max));
        Factor::new(factor.order(), Grid::points(&radii)?)?.with_derivative(factor.derivative())
    };
    let factors = problem
        .factors()
        .iter()
        .map(factor)
        .collect::<Result<_, _>>()?;
    Problem::new(problem.source().clone(), factors)?
        .with_tol((TIGHTER * problem.tol()).max(limits::MIN_TOL))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Source;

    #[test]
    fn the_second_table_points_at_a_bad_value_unless_it_is_out_of_time() {
        let flat = Source::from_table(&[1e-3, 0.1, 1.0, 10.0], &[1.0; 4]).unwrap();
        let factor = Factor::new(2, Grid::linear(1.0, 30.0, 30).unwrap()).unwrap();
        let problem = Problem::new(flat.with_smooth(1.0).unwrap(), vec![factor; 2]).unwrap();
        let mut values = besselrot::integrate(&problem).unwrap().values().to_vec();
        values[217] *= 1.001;
        let found = |patience| most_unlike(&problem, &values, 1, patience);
        assert_eq!(found(Duration::MAX), Some(vec![217]));
        assert_eq!(found(Duration::ZERO), None);
    }
}
