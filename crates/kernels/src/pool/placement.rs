//! Keeps the pool's threads on the cores that the caller may use, and off the one that it is using.
//!
//! Linux often wakes a thread on the waker's own core, above all in a virtual machine or while a
//! BLAS library's threads spin, and moves it only after some milliseconds. A small table would then
//! take longer on two threads than on one: just after a BLAS call, the race's `far` takes 1.3 to 1.6
//! times as long without this. Only the pool's own threads are touched, and they stay within whatever
//! `taskset` or a scheduler has since allowed them or the caller.

#[cfg(target_os = "linux")]
pub(super) use linux::Placement;

#[cfg(not(target_os = "linux"))]
#[derive(Default)]
pub(super) struct Placement;

#[cfg(not(target_os = "linux"))]
impl Placement {
    pub fn enrol(&self) {}
    pub fn avoid_this_core(&self) -> usize {
        usize::MAX
    }
    pub fn allow_this_core(&self) {}
}

#[cfg(target_os = "linux")]
mod linux {
    use libc::{c_ulong, pid_t};
    use std::sync::Mutex;

    const BITS: usize = c_ulong::BITS as usize;
    const WORDS: usize = size_of::<libc::cpu_set_t>() / size_of::<c_ulong>();
    /// To the system calls, this is the calling thread.
    const CALLER: pid_t = 0;

    /// A set of cores, laid out as the system's is.
    #[derive(Clone, Copy, Debug, PartialEq)]
    struct Cores([c_ulong; WORDS]);

    impl Cores {
        const ALL: Self = Self([c_ulong::MAX; WORDS]);

        fn of(thread: pid_t) -> Option<Self> {
            let mut words = [0; WORDS];
            // SAFETY: the array has the size that is given, and the layout of a `cpu_set_t`.
            let status = unsafe {
                libc::sched_getaffinity(thread, size_of_val(&words), words.as_mut_ptr().cast())
            };
            (status == 0).then_some(Self(words))
        }

        fn impose(&self, thread: pid_t) -> bool {
            // SAFETY: as above.
            unsafe {
                libc::sched_setaffinity(thread, size_of_val(&self.0), self.0.as_ptr().cast()) == 0
            }
        }

        fn count(&self) -> usize {
            self.0.iter().map(|word| word.count_ones() as usize).sum()
        }

        /// Those that are in `other` too, or all of them if none is.
        fn narrowed(self, other: Self) -> Self {
            let both = Self(std::array::from_fn(|word| self.0[word] & other.0[word]));
            if both.count() > 0 { both } else { self }
        }

        fn all_but(core: Option<usize>) -> Self {
            let mut cores = Self::ALL;
            if let Some(core) = core.filter(|core| *core < BITS * WORDS) {
                cores.0[core / BITS] &= !(1 << (core % BITS));
            }
            cores
        }
    }

    #[derive(Default)]
    pub struct Placement(Mutex<Vec<Member>>);

    struct Member {
        thread: pid_t,
        /// What the last one to move it from outside allowed.
        allowed: Cores,
        /// Its cores when it was last placed.
        given: Option<Cores>,
        /// The caller's cores and the avoided one, for which it was last placed.
        placed_for: Option<(Cores, Option<usize>)>,
    }

    impl Placement {
        /// Adds the calling thread, which must never end.
        pub fn enrol(&self) {
            // SAFETY: gettid has no arguments and cannot fail.
            let thread = unsafe { libc::syscall(libc::SYS_gettid) } as pid_t;
            if let Ok(mut members) = self.0.lock() {
                members.push(Member {
                    thread,
                    allowed: Cores::ALL,
                    given: Cores::of(CALLER),
                    placed_for: None,
                });
            }
        }

        /// Returns the number of cores that the caller may use.
        pub fn avoid_this_core(&self) -> usize {
            let Some(callers) = Cores::of(CALLER) else {
                return usize::MAX;
            };
            // SAFETY: sched_getcpu has no preconditions.
            self.place(
                callers,
                usize::try_from(unsafe { libc::sched_getcpu() }).ok(),
            );
            callers.count()
        }

        pub fn allow_this_core(&self) {
            if let Some(callers) = Cores::of(CALLER) {
                self.place(callers, None);
            }
        }

        /// A refusal costs only speed, so it is not reported.
        fn place(&self, callers: Cores, avoided: Option<usize>) {
            let Ok(mut members) = self.0.try_lock() else {
                return;
            };
            let case = Some((callers, avoided));
            for member in members
                .iter_mut()
                .filter(|member| member.placed_for != case)
            {
                let Some(present) = Cores::of(member.thread) else {
                    continue;
                };
                if member.given != Some(present) {
                    member.allowed = present;
                }
                let wanted = member
                    .allowed
                    .narrowed(callers)
                    .narrowed(Cores::all_but(avoided));
                let has_moved = wanted != present && wanted.impose(member.thread);
                member.given = Some(if has_moved { wanted } else { present });
                member.placed_for = case;
            }
        }
    }

    #[cfg(test)]
    mod tests {
        use super::*;

        fn list(cores: Cores) -> Vec<usize> {
            let has = |core: &usize| cores.0[core / BITS] >> (core % BITS) & 1 == 1;
            (0..BITS * WORDS).filter(has).collect()
        }

        fn present() -> Cores {
            Cores::of(CALLER).unwrap()
        }

        #[test]
        fn a_thread_loses_one_core_at_most_never_its_last_and_gets_it_back() {
            let (placement, own) = (Placement::default(), present());
            placement.enrol();
            for core in list(own).into_iter().chain([1000, 5000]) {
                placement.place(own, Some(core));
                let rest = list(own)
                    .into_iter()
                    .filter(|c| *c != core || own.count() == 1);
                assert_eq!(list(present()), rest.collect::<Vec<_>>());
            }
            placement.place(own, None);
            assert_eq!(present(), own);
        }

        #[test]
        fn a_core_that_was_taken_from_the_caller_or_from_the_thread_is_not_given_back() {
            let (placement, own) = (Placement::default(), present());
            let [first, last] = [list(own)[0], list(own)[own.count() - 1]];
            let [no_first, no_last] = [first, last].map(|c| own.narrowed(Cores::all_but(Some(c))));
            placement.enrol();
            placement.place(own, Some(first));
            placement.place(no_first, None);
            assert_eq!(present(), no_first);
            assert!(no_last.impose(CALLER));
            placement.place(own, Some(first));
            placement.place(own, None);
            assert_eq!(present(), no_last);
        }
    }
}
