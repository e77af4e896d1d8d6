//! A Python function as a scheme.

use crate::blocks;
use crate::drive::Caller;
use crate::errors::OutOfTime;
use besselrot_harness::{Problem, Refusal, Run, Scheme, schemes};
use numpy::PyReadonlyArray1;
use pyo3::PyTypeInfo;
use pyo3::prelude::*;
use std::ffi::c_ulong;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

type Table = Result<Vec<f64>, Refusal>;

/// A scheme as Python gives it.
#[derive(FromPyObject)]
pub enum Given {
    BuiltIn(String),
    /// The `Function` of `_function.py`.
    Function {
        name: String,
        summary: String,
        /// Each argument that may be set, with its default if that is a number.
        arguments: Vec<(String, Option<f64>)>,
    },
}

impl Given {
    pub fn scheme(self, caller: &Arc<Caller>) -> anyhow::Result<Arc<dyn Scheme>> {
        match self {
            Given::BuiltIn(name) => schemes::find(&name),
            Given::Function {
                name,
                summary,
                arguments,
            } => {
                // `Scheme::parameters` needs names that last, and a function has few.
                let lasting = |(name, value): (String, _)| (&*name.leak(), value);
                Ok(Arc::new(Function {
                    name,
                    summary,
                    arguments: arguments.into_iter().map(lasting).collect(),
                    caller: Arc::clone(caller),
                    turn: Arc::default(),
                }))
            }
        }
    }
}

#[derive(Clone)]
struct Function {
    name: String,
    summary: String,
    arguments: Vec<(&'static str, Option<f64>)>,
    caller: Arc<Caller>,
    /// Held until a call has ended, however late.
    turn: Arc<Mutex<()>>,
}

impl Scheme for Function {
    fn name(&self) -> &str {
        &self.name
    }

    fn summary(&self) -> &str {
        &self.summary
    }

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        let set = |(name, value): &(&'static str, Option<f64>)| Some((*name, (*value)?));
        self.arguments.iter().filter_map(set).collect()
    }

    fn with_parameter(&self, name: &str, value: f64) -> Result<Arc<dyn Scheme>, String> {
        let mut changed = self.clone();
        let argument = changed.arguments.iter_mut().find(|(own, _)| *own == name);
        let unknown = || format!("{} has no parameter {name:?}", self.name);
        argument.ok_or_else(unknown)?.1 = Some(value);
        Ok(Arc::new(changed))
    }

    fn wait_until_free(&self) {
        drop(lock(&self.turn));
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Table {
        let _turn = lock(&self.turn);
        besselrot_harness::blocks::check_plain(problem)?;
        let (call, (reply, replies)) = (Arc::new(Call::default()), mpsc::channel());
        let (shared, problem, settings) = (Arc::clone(&call), problem.clone(), self.parameters());
        self.caller.send(move |host| {
            let _ = reply.send(shared.make(host, problem, settings)?);
            Ok(())
        });
        match replies.recv_timeout(run.deadline().saturating_duration_since(Instant::now())) {
            Ok(table) => table,
            Err(RecvTimeoutError::Disconnected) => Err(Refusal::Failed("was interrupted".into())),
            Err(RecvTimeoutError::Timeout) => {
                Python::try_attach(|py| call.cut_short(py));
                let _ = replies.recv();
                out_of_time()
            }
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn out_of_time() -> Table {
    Err(Refusal::Failed("ran out of time".into()))
}

/// One call. Its state changes only under the GIL, so no exception is sent to a call that is over.
#[derive(Default)]
struct Call(Mutex<State>);

#[derive(Default)]
enum State {
    #[default]
    Waiting,
    /// On the thread of this `threading.get_ident()`.
    Running(c_ulong),
    Over,
}

/// What `Host.answer` returns.
#[derive(FromPyObject)]
enum Answer<'py> {
    Values(PyReadonlyArray1<'py, f64>),
    /// `declined` or `failed`, and the reason.
    Refusal(String, String),
}

impl Call {
    fn make(
        &self,
        host: &Bound<'_, PyAny>,
        problem: Problem,
        settings: Vec<(&str, f64)>,
    ) -> PyResult<Table> {
        let py = host.py();
        let running = State::Running(host.getattr("thread")?.extract()?);
        if matches!(self.enter(running), State::Over) {
            return Ok(out_of_time());
        }
        let answer = host.call_method1("answer", (blocks::Problem(problem), settings));
        if matches!(self.enter(State::Over), State::Over) {
            // The exception may still be pending, and the first turn of a loop raises it.
            let pending = py.run(c"for _ in (0, 1): pass", None, None);
            let mut raised = answer.err().into_iter().chain(pending.err());
            let other = raised.find(|error| !error.is_instance_of::<OutOfTime>(py));
            return other.map_or(Ok(out_of_time()), Err);
        }
        Ok(match answer?.extract()? {
            Answer::Values(values) => Ok(values.as_array().to_vec()),
            Answer::Refusal(kind, reason) if kind == "declined" => Err(Refusal::Declined(reason)),
            Answer::Refusal(_, reason) => Err(Refusal::Failed(reason)),
        })
    }

    /// The state until now.
    fn enter(&self, state: State) -> State {
        std::mem::replace(&mut lock(&self.0), state)
    }

    /// Raises `OutOfTime` in the function, at its next line of Python.
    fn cut_short(&self, py: Python<'_>) {
        let exception = OutOfTime::type_object(py);
        if let State::Running(thread) = self.enter(State::Over) {
            // SAFETY: the GIL is held, and the pointer is to a live class of exceptions.
            unsafe { pyo3::ffi::PyThreadState_SetAsyncExc(thread as _, exception.as_ptr()) };
        }
    }
}
