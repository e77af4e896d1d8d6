//! The time and heap memory that one problem takes.

use besselrot::{Plan, Problem, Result, integrate};
use peak_alloc::PeakAlloc;
use std::time::Instant;

/// A call is repeated up to this often, or until it has taken this many seconds in all.
const REPEATS: (usize, f64) = (30, 0.5);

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

/// The time of one call, and of dropping its result.
pub fn seconds<T>(call: impl FnOnce() -> Result<T>) -> Result<f64> {
    let began = Instant::now();
    std::hint::black_box(call()?);
    Ok(began.elapsed().as_secs_f64())
}

/// The least seconds of a whole call, and of a new spectrum on a plan made for a fiducial.
pub fn cold_and_warm(problem: &Problem) -> Result<[f64; 2]> {
    let tilt = |i: usize| crate::tilted(problem.source(), 1e-3 * (i + 1) as f64);
    let plan = Plan::new(problem.factors(), problem.tol())?.with_fiducial(problem.source())?;
    plan.execute(problem.source())?;
    Ok([
        least_seconds(|_| Ok(()), |()| integrate(problem))?,
        least_seconds(tilt, |source| plan.execute(&source))?,
    ])
}

fn least_seconds<I, T>(
    input: impl Fn(usize) -> Result<I>,
    call: impl Fn(I) -> Result<T>,
) -> Result<f64> {
    let (mut least, mut total) = (f64::INFINITY, 0.0);
    for repeat in 0..REPEATS.0 {
        let input = input(repeat)?;
        let seconds = seconds(|| call(input))?;
        (least, total) = (least.min(seconds), total + seconds);
        if repeat > 0 && total > REPEATS.1 {
            break;
        }
    }
    Ok(least)
}
