//! Compares the engine with the knot-aligned oracle.

use crate::sources::noise;
use besselrot::{Error, Problem, Table};
use besselrot_romberg::{Reference, index_of, references};

/// The values checked in a table that has more.
const SAMPLE: usize = 40;
/// A refusal is fair where the oracle's own rounding is this share of the tolerance.
const FAIR_REFUSAL: f64 = 0.01;
/// A wide bin below its turning point is up to 2^ℓ times the scale at its middle, so tol × scale
/// can be less than the value's last digit. It is then held to this share of itself.
const BIN_RESOLUTION: f64 = 1e-13;

/// Positions in a table: all of a small one, or its diagonal's ends and a scatter, half of it on
/// and beside the diagonal, where waves resonate.
pub fn sample(shape: &[usize], count: usize) -> Vec<usize> {
    let total: usize = shape.iter().product();
    if total <= count {
        return (0..total).collect();
    }
    let pick = |draw: usize| {
        let place = |(axis, length): (usize, &usize)| {
            let own = noise(total as u64, 8 * draw + axis * (draw % 2));
            // The cube favours both ends of a grid.
            let along = 0.5 + 0.5 * (1.5 * own - 0.5 * own.powi(3));
            let beside = usize::from(draw % 4 == 2 && axis == 0);
            ((along * *length as f64) as usize + beside).min(length - 1)
        };
        let index = shape.iter().enumerate().map(place);
        index.zip(shape).fold(0, |at, (i, length)| at * length + i)
    };
    let mut positions: Vec<usize> = (2..count).map(pick).chain([0, total - 1]).collect();
    positions.sort_unstable();
    positions.dedup();
    positions
}

/// The oracle's values at a sample of a problem's table.
pub struct Truth {
    pub positions: Vec<usize>,
    pub references: Vec<Reference>,
}

impl Truth {
    pub fn of(problem: &Problem, count: usize) -> besselrot::Result<Self> {
        let positions = sample(&problem.shape(), count);
        let references = references(problem, &positions)?;
        Ok(Self {
            positions,
            references,
        })
    }

    /// The worst error as a share of what the problem allows, or what is wrong.
    pub fn compare(&self, problem: &Problem, values: &[f64]) -> Result<f64, String> {
        let shape = problem.shape();
        if values.len() != shape.iter().product::<usize>() || values.iter().any(|v| !v.is_finite())
        {
            return Err("the table has the wrong length, or a value that is not finite".into());
        }
        let binned = problem.factors().iter().any(|f| f.grid().edges().is_some());
        let resolution = if binned { BIN_RESOLUTION } else { 0.0 };
        let share = |(at, truth): (&usize, &Reference)| {
            let asked = (problem.tol() * truth.scale).max(resolution * truth.value.abs());
            let allowed = asked + truth.bound + f64::MIN_POSITIVE;
            ((values[*at] - truth.value).abs() / allowed, *at, *truth)
        };
        let shares = self.positions.iter().zip(&self.references).map(share);
        let (worst, at, truth) = shares.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        if worst <= 1.0 {
            return Ok(worst);
        }
        let index = index_of(&shape, at);
        let cells = problem.factors().iter().zip(&index);
        let cells: Vec<_> = cells
            .map(|(f, i)| (f.order(), f.derivative(), f.grid().cell(*i)))
            .collect();
        Err(format!(
            "{worst:.2e} times tol = {:e} at {index:?}, {cells:?}: {:e} against {truth:?}",
            problem.tol(),
            values[at]
        ))
    }

    fn excuses_refusal(&self, tol: f64) -> bool {
        (self.references.iter()).any(|truth| truth.bound > FAIR_REFUSAL * tol * truth.scale)
    }
}

/// The engine's table is right. A refusal is a failure.
#[track_caller]
pub fn assert_right(problem: &Problem) -> Table {
    let orders: Vec<u32> = problem.factors().iter().map(|f| f.order()).collect();
    let fail = |fault: String| format!("orders {orders:?}, shape {:?}: {fault}", problem.shape());
    let table = besselrot::integrate(problem)
        .map_err(|e| fail(e.to_string()))
        .unwrap();
    assert_eq!(table.shape(), problem.shape());
    let truth = Truth::of(problem, SAMPLE).unwrap();
    truth
        .compare(problem, table.values())
        .map_err(fail)
        .unwrap();
    table
}

/// The engine's values if they are right, None if it refuses with reason, or what is wrong.
pub fn verdict(problem: &Problem) -> Result<Option<(Vec<f64>, Truth)>, String> {
    match (besselrot::integrate(problem), Truth::of(problem, SAMPLE)) {
        (Ok(table), Ok(truth)) => {
            truth.compare(problem, table.values())?;
            Ok(Some((table.into_values(), truth)))
        }
        (Ok(_), Err(error @ Error::Divergent { .. })) => Err(format!("values, though {error}")),
        (_, Err(Error::Limit(_) | Error::Divergent { .. })) => Ok(None),
        (Err(Error::Tolerance(_)), Ok(truth)) if truth.excuses_refusal(problem.tol()) => Ok(None),
        (Err(Error::Divergent { .. }), Ok(_)) if diverges_somewhere(problem) => Ok(None),
        (Err(error), _) => Err(format!("a needless refusal: {error}")),
        (_, Err(error)) => Err(format!("the oracle failed: {error}")),
    }
}

/// Whether a value outside the sample diverges.
fn diverges_somewhere(problem: &Problem) -> bool {
    let diverges = |found| matches!(found, Err(Error::Divergent { .. }));
    let total: usize = problem.shape().iter().product();
    let positions: Vec<usize> = (0..total).collect();
    (positions.chunks(500)).any(|positions| diverges(references(problem, positions)))
}
