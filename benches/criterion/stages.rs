//! Each stage of each named case, as the engine's own clock sees it on one thread.

use besselrot::{Control, Plan, Result};
use besselrot_benches::cases;
use criterion::{Criterion, SamplingMode};
use std::time::Duration;

/// Criterion sizes its samples by the time of whole calls, so a stage needs far less of it.
const MEASURED: Duration = Duration::from_millis(400);

pub fn each_stage(criterion: &mut Criterion) -> Result<()> {
    for (name, problem) in cases()? {
        let plan = Plan::new(problem.factors(), problem.tol())?;
        let run = || plan.execute_with(problem.source(), Control::default().with_threads(1));
        let mut group = criterion.benchmark_group(format!("stages/{name}"));
        group
            .sampling_mode(SamplingMode::Flat)
            .measurement_time(MEASURED);
        for (index, (stage, _)) in run()?.explanation().stages().enumerate() {
            let once = |_| {
                let table = run().expect("the benchmark's call");
                table
                    .explanation()
                    .stages()
                    .nth(index)
                    .map_or(Duration::ZERO, |(_, time)| time)
            };
            group.bench_function(stage, |bencher| {
                bencher.iter_custom(|count| (0..count).map(once).sum())
            });
        }
    }
    Ok(())
}
