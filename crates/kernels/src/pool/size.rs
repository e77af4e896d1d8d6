//! How many threads a process may use, the caller's among them.

/// The address space that a thread reserves: its stack, and its arena in glibc's allocator.
const BYTES_PER_THREAD: u64 = 68 << 20;
/// Under a limit on the address space, threads may reserve one part in this many.
const SHARE_OF_ADDRESSES: u64 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Size {
    /// Whatever a call asks for.
    pub most: usize,
    /// For a call that does not say.
    pub usual: usize,
    /// Whether the user has set `most`, so that the cores do not bound it.
    pub is_forced: bool,
}

impl Size {
    pub fn of_this_process() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self::new(cores, address_space(), |name| std::env::var(name).ok())
    }

    fn new(cores: usize, addresses: u64, variable: impl Fn(&str) -> Option<String>) -> Self {
        // OpenMP's variable may list a count for each level of nesting.
        let count = |name| {
            let count = variable(name)?.split(',').next()?.trim().parse::<usize>();
            count.ok().filter(|count| *count > 0)
        };
        let forced = count("RAYON_NUM_THREADS");
        let affordable = usize::try_from(addresses / SHARE_OF_ADDRESSES / BYTES_PER_THREAD);
        let most = forced
            .unwrap_or(cores)
            .min(affordable.unwrap_or(usize::MAX - 1) + 1);
        Self {
            most,
            usual: forced
                .or(count("OMP_NUM_THREADS"))
                .map_or(most, |n| n.min(most)),
            is_forced: forced.is_some(),
        }
    }
}

#[cfg(unix)]
fn address_space() -> u64 {
    let mut limit = libc::rlimit {
        rlim_cur: libc::RLIM_INFINITY,
        rlim_max: 0,
    };
    // SAFETY: `limit` is valid for writing, and stays as it is if the call fails.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    #[allow(clippy::unnecessary_cast, reason = "the type differs between systems")]
    return limit.rlim_cur as u64;
}

#[cfg(not(unix))]
fn address_space() -> u64 {
    u64::MAX
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_and_the_address_space_bound_the_threads() {
        for (rayon, omp, addresses, wanted) in [
            ("", "", u64::MAX, (128, 128)),
            ("", "1", u64::MAX, (128, 1)),
            ("", " 4,2", u64::MAX, (128, 4)),
            ("", "500", u64::MAX, (128, 128)),
            ("0", "many", u64::MAX, (128, 128)),
            ("200", "1", u64::MAX, (200, 200)),
            ("", "", 2_048_000_000, (8, 8)),
        ] {
            let variable =
                |name: &str| Some(if name.starts_with('R') { rayon } else { omp }.into());
            let size = Size::new(128, addresses, variable);
            assert_eq!((size.most, size.usual), wanted, "{rayon:?} {omp:?}");
        }
    }
}
