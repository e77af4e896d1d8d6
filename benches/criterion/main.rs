//! Criterion benchmarks. Each comparison also prints its ratio, from the least times of one run.

mod batch;
mod cases;
mod stages;

use besselrot_benches::cost::seconds;
use criterion::{Criterion, SamplingMode};
use std::time::Duration;

fn main() -> besselrot::Result<()> {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    cases::cold_and_warm(&mut criterion)?;
    stages::each_stage(&mut criterion)?;
    batch::against_single_calls(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}

/// Benchmarks `call` on what `prepare` returns, and gives the least seconds that a call took.
/// If the command line's filter leaves the benchmark out, nothing is prepared and that is None.
fn measure<I, T>(
    criterion: &mut Criterion,
    [group, name]: [&str; 2],
    prepare: impl FnOnce() -> besselrot::Result<I>,
    mut call: impl FnMut(&I) -> besselrot::Result<T>,
) -> Option<f64> {
    let input = std::cell::LazyCell::new(|| prepare().expect("the benchmark's input"));
    let mut least = None::<f64>;
    let mut group = criterion.benchmark_group(group);
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function(name, |bencher| {
        let input = &*input;
        bencher.iter_custom(|count| {
            let once = |_| {
                let time = seconds(|| call(input)).expect("the benchmark's call");
                least = Some(least.map_or(time, |least| least.min(time)));
                Duration::from_secs_f64(time)
            };
            (0..count).map(once).sum()
        });
    });
    least
}
