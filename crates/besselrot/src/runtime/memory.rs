//! Memory for a table: refused at once if the process cannot have it, and in huge pages if it is large.

pub(crate) use besselrot_problem::limits::check_memory;
use besselrot_problem::{Error, Result};

/// The working memory for each cell of an axis: to sort it, and later to list it for the planner.
const BYTES_PER_CELL: f64 = 24.0;

/// An empty vector with room for `count` values, on axes of so many `cells` in all.
pub(crate) fn allocate(count: usize, cells: usize) -> Result<Vec<f64>> {
    check_result(count, cells)?;
    let mut values = Vec::new();
    values.try_reserve_exact(count).map_err(|_| {
        Error::Limit(format!(
            "the result needs {:.1} GB of memory, which the system refused; use smaller grids",
            count as f64 * 8e-9
        ))
    })?;
    ask_for_huge_pages(&mut values);
    Ok(values)
}

/// An error if a result of this many values, on axes of so many cells, does not fit in memory.
pub(crate) fn check_result(count: usize, cells: usize) -> Result<()> {
    let bytes = 8.0 * count as f64 + BYTES_PER_CELL * cells as f64;
    check_memory(bytes, "computing the result", "use smaller grids")
}

/// Faulting in small pages takes longer than computing a large table.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages(values: &mut Vec<f64>) {
    const HUGE: usize = 1 << 21;
    let (start, length) = (values.as_mut_ptr().cast::<u8>(), 8 * values.capacity());
    let skip = start.align_offset(HUGE);
    if skip.saturating_add(HUGE) <= length {
        // SAFETY: the range lies inside `values`, and the advice changes no contents.
        unsafe {
            libc::madvise(
                start.add(skip).cast(),
                (length - skip) / HUGE * HUGE,
                libc::MADV_HUGEPAGE,
            )
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_: &mut Vec<f64>) {}
