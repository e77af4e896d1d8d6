//! The engine, planning included, against other ways to get the same table. Errors are measured
//! against the oracle, and each baseline gets its cheapest setting that is accurate enough.

use crate::measure;
use besselrot::{Control, Error, Grid, Plan, Problem, Result, integrate, limits};
use besselrot_benches::cost::seconds;
use besselrot_benches::quadrature::Quadrature;
use besselrot_benches::{Sample, camb, factors};
use besselrot_romberg::Romberg;
use criterion::Criterion;

/// The values that Romberg is timed on, of the 10,201 in the table.
const ROMBERG_SAMPLE: usize = 64;
/// The values of the cube that are checked.
const CUBE_SAMPLE: usize = 300;

fn on_the_papers_grid(orders: &[u32]) -> Result<Problem> {
    Problem::new(camb()?, factors(orders, &Grid::linear(0.0, 100.0, 101)?)?)
}

/// The first of these settings whose error is within `target`, and that error.
fn first_within<S>(
    target: f64,
    settings: impl IntoIterator<Item = S>,
    error_of: impl Fn(&S) -> Result<f64>,
) -> Result<(S, f64)> {
    for setting in settings {
        let error = error_of(&setting)?;
        if error <= target {
            return Ok((setting, error));
        }
    }
    Err(Error::Tolerance(format!(
        "no setting of the baseline reaches {target:e}"
    )))
}

/// Naive Romberg at the error that the engine achieves, both on one thread.
pub fn romberg(criterion: &mut Criterion) -> Result<()> {
    let problem = on_the_papers_grid(&[2, 2])?;
    let engine = |(): &()| {
        let plan = Plan::new(problem.factors(), problem.tol())?;
        plan.execute_with(problem.source(), Control::default().with_threads(1))
    };
    let tune = || {
        let sample = Sample::new(&problem, ROMBERG_SAMPLE)?;
        let target = sample.error_in(engine(&())?.values());
        let error_of = |rule: &Romberg| {
            let estimates = rule.integrate_at(&problem, &sample.positions)?;
            Ok(sample.error(estimates.iter().map(|estimate| estimate.value)))
        };
        let fixed = (12..=24).flat_map(Romberg::fixed);
        let adaptive = (4..=15).flat_map(|digits| Romberg::adaptive(24, 0.1f64.powi(digits)));
        let timed = |(rule, error): (Romberg, f64)| {
            seconds(|| error_of(&rule)).map(|time| (time, rule, error))
        };
        let fixed = timed(first_within(target, fixed, error_of)?)?;
        let adaptive = timed(first_within(target, adaptive, error_of)?)?;
        let (_, rule, error) = if fixed.0 < adaptive.0 {
            fixed
        } else {
            adaptive
        };
        println!("worst errors: besselrot {target:.1e}; {rule:?} {error:.1e}");
        Ok((rule, sample.positions))
    };
    let ours = measure(criterion, ["romberg", "besselrot"], || Ok(()), engine);
    let naive = |(rule, positions): &(Romberg, Vec<usize>)| rule.integrate_at(&problem, positions);
    let theirs = measure(criterion, ["romberg", "naive, a sample"], tune, naive);
    let count: usize = problem.shape().iter().product();
    let whole = theirs.map(|seconds| seconds * count as f64 / ROMBERG_SAMPLE as f64);
    let baseline = format!("naive Romberg (timed on {ROMBERG_SAMPLE} of {count} values)");
    print_ratio(ours, whole, &baseline);
    Ok(())
}

/// The 101³ table against matrix-product quadrature that just meets the tolerance, on every core.
pub fn quadrature(criterion: &mut Criterion) -> Result<()> {
    let problem = on_the_papers_grid(&[0, 2, 4])?;
    let tune = || {
        let sample = Sample::new(&problem, CUBE_SAMPLE)?;
        let mut settings = Vec::new();
        for intervals in [10, 20, 40, 80] {
            for radians in [160.0, 190.0, 220.0, 260.0, 300.0] {
                let setting = Quadrature { intervals, radians };
                settings.push((setting.nodes(&problem)?.len(), setting));
            }
        }
        settings.sort_by_key(|(nodes, _)| *nodes);
        let error_of = |(_, rule): &(usize, Quadrature)| Ok(sample.error_in(&rule.cube(&problem)?));
        let ((nodes, rule), error) = first_within(problem.tol(), settings, error_of)?;
        let ours = sample.error_in(integrate(&problem)?.values());
        println!("worst errors: besselrot {ours:.1e}; {rule:?}, {nodes} nodes, {error:.1e}");
        Ok(rule)
    };
    let ours = measure(
        criterion,
        ["quadrature", "besselrot"],
        || Ok(()),
        |()| integrate(&problem),
    );
    let theirs = measure(criterion, ["quadrature", "matrix products"], tune, |rule| {
        rule.cube(&problem)
    });
    print_ratio(ours, theirs, "matrix-product quadrature");
    Ok(())
}

/// Orders 0 to 20 on the paper's grid, in one batch and in 21 calls.
pub fn batch(criterion: &mut Criterion) -> Result<()> {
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
        print_ratio(Some(ours), Some(theirs), "21 calls");
    }
    Ok(())
}

fn print_ratio(ours: Option<f64>, theirs: Option<f64>, baseline: &str) {
    if let Some((ours, theirs)) = ours.zip(theirs) {
        println!(
            "ratio: {:.1} times faster than {baseline}: {:.3} ms against {:.1} ms\n",
            theirs / ours,
            ours * 1e3,
            theirs * 1e3
        );
    }
}
