//! A batch against its products one by one. The report has the other baselines.

use crate::measure;
use besselrot::{Grid, Plan, Problem, Result, integrate, limits};
use besselrot_benches::cost::seconds;
use besselrot_benches::{camb, factors};
use criterion::Criterion;

fn on_the_papers_grid(orders: &[u32]) -> Result<Problem> {
    Problem::new(camb()?, factors(orders, &Grid::linear(0.0, 100.0, 101)?)?)
}

/// Orders 0 to 20 on the paper's grid, in one batch and in 21 calls.
pub fn against_single_calls(criterion: &mut Criterion) -> Result<()> {
    let problems = (0..=20).map(|order| on_the_papers_grid(&[order; 2]));
    let problems = problems.collect::<Result<Vec<Problem>>>()?;
    let products: Vec<_> = problems
        .iter()
        .map(|problem| problem.factors().to_vec())
        .collect();
    let together =
        |(): &()| Plan::batch(&products, limits::DEFAULT_TOL)?.execute(problems[0].source());
    let apart = |(): &()| problems.iter().map(integrate).collect::<Result<Vec<_>>>();
    let ours = measure(criterion, ["batch", "together"], || Ok(()), together);
    let theirs = measure(criterion, ["batch", "21 calls"], || Ok(()), apart);
    if ours.and(theirs).is_some() {
        // A shared machine's speed can drift twofold between the two benchmarks, so they are
        // also timed in turn, and the round with the median ratio is printed.
        let round = |_| Ok((seconds(|| together(&()))?, seconds(|| apart(&()))?));
        let mut rounds = (0..=200).map(round).collect::<Result<Vec<(f64, f64)>>>()?;
        rounds.sort_by(|a, b| (a.1 / a.0).total_cmp(&(b.1 / b.0)));
        let (ours, theirs) = rounds[rounds.len() / 2];
        println!(
            "ratio: {:.1} times faster than 21 calls: {:.3} ms against {:.1} ms\n",
            theirs / ours,
            ours * 1e3,
            theirs * 1e3
        );
    }
    Ok(())
}
