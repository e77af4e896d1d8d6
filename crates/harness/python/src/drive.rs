//! Runs a command on a thread of its own, while the caller's thread does all that touches Python.
//!
//! So the user's function runs where it would if they called it: Ctrl-C and the debugger reach it,
//! it prints to their cell, and it sees their thread's settings of NumPy and JAX.

use crate::errors::invalid;
use besselrot_harness::Watcher;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

/// Ctrl-C still feels immediate.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// That of the program's main thread, on which the same commands run.
const STACK_BYTES: usize = 8 << 20;

/// Work for the caller's thread. It is given the `Host` of `_host.py`; an error ends the command.
type Errand = Box<dyn FnOnce(&Bound<'_, PyAny>) -> PyResult<()> + Send>;

/// A command's line to the thread that called it.
#[derive(Debug)]
pub struct Caller {
    /// None says that the command is over.
    errands: Sender<Option<Errand>>,
    has_left: AtomicBool,
}

impl Caller {
    /// The errand is dropped if the caller has left.
    pub fn send(&self, errand: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<()> + Send + 'static) {
        let _ = self.errands.send(Some(Box::new(errand)));
    }
}

impl Watcher for Caller {
    fn progress(&self, doing: &str) {
        let line = doing.to_owned();
        self.send(move |host| host.call_method1("tell", (line,)).map(drop));
    }

    fn is_stopped(&self) -> bool {
        self.has_left.load(Relaxed)
    }
}

/// What `work` gives. If an errand or a signal handler raises, that exception is returned at once,
/// and the work is left to notice that it should stop.
pub fn drive<T: Send + 'static>(
    host: &Bound<'_, PyAny>,
    work: impl FnOnce(&Arc<Caller>) -> anyhow::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (errands, mut queue) = mpsc::channel();
    let has_left = AtomicBool::new(false);
    let caller = Arc::new(Caller { errands, has_left });
    let shared = Arc::clone(&caller);
    let worker = (std::thread::Builder::new().stack_size(STACK_BYTES)).spawn(move || {
        let outcome = work(&shared);
        let _ = shared.errands.send(None);
        outcome
    })?;
    let mut serve = || loop {
        let queue = &mut queue;
        match (host.py()).detach(move || queue.recv_timeout(SIGNAL_INTERVAL)) {
            Ok(Some(errand)) => errand(host)?,
            Err(RecvTimeoutError::Timeout) if !worker.is_finished() => {}
            _ => return PyResult::Ok(()),
        }
        host.py().check_signals()?;
    };
    let served = serve();
    caller.has_left.store(true, Relaxed);
    served?;
    let panicked =
        |_| PyRuntimeError::new_err("the harness panicked; standard error has the cause");
    worker.join().map_err(panicked)?.map_err(invalid)
}
