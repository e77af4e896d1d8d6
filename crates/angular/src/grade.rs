//! How fine one level is, and the batches in which its pairs fit in memory.

use crate::far::are_jumps_few;
use crate::lattice::{Period, RINGING};
use crate::request::Request;
use crate::separation::Separation;
use crate::strand::Strand;
use crate::task::Task;
use crate::term::Term;
use std::collections::BTreeSet;
use std::f64::consts::PI;
use std::ops::Range;

/// A bound on the rounding error of a transform, relative to its norm. The phases, which reach
/// 10³ radians, set it. Wavenumbers at which the Bessel function is below it are left out.
pub(crate) const ROUNDING: f64 = 1e-13;
/// The largest lattice.
pub(crate) const MOST_NODES: usize = 1 << 22;
/// The factor by which the cut near χ = 0 comes closer at each level, for kernels that vanish there
/// and for others. Either way the part that is cut falls by at least 4 for any ordinary P.
const APPROACH: [f64; 2] = [0.25, 0.0625];

/// What all batches of a level share.
#[derive(Clone)]
pub(crate) struct Grade {
    pub(crate) step: f64,
    /// For each strand, where its kernels are cut off and where they end.
    pub(crate) extents: Vec<[f64; 2]>,
    /// Whether jumps are integrated on their own.
    pub(crate) with_jumps: bool,
    pub(crate) tol: f64,
}

impl Grade {
    /// With this step, and with the cut near the observer moved closer this often. Whether jumps
    /// are integrated on their own is decided here, if it is not given.
    pub(crate) fn new(
        (request, tasks): (Request<'_>, &[Task]),
        (step, approaches): (f64, i32),
        with_jumps: Option<bool>,
        tol: f64,
    ) -> Self {
        // A lattice in ln χ cannot reach χ = 0. It comes closer at each level, so the comparison of
        // levels judges the cut too.
        let nearest = |term: &Term| match term.start() {
            None => term.knots()[0],
            Some((first, jumps)) => {
                first * tol.sqrt() * APPROACH[usize::from(jumps)].powi(approaches)
            }
        };
        let extent = |strand: &Strand| {
            let ends = strand
                .terms
                .iter()
                .map(|term| [nearest(term), term.support().1]);
            ends.fold([f64::INFINITY, 0.0], hull)
        };
        Self {
            step,
            extents: request.strands.iter().map(extent).collect(),
            with_jumps: with_jumps
                .unwrap_or_else(|| are_jumps_few(request, &members(tasks), step, tol)),
            tol,
        }
    }

    /// Where these tracers begin and end.
    pub(crate) fn extent(&self, request: Request<'_>, tracers: &[usize]) -> [f64; 2] {
        let strands = tracers.iter().flat_map(|a| request.strands_of(*a));
        strands
            .map(|s| self.extents[s])
            .fold([f64::INFINITY, 0.0], hull)
    }

    /// The ln k that a task needs, in steps, and the size of the period that holds them.
    pub(crate) fn span(&self, request: Request<'_>, task: &Task) -> (Range<i64>, usize) {
        let (ell, [nearest, farthest]) =
            (request.ell[task.index], self.extent(request, &task.tracers));
        let terms = task.tracers.iter().flat_map(|a| &request.tracers[*a]);
        let onsets = terms.filter_map(|term| term.kind.bessel.log_onset(ell, ROUNDING));
        let lowest = onsets.reduce(f64::min).unwrap_or(0.0) - farthest.ln();
        // A mode η of a kernel at χ answers at kχ = √(ℓ² + η²), and the taper ends at π/step.
        let highest =
            (f64::from(ell).hypot(PI / self.step) / nearest).ln() + 2.0 * RINGING * self.step;
        let [start, end] = [lowest, highest].map(|log_k| (log_k / self.step).floor() as i64);
        let nodes = end.saturating_sub(start) as usize;
        (start..end, Period::size_for(nodes.min(2 * MOST_NODES)))
    }

    /// The same pairs, in batches that each hold about `budget` numbers or fewer. The tracers are
    /// cut into runs, and a batch has the pairs within one run or those between two.
    pub(crate) fn batches(
        &self,
        (request, separation): (Request<'_>, &Separation),
        tasks: Vec<Task>,
        budget: usize,
    ) -> Vec<Vec<Task>> {
        let sizes = BTreeSet::from_iter(tasks.iter().map(|task| self.span(request, task).1));
        let numbers = |a: &usize| numbers(request, separation, *a, &sizes);
        let members = members(&tasks);
        if members.iter().map(numbers).sum::<usize>() <= budget {
            return vec![tasks];
        }
        let (mut runs, mut held) = (Vec::<Range<usize>>::new(), 0);
        for a in members {
            held += numbers(&a);
            match runs.last_mut().filter(|_| 2 * held <= budget) {
                Some(run) => run.end = a + 1,
                None => {
                    runs.push(a..a + 1);
                    held = numbers(&a);
                }
            }
        }
        let both = (0..runs.len()).flat_map(|i| (i..runs.len()).map(move |j| (i, j)));
        let batch = |(i, j): (usize, usize)| {
            Vec::from_iter(
                tasks
                    .iter()
                    .filter_map(|task| between(task, [&runs[i], &runs[j]])),
            )
        };
        both.map(batch).filter(|batch| !batch.is_empty()).collect()
    }
}

/// About how many numbers one tracer needs on periods of these sizes: its modes, its sums, and the
/// samples of P that multiply them.
pub(crate) fn numbers(
    request: Request<'_>,
    separation: &Separation,
    tracer: usize,
    sizes: &BTreeSet<usize>,
) -> usize {
    let of_strand = |s: usize| {
        let rank = separation.bases[s].stations.len();
        let samples = if request.power.evolves() { rank } else { 0 };
        sizes.iter().sum::<usize>() * request.strands[s].terms.len() * rank
            + sizes.last().unwrap_or(&0) * (samples + 4)
    };
    request.strands_of(tracer).map(of_strand).sum()
}

/// The tracers that any of these tasks needs, rising.
pub(crate) fn members(tasks: &[Task]) -> Vec<usize> {
    BTreeSet::from_iter(tasks.iter().flat_map(|task| task.tracers.iter().copied()))
        .into_iter()
        .collect()
}

/// The task's pairs that have a tracer in each of two runs, if there are any.
fn between(task: &Task, [first, second]: [&Range<usize>; 2]) -> Option<Task> {
    let joins = |a: usize, b: usize| first.contains(&a) && second.contains(&b);
    let is_wanted = |a: usize, b: usize| (joins(a, b) || joins(b, a)) && task.slots(a, b).is_some();
    let inside = |a: &usize| first.contains(a) || second.contains(a);
    let near = Vec::from_iter(task.tracers.iter().copied().filter(inside));
    let tracers = Vec::from_iter(
        near.iter()
            .copied()
            .filter(|a| near.iter().any(|b| is_wanted(*a, *b))),
    );
    let pairs = Vec::from_iter(
        tracers
            .iter()
            .flat_map(|a| tracers.iter().map(|b| is_wanted(*a, *b))),
    );
    (!tracers.is_empty()).then_some(Task {
        index: task.index,
        tracers,
        pairs,
    })
}

fn hull(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}
