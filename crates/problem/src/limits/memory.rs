//! Whether the process can have so much more memory.
//!
//! Past the machine's memory or a control group's limit it would be killed, and past a limit on
//! its address space an allocation would abort it. So large needs are counted and refused first.

use crate::{Error, Result};

/// Smaller needs pass with no system call.
const LEAST_CHECKED: f64 = 1e6;

/// A limit on memory, in bytes.
#[derive(Debug, PartialEq)]
struct Limit {
    whose: &'static str,
    size: f64,
    /// What is left of it.
    room: f64,
}

/// An error if the process cannot have the `bytes` that `what` is about to allocate.
#[inline]
pub fn check_memory(bytes: f64, what: &str, remedy: &str) -> Result<()> {
    match bytes > LEAST_CHECKED {
        true => check(&limits(bytes), bytes, what, remedy),
        false => Ok(()),
    }
}

fn check(limits: &[Limit], bytes: f64, what: &str, remedy: &str) -> Result<()> {
    let tightest = limits.iter().min_by(|a, b| a.room.total_cmp(&b.room));
    let Some(Limit { whose, size, room }) = tightest.filter(|limit| bytes > limit.room) else {
        return Ok(());
    };
    let left = match room < size {
        true => format!(", of which {} is left", amount(room.max(0.0))),
        false => String::new(),
    };
    Err(Error::Limit(format!(
        "{what} needs {} of memory, past the limit of {} {whose}{left}; {remedy}",
        amount(bytes),
        amount(*size)
    )))
}

fn amount(bytes: f64) -> String {
    match bytes < 1e9 {
        true => format!("{:.0} MB", bytes * 1e-6),
        false => format!("{:.1} GB", bytes * 1e-9),
    }
}

#[cfg(not(unix))]
fn limits(_: f64) -> Vec<Limit> {
    Vec::new()
}

#[cfg(unix)]
use unix::limits;

#[cfg(unix)]
mod unix {
    use super::Limit;
    use std::cell::LazyCell;
    use std::fs::read_to_string;
    use std::path::Path;

    /// Smaller needs are held only to `ulimit`. Filling this much takes far longer than reading the
    /// files that tell the other limits.
    const LARGE: f64 = 16e6;
    /// The share of a limit that is kept for what nobody counts: stacks, threads, small buffers.
    const RESERVE: f64 = 0.1;
    /// At least this many times the need is kept, up to the buffers of a thread or two.
    const RESERVE_RATIO: f64 = 8.0;
    const BUFFERS: f64 = 64e6;

    /// The limits on a need of so many bytes. Linux tells what is in use, and has control groups.
    /// Elsewhere those files are absent.
    pub(super) fn limits(bytes: f64) -> Vec<Limit> {
        let status = LazyCell::new(|| read_to_string("/proc/self/status").unwrap_or_default());
        let used = |key| 1024.0 * entry(&status, key).unwrap_or(0.0);
        let resources = [
            (
                libc::RLIMIT_AS,
                "on the address space (ulimit -v)",
                "VmSize:",
            ),
            (
                libc::RLIMIT_DATA,
                "on the data segment (ulimit -d)",
                "VmData:",
            ),
        ];
        let resources = resources.into_iter().filter_map(|(resource, whose, key)| {
            let mut limit = libc::rlimit {
                rlim_cur: libc::RLIM_INFINITY,
                rlim_max: 0,
            };
            // SAFETY: `limit` is valid for writing, and stays as it is if the call fails.
            unsafe { libc::getrlimit(resource, &mut limit) };
            (limit.rlim_cur != libc::RLIM_INFINITY)
                .then(|| partly_used(whose, limit.rlim_cur as f64, used(key), bytes))
        });
        let mut limits: Vec<Limit> = resources.collect();
        if bytes > LARGE {
            let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
            limits.extend(of_groups(&groups, Path::new("/sys/fs/cgroup"), bytes));
            limits.extend(of_machine(
                &read_to_string("/proc/meminfo").unwrap_or_default(),
            ));
        }
        limits
    }

    /// `meminfo` tells what is left beside every process and all shared memory. Without it, all is.
    fn of_machine(meminfo: &str) -> Option<Limit> {
        // SAFETY: sysconf has no preconditions.
        let [pages, page] =
            [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
        let size = pages as f64 * page as f64;
        let room = entry(meminfo, "MemAvailable:").map_or(size, |kilobytes| 1024.0 * kilobytes);
        let whose = "in this machine";
        (pages > 0 && page > 0).then_some(Limit { whose, size, room })
    }

    fn partly_used(whose: &'static str, size: f64, used: f64, bytes: f64) -> Limit {
        let room = size - used - (RESERVE * size).max(BUFFERS.min(RESERVE_RATIO * bytes));
        Limit { whose, size, room }
    }

    /// The number after `key`, on the line that starts with it.
    fn entry(text: &str, key: &str) -> Option<f64> {
        let words = text.lines().map(str::split_whitespace);
        let mut found = words.filter_map(|mut words| (words.next()? == key).then_some(words));
        found.next()?.next()?.parse().ok()
    }

    /// The limits of the groups in `membership` and of their ancestors, in versions 2 and 1.
    /// Cached files count towards a group's use but give way, so they are left out. Shared memory,
    /// which is counted among them, does not give way.
    fn of_groups(membership: &str, mount: &Path, bytes: f64) -> Vec<Limit> {
        let mut limits = Vec::new();
        for line in membership.lines() {
            let (root, limit, used, path) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
                [_, "", path] => (mount.into(), "memory.max", ["anon", "shmem"], path),
                [_, names, path] if names.split(',').any(|name| name == "memory") => (
                    mount.join("memory"),
                    "memory.limit_in_bytes",
                    ["total_rss", "total_shmem"],
                    path,
                ),
                _ => continue,
            };
            // In a container the path may be the host's, and the group itself is the root.
            for group in Path::new(path.trim_start_matches('/')).ancestors() {
                let read = |name| read_to_string(root.join(group).join(name)).unwrap_or_default();
                if let Ok(size) = read(limit).trim().parse() {
                    let stat = read("memory.stat");
                    let used = used.iter().filter_map(|key| entry(&stat, key)).sum();
                    limits.push(partly_used(
                        "for this container or job (cgroup)",
                        size,
                        used,
                        bytes,
                    ));
                }
            }
        }
        limits
    }

    #[cfg(test)]
    mod tests {
        use super::super::check;
        use super::*;

        #[test]
        fn what_other_processes_hold_is_not_left() {
            let busy = "MemTotal: 900000000 kB\nMemFree: 1000 kB\nMemAvailable: 100000 kB\n";
            let limits = Vec::from_iter(of_machine(busy));
            assert!(check(&limits, 1e8, "it", "").is_ok());
            let refusal = check(&limits, 2e8, "it", "").unwrap_err().to_string();
            assert!(refusal.contains("in this machine, of which 102 MB is left"));
        }

        #[test]
        fn the_tightest_group_of_either_version_decides() {
            let mount =
                std::env::temp_dir().join(format!("besselrot-groups-{}", std::process::id()));
            for (file, text) in [
                ("job/step/memory.max", "max\n"),
                ("job/memory.max", "2000000000\n"),
                (
                    "job/memory.stat",
                    "anon_thp 7\nanon 100000000\nfile 1500000000\nshmem 200000000\n",
                ),
                ("memory/memory.limit_in_bytes", "1000000000\n"),
                (
                    "memory/memory.stat",
                    "rss 1\ntotal_rss 100000000\ntotal_shmem 400000000\n",
                ),
            ] {
                std::fs::create_dir_all(mount.join(file).parent().unwrap()).unwrap();
                std::fs::write(mount.join(file), text).unwrap();
            }
            let both = ["0::/job/step\n", "5:cpu:/a\n4:memory:/docker/a\n"];
            let [new, old] = both.map(|membership| of_groups(membership, &mount, 1e9));
            std::fs::remove_dir_all(&mount).unwrap();
            assert!(check(&new, 1.4e9, "it", "").is_ok() && check(&old, 3e8, "it", "").is_ok());
            assert_eq!(
                check(&new, 1.6e9, "it", "do less").unwrap_err().to_string(),
                "it needs 1.6 GB of memory, past the limit of 2.0 GB for this container or job \
                 (cgroup), of which 1.5 GB is left; do less"
            );
            assert!(check(&old, 5e8, "it", "").is_err());
        }
    }
}
