//! The time and heap memory that one problem takes.

use besselrot::{Plan, Problem, Result, integrate};
use besselrot_judge::stopwatch::Stopwatch;
use peak_alloc::PeakAlloc;
use std::time::Duration;

/// A call is made at least so often, and then while that fits in this time.
const REPEATS: (u32, Duration) = (2, Duration::from_millis(500));

/// The bytes in a value.
pub const VALUE_BYTES: usize = size_of::<f64>();

/// The most bytes held at once during `call`, its result included. `heap` must be the global
/// allocator.
pub fn peak_bytes<T>(heap: &PeakAlloc, call: impl FnOnce() -> Result<T>) -> Result<usize> {
    heap.reset_peak_usage();
    let before = heap.current_usage();
    call()?;
    Ok(heap.peak_usage().saturating_sub(before))
}

/// What times a benchmark's calls.
pub fn stopwatch() -> Stopwatch {
    Stopwatch::new(REPEATS.0, REPEATS.1)
}

/// The time of one call, and of dropping its result.
pub fn seconds<T>(call: impl FnOnce() -> Result<T>) -> Result<f64> {
    let (done, took) = stopwatch().time(|| call().map(drop));
    done.map(|()| took.as_secs_f64())
}

/// The least seconds of a whole call, and of a new spectrum on a plan made for a fiducial.
pub fn cold_and_warm(problem: &Problem) -> Result<[f64; 2]> {
    let tilt = |i: u32| crate::tilted(problem.source(), 1e-3 * f64::from(i + 1));
    let plan = Plan::new(problem.factors(), problem.tol())?.with_fiducial(problem.source())?;
    plan.execute(problem.source())?;
    Ok([
        least_seconds(|_| Ok(()), |()| integrate(problem))?,
        least_seconds(tilt, |source| plan.execute(&source))?,
    ])
}

fn least_seconds<I, T>(
    input: impl Fn(u32) -> Result<I>,
    call: impl Fn(I) -> Result<T>,
) -> Result<f64> {
    let (mut least, mut watch) = (f64::INFINITY, stopwatch());
    while let Some(run) = watch.next_run() {
        let input = input(run)?;
        let (done, took) = watch.time(|| call(input).map(drop));
        least = least.min(done.map(|()| took.as_secs_f64())?);
    }
    Ok(least)
}
