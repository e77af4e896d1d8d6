//! Keeps the pool's threads off the caller's core while the caller works.
//!
//! Linux often wakes a thread on the waker's own core, above all in a virtual machine or while a
//! BLAS library's threads spin, and moves it only after some milliseconds. A small table would then
//! take longer on two threads than on one. Only the pool's own threads are touched, and they stay
//! within the cores that they were started with.

#[cfg(target_os = "linux")]
pub(super) use linux::Placement;

#[cfg(not(target_os = "linux"))]
#[derive(Default)]
pub(super) struct Placement;

#[cfg(not(target_os = "linux"))]
impl Placement {
    pub fn enrol(&self) {}
    pub fn avoid_this_core(&self) {}
    pub fn allow_this_core(&self) {}
}

#[cfg(target_os = "linux")]
mod linux {
    use libc::{cpu_set_t, pid_t};
    use std::sync::Mutex;

    #[derive(Default)]
    pub struct Placement(Mutex<Vec<Member>>);

    struct Member {
        thread: pid_t,
        /// The core that was taken out of its set.
        avoided: Option<usize>,
    }

    impl Placement {
        /// Adds the calling thread, which must never end.
        pub fn enrol(&self) {
            // SAFETY: gettid has no arguments and cannot fail.
            let thread = unsafe { libc::syscall(libc::SYS_gettid) } as pid_t;
            if let Ok(mut members) = self.0.lock() {
                members.push(Member {
                    thread,
                    avoided: None,
                });
            }
        }

        pub fn avoid_this_core(&self) {
            // SAFETY: sched_getcpu has no preconditions.
            self.avoid(usize::try_from(unsafe { libc::sched_getcpu() }).ok());
        }

        pub fn allow_this_core(&self) {
            self.avoid(None);
        }

        fn avoid(&self, core: Option<usize>) {
            let core = core.filter(|core| *core < libc::CPU_SETSIZE as usize);
            let Ok(mut members) = self.0.try_lock() else {
                return;
            };
            for member in members.iter_mut().filter(|member| member.avoided != core) {
                member.avoid(core);
            }
        }
    }

    impl Member {
        /// A refusal costs only speed, so it is not reported.
        fn avoid(&mut self, core: Option<usize>) {
            // SAFETY: a set of zeros is valid, each call is given the set's true size, and the
            // cores are below CPU_SETSIZE.
            unsafe {
                let mut set: cpu_set_t = std::mem::zeroed();
                if libc::sched_getaffinity(self.thread, size_of_val(&set), &mut set) != 0 {
                    return;
                }
                if let Some(before) = self.avoided {
                    libc::CPU_SET(before, &mut set);
                }
                let core = core.filter(|c| libc::CPU_ISSET(*c, &set) && libc::CPU_COUNT(&set) > 1);
                if let Some(core) = core {
                    libc::CPU_CLR(core, &mut set);
                }
                if libc::sched_setaffinity(self.thread, size_of_val(&set), &set) == 0 {
                    self.avoided = core;
                }
            }
        }
    }

    #[cfg(test)]
    mod tests {
        use super::*;

        fn cores() -> Vec<usize> {
            // SAFETY: as in `Member::avoid`.
            unsafe {
                let mut set: cpu_set_t = std::mem::zeroed();
                assert_eq!(libc::sched_getaffinity(0, size_of_val(&set), &mut set), 0);
                let all = 0..libc::CPU_SETSIZE as usize;
                all.filter(|core| libc::CPU_ISSET(*core, &set)).collect()
            }
        }

        #[test]
        fn a_thread_loses_one_core_at_most_never_its_last_and_gets_it_back() {
            let (placement, own) = (Placement::default(), cores());
            placement.enrol();
            for core in own.iter().copied().chain([1000, 5000]) {
                placement.avoid(Some(core));
                let rest = own.iter().filter(|c| **c != core || own.len() == 1);
                assert_eq!(cores(), rest.copied().collect::<Vec<_>>());
            }
            placement.avoid(Some(own[0]));
            placement.allow_this_core();
            assert_eq!(cores(), own);
        }
    }
}
