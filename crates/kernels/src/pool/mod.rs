//! The threads that work beside the caller.
//!
//! A scope of rayon's waits for every job that it spawned, even one that no thread has begun. On a
//! busy machine that takes longer than a small table does. Here work is only offered, and the
//! caller waits for none but those who took it up.

mod placement;
mod size;

use crate::subnormals::with_subnormals;
use placement::Placement;
use size::Size;
use std::any::Any;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

/// How long the caller waits for the others before it sleeps. Waking can take a third of this.
const VIGIL: Duration = Duration::from_micros(300);
/// How long a thread waits for more work before it sleeps. A sampler's next call often comes
/// sooner, and would be over before a sleeping thread woke.
const LINGER: Duration = Duration::from_micros(400);
/// The time between calls of `idle` while it sleeps.
const PATIENCE: Duration = Duration::from_millis(50);

/// This process's pool, or null before it is needed. It is never freed.
static SHARED: AtomicPtr<Pool> = AtomicPtr::new(std::ptr::null_mut());

pub(crate) struct Pool {
    size: Size,
    /// An entry for each thread that is wanted.
    offers: Mutex<VecDeque<Arc<Offer>>>,
    offered: Condvar,
    /// The number of those entries, and of the threads that wait for one without sleeping.
    waiting_offers: AtomicUsize,
    lingering: AtomicUsize,
    /// When the last work that could have been shared ended, in microseconds from `born`.
    last_end: AtomicU64,
    born: Instant,
    /// The threads that have been started. They last as long as the process.
    threads: Mutex<usize>,
    placement: Placement,
}

struct Offer {
    /// Its true lifetime is that of the [`Claim`].
    work: *const (dyn Fn() + Sync),
    /// The threads that are in `work`. It rises only under the lock on the offers.
    busy: AtomicUsize,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
    caller: Thread,
}

// SAFETY: `work` points to something `Sync`, and the other fields are `Send` and `Sync`.
unsafe impl Send for Offer {}
// SAFETY: as above.
unsafe impl Sync for Offer {}

/// The caller's hold on an offer. Once it is dropped, no thread is in the work or will enter it.
struct Claim<'a>(&'a Pool, Arc<Offer>);

impl Pool {
    /// The pool of this process. Its size is settled by the first call.
    pub fn shared() -> &'static Self {
        let mut pool = SHARED.load(SeqCst);
        if pool.is_null() {
            forget_at_fork();
            // A lock could be held by another thread at a fork. The loser of a race leaks a pool
            // with no threads.
            let new = Box::into_raw(Box::new(Self::new(Size::of_this_process())));
            pool = SHARED
                .compare_exchange(pool, new, SeqCst, SeqCst)
                .err()
                .unwrap_or(new);
        }
        // SAFETY: it came from a box that is never freed.
        unsafe { &*pool }
    }

    fn new(size: Size) -> Self {
        Self {
            size,
            offers: Mutex::default(),
            offered: Condvar::new(),
            waiting_offers: 0.into(),
            lingering: 0.into(),
            last_end: 0.into(),
            born: Instant::now(),
            threads: Mutex::new(0),
            placement: Placement::default(),
        }
    }

    /// The threads for a call that asks for so many, or with 0 does not say.
    pub fn threads_for(&self, asked: usize) -> usize {
        match asked {
            0 => self.size.usual,
            _ => asked.min(self.size.most),
        }
    }

    /// Starts threads until there are `wanted`, and returns how many of those there are.
    fn grow(&'static self, wanted: usize) -> usize {
        let mut threads = locked(&self.threads);
        let builder = || thread::Builder::new().name("besselrot".into());
        // A thread inherits the mode of the one that starts it.
        let serve = || with_subnormals(|| self.serve());
        while *threads < wanted && builder().spawn(serve).is_ok() {
            *threads += 1;
        }
        wanted.min(*threads)
    }

    fn serve(&self) {
        self.placement.enrol();
        loop {
            let was_called = self.linger();
            let mut offers = locked(&self.offers);
            if offers.is_empty() && !was_called {
                offers = self
                    .offered
                    .wait(offers)
                    .unwrap_or_else(PoisonError::into_inner);
            }
            let offer = offers.pop_front();
            self.waiting_offers.store(offers.len(), SeqCst);
            let Some(offer) = offer else { continue };
            offer.busy.fetch_add(1, SeqCst);
            drop(offers);
            // SAFETY: the offer stood when `busy` rose, so its claim lasts until `busy` falls.
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| unsafe { (*offer.work)() })) {
                *locked(&offer.panic) = Some(panic);
            }
            offer.busy.fetch_sub(1, SeqCst);
            offer.caller.unpark();
        }
    }

    /// Waits a while for an offer without sleeping, and says whether one came.
    fn linger(&self) -> bool {
        let began = Instant::now();
        self.lingering.fetch_add(1, SeqCst);
        while self.waiting_offers.load(SeqCst) == 0 && began.elapsed() < LINGER {
            // Any other thread that wants this core should have it.
            thread::yield_now();
        }
        self.lingering.fetch_sub(1, SeqCst);
        began.elapsed() < LINGER
    }

    /// Whether work that would be over before a thread woke is worth sharing: if one is awake, or
    /// if such calls come so often that one will stay so.
    pub fn is_hot(&self) -> bool {
        let since = || self.now().saturating_sub(self.last_end.load(SeqCst));
        self.lingering.load(SeqCst) > 0 || since() < LINGER.as_micros() as u64
    }

    /// Notes that some work has just ended, whether or not it was shared.
    pub fn note_end(&self) {
        self.last_end.store(self.now(), SeqCst);
    }

    /// Never so early that no work at all would count as recent.
    fn now(&self) -> u64 {
        (self.born.elapsed() + LINGER).as_micros() as u64
    }

    /// Runs `lead` here, and `follow` on up to `helpers` threads if they come before `lead` ends.
    /// While it waits for those, it calls `idle` now and then.
    pub fn run(
        &'static self,
        helpers: usize,
        follow: &(dyn Fn() + Sync),
        lead: &dyn Fn(),
        idle: &dyn Fn(),
    ) {
        let offer = Offer {
            // SAFETY: only the lifetime changes, and the claim is dropped before `follow` is.
            work: unsafe {
                std::mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(follow)
            },
            busy: AtomicUsize::new(0),
            panic: Mutex::default(),
            caller: thread::current(),
        };
        let claim = Claim(self, Arc::new(offer));
        let cores = self.placement.avoid_this_core();
        let helpers = self.grow(match self.size.is_forced {
            true => helpers,
            false => helpers.min(cores.saturating_sub(1)),
        });
        let mut offers = locked(&self.offers);
        offers.extend((0..helpers).map(|_| claim.1.clone()));
        let waiting = offers.len();
        drop(offers);
        // Told any sooner, a thread would fall asleep on the lock. A stale count costs it one look.
        self.waiting_offers.store(waiting, SeqCst);
        // A thread that lingers looks at the offers again before it sleeps.
        let asleep = waiting.saturating_sub(self.lingering.load(SeqCst));
        (0..helpers.min(asleep)).for_each(|_| self.offered.notify_one());
        lead();
        claim.withdraw(idle);
        if let Some(panic) = locked(&claim.1.panic).take() {
            resume_unwind(panic);
        }
    }
}

impl Claim<'_> {
    fn withdraw(&self, idle: &dyn Fn()) {
        let (Self(pool, offer), began) = (self, Instant::now());
        let mut offers = locked(&pool.offers);
        offers.retain(|other| !Arc::ptr_eq(other, offer));
        pool.waiting_offers.store(offers.len(), SeqCst);
        drop(offers);
        while offer.busy.load(SeqCst) > 0 {
            if began.elapsed() < VIGIL {
                std::hint::spin_loop();
            } else {
                pool.placement.allow_this_core();
                thread::park_timeout(PATIENCE);
                idle();
            }
        }
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.withdraw(&|| ());
    }
}

/// A forked child inherits the pool but not its threads, so it must make its own.
#[cfg(unix)]
fn forget_at_fork() {
    extern "C" fn forget() {
        SHARED.store(std::ptr::null_mut(), SeqCst);
    }
    // SAFETY: the handler only stores a pointer, which is allowed in a child.
    unsafe { libc::pthread_atfork(None, None, Some(forget)) };
}

#[cfg(not(unix))]
fn forget_at_fork() {}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    fn pool() -> &'static Pool {
        let size = Size {
            most: 128,
            usual: 128,
            is_forced: true,
        };
        Box::leak(Box::new(Pool::new(size)))
    }

    #[test]
    fn starts_no_more_threads_than_a_call_has_asked_for() {
        let pool = pool();
        for (helpers, started) in [(1, 1), (3, 3), (2, 3)] {
            pool.run(helpers, &|| (), &|| (), &|| ());
            assert_eq!(*locked(&pool.threads), started);
        }
    }

    #[test]
    fn waits_for_a_helper_that_came_and_for_no_other() {
        let (pool, both) = (pool(), Barrier::new(2));
        let (finished, inner) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let follow = || {
            (0..2).for_each(|_| _ = both.wait());
            thread::sleep(10 * VIGIL);
            finished.fetch_add(1, SeqCst);
        };
        let lead = || {
            both.wait();
            // The only helper is taken, so this must end without it.
            pool.run(1, &|| _ = inner.fetch_add(1, SeqCst), &|| (), &|| ());
            both.wait();
        };
        pool.run(1, &follow, &lead, &|| ());
        assert_eq!((finished.load(SeqCst), inner.load(SeqCst)), (1, 0));
    }

    #[test]
    fn a_panic_on_either_side_reaches_the_caller_and_spares_the_pool() {
        let (pool, both) = (pool(), Barrier::new(2));
        for failing in ["helper", "caller", "neither"] {
            let finished = AtomicUsize::new(0);
            let side = |name: &str| {
                both.wait();
                assert_ne!(name, failing);
                thread::sleep(10 * VIGIL);
                finished.fetch_add(1, SeqCst);
            };
            let run = || pool.run(1, &|| side("helper"), &|| side("caller"), &|| ());
            let passed = catch_unwind(AssertUnwindSafe(run)).is_ok();
            assert_eq!(passed, failing == "neither");
            assert_eq!(finished.load(SeqCst), 1 + usize::from(passed));
        }
    }
}
