//! A second opinion on a whole table: the engine's, planned another way than any scheme's call.
//!
//! A fault may spoil one value in a million, and the oracle is too slow to be asked for each. So
//! every value is set against the second opinion, and the oracle is asked where the two differ most.
//! The opinion only points: a verdict is the oracle's.

use besselrot::{Control, Plan};
use besselrot_judge::points;
use besselrot_problem::{Factor, Grid, Problem, limits};
use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

/// The tolerances at which the opinion on a case is sought, until the engine grants one.
const TOLS: [f64; 3] = [limits::MIN_TOL, 1e-10, 1e-8];
/// In a search it is asked for this share of the tolerance, so that its own errors hide nothing.
const TIGHTER: f64 = 0.03;
/// There it is given up after this long. A tighter tolerance can make each row of a rough source
/// count, and the table then takes minutes.
const PATIENCE: Duration = Duration::from_secs(10);
/// A radius added at this share of the largest takes an even grid off its lattice.
const OFF_LATTICE: f64 = 0.617_283;
/// A slice of the table is sized with this many neighbours on each side, lest it lie on a zero.
const NEIGHBOURS: usize = 2;

/// The engine's table, and the oracle's scale of each value.
#[derive(Debug)]
pub(super) struct Opinion {
    pub values: Vec<f64>,
    pub scales: Vec<f64>,
    /// What the engine promises of `values`.
    pub tol: f64,
}

impl Opinion {
    /// None if the engine refuses the problem, or the oracle its scales.
    pub fn of(problem: &Problem) -> Option<Self> {
        let attempt = |tol: &f64| Some((second_table(problem, *tol, Duration::MAX)?, *tol));
        let (values, tol) = TOLS.iter().find_map(attempt)?;
        let scales = besselrot_romberg::scales(problem).ok()?;
        Some(Self {
            values,
            scales,
            tol,
        })
    }
}

/// About `count` rising positions to put to the oracle, or all where the table is no larger.
///
/// This is for a problem that is met once, with thousands of radii: the oracle's scales would take
/// longer than all else, so the gaps are weighed by the sizes of the values around them.
pub(crate) fn suspects(problem: &Problem, values: &[f64], count: usize) -> Vec<usize> {
    if values.len() <= count {
        return (0..values.len()).collect();
    }
    let not_finite = values.iter().position(|value| !value.is_finite());
    let mut chosen = BTreeSet::from_iter(not_finite);
    let tol = (TIGHTER * problem.tol()).max(limits::MIN_TOL);
    if let Some(second) = second_table(problem, tol, PATIENCE) {
        let gaps = rough_gaps(&problem.shape(), values, &second);
        chosen.extend(points::suspects(&gaps, 0.0, count.div_ceil(3)));
    }
    let rest = count.saturating_sub(chosen.len());
    chosen.extend(points::positions(problem.factors(), 1, rest));
    chosen.into_iter().collect()
}

/// Each gap over a rough scale: the product of the largest values in the slices through its point.
fn rough_gaps(shape: &[usize], values: &[f64], second: &[f64]) -> Vec<f64> {
    let peak = second.iter().fold(0.0, |most, value| value.abs().max(most));
    let mut scales = vec![1.0];
    for (axis, length) in shape.iter().enumerate() {
        let mut largest = vec![0.0; *length];
        let runs = second.chunks(shape[axis + 1..].iter().product());
        for (i, run) in (0..*length).cycle().zip(runs) {
            largest[i] = run.iter().fold(largest[i], |most, v| v.abs().max(most));
        }
        let near = |i: usize| i.saturating_sub(NEIGHBOURS)..(i + NEIGHBOURS + 1).min(*length);
        let size = |i: usize| largest[near(i)].iter().copied().fold(0.0, f64::max) / peak;
        let sizes: Vec<f64> = (0..*length).map(size).collect();
        let extend = |scale: f64| sizes.iter().map(move |size| scale * size);
        scales = scales.into_iter().flat_map(extend).collect();
    }
    let gap = |(at, scale): (usize, f64)| (values[at] - second[at]).abs() / scale.max(1e-30);
    scales.into_iter().enumerate().map(gap).collect()
}

/// The engine's table at this tolerance, made with a radius added to each long grid of points.
fn second_table(problem: &Problem, tol: f64, patience: Duration) -> Option<Vec<f64>> {
    let longer = |factor: &Factor| {
        let mut radii = factor.grid().radii();
        if factor.grid().edges().is_some() || radii.len() < 4 {
            return Ok(factor.clone());
        }
        radii.push(OFF_LATTICE * radii.iter().copied().fold(0.0, f64::max));
        Grid::points(&radii).map(|grid| factor.with_grid(grid))
    };
    let factors: Result<Vec<Factor>, _> = problem.factors().iter().map(longer).collect();
    let (factors, began) = (factors.ok()?, Instant::now());
    let in_time = |_| began.elapsed() < patience;
    let control = Control::default().with_threads(1).with_progress(&in_time);
    let table = || Plan::new(&factors, tol)?.execute_with(problem.source(), control);
    // The engine may be what is on trial, and its panic is then no reason to stop.
    let table = catch_unwind(AssertUnwindSafe(table)).ok()?.ok()?;
    let (shape, wider) = (problem.shape(), table.shape());
    let last = shape.len() - 1;
    let starts = (0..last).fold(vec![0], |starts, axis| {
        let extend = |start: usize| (0..shape[axis]).map(move |i| start * wider[axis] + i);
        starts.into_iter().flat_map(extend).collect()
    });
    let row = |start: usize| &table.values()[start * wider[last]..][..shape[last]];
    Some(starts.into_iter().flat_map(row).copied().collect())
}

#[test]
fn the_second_table_points_at_a_bad_value_unless_it_is_out_of_time() {
    let flat = besselrot_problem::Source::from_table(&[1e-3, 0.1, 1.0, 10.0], &[1.0; 4]).unwrap();
    let factor = Factor::new(2, Grid::linear(1.0, 30.0, 30).unwrap()).unwrap();
    let problem = Problem::new(flat.with_smooth(1.0).unwrap(), vec![factor; 2]).unwrap();
    let mut values = besselrot::integrate(&problem).unwrap().values().to_vec();
    values[217] *= 1.001;
    assert_eq!(suspects(&problem, &values, 1), [217]);
    assert_eq!(second_table(&problem, 1e-8, Duration::ZERO), None);
}
