//! Compares the engine with the knot-aligned oracle.

use besselrot::{Error, Problem, Table};
use besselrot_judge::{Judgement, Sample, compare, points};
use besselrot_romberg::{index_of, references};
use std::cell::Cell;

/// The values checked in a table that has more.
const SAMPLE: usize = 40;

thread_local! {
    /// The tables that this test has put to the oracle, and those of them that it left open.
    static ASKED: Cell<[u32; 2]> = const { Cell::new([0; 2]) };
}

/// Notes a table that was put to the oracle, and whether that left it open.
pub fn count(open: bool) {
    let [asked, left] = ASKED.get();
    ASKED.set([asked + 1, left + u32::from(open)]);
}

/// The tables put to the oracle since the last call, and how many of them it left open.
pub fn take_counts() -> [u32; 2] {
    ASKED.take()
}

/// The oracle's values at a sample of a problem's table.
pub struct Truth {
    pub positions: Vec<usize>,
    pub references: Vec<Sample>,
}

impl Truth {
    pub fn of(problem: &Problem, count: usize) -> besselrot::Result<Self> {
        let positions = points::positions(problem.factors(), 1, count);
        let found = references(problem, &positions)?;
        Ok(Self {
            positions,
            references: found.into_iter().map(Sample::from).collect(),
        })
    }

    /// The worst error as a share of the tolerance if the values are confirmed, or what is amiss.
    pub fn compare(&self, problem: &Problem, values: &[f64]) -> Result<f64, String> {
        self.judge(problem, values).map_err(|(_, fault)| fault)
    }

    /// What is wrong, if anything. Values that are only not confirmed pass, and are counted.
    pub fn refute(&self, problem: &Problem, values: &[f64]) -> Result<(), String> {
        match self.judge(problem, values) {
            Err((Judgement::Wrong, fault)) => return Err(fault),
            found => count(found.is_err()),
        }
        Ok(())
    }

    fn judge(&self, problem: &Problem, values: &[f64]) -> Result<f64, (Judgement, String)> {
        let (shape, tol) = (problem.shape(), problem.tol());
        if values.len() != shape.iter().product::<usize>() || values.iter().any(|v| !v.is_finite())
        {
            let fault = "the table has the wrong length, or a value that is not finite";
            return Err((Judgement::Wrong, fault.into()));
        }
        let sampled: Vec<f64> = self.positions.iter().map(|at| values[*at]).collect();
        let found = compare(&self.references, &sampled, tol);
        if found.judgement == Judgement::Confirmed {
            return Ok(found.error / tol);
        }
        let index = index_of(&shape, self.positions[found.at]);
        let cells = problem.factors().iter().zip(&index);
        let cells: Vec<_> = cells
            .map(|(f, i)| (f.order(), f.derivative(), f.grid().cell(*i)))
            .collect();
        let fault = format!(
            "{:?}: {:.2e} times tol = {tol:e} at {index:?}, {cells:?}: {:e} against {:?}",
            found.judgement,
            found.error / tol,
            sampled[found.at],
            self.references[found.at]
        );
        Err((found.judgement, fault))
    }

    fn is_doable(&self, tol: f64) -> bool {
        self.references.iter().all(|truth| truth.is_doable(tol))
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
            truth.refute(problem, table.values())?;
            Ok(Some((table.into_values(), truth)))
        }
        (Ok(_), Err(error @ Error::Divergent { .. })) => Err(format!("values, though {error}")),
        (_, Err(Error::Divergent { .. })) => Ok(None),
        (found, Err(Error::Limit(_))) => {
            count(found.is_ok());
            Ok(None)
        }
        (Err(Error::Tolerance(_)), Ok(truth)) if !truth.is_doable(problem.tol()) => Ok(None),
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
