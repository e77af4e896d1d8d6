//! What every binding needs: errors as exceptions, work without the GIL, values as arrays.

use besselrot::{Control, Error, Warning};
use besselrot_kernels::with_subnormals;
use numpy::ndarray::ArrayD;
use numpy::{IntoPyArray, PyArrayDyn};
use pyo3::prelude::*;
use std::cell::Cell;
use std::time::{Duration, Instant};

pyo3::import_exception!(besselrot, InputError);
pyo3::import_exception!(besselrot, DivergenceError);
pyo3::import_exception!(besselrot, ToleranceError);

/// Ctrl-C still feels immediate, and waiting 5 ms for a busy GIL costs a twentieth at most.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

/// The subclass of `ValueError` that stands for this error.
pub fn exception(error: Error) -> PyErr {
    let text = error.to_string();
    match error {
        Error::Divergent { .. } => DivergenceError::new_err(text),
        Error::Tolerance(_) => ToleranceError::new_err(text),
        _ => InputError::new_err(text),
    }
}

/// An `InputError` if the process cannot have the `bytes` that `what` is about to allocate.
#[pyfunction]
pub fn check_memory(bytes: f64, what: &str) -> PyResult<()> {
    besselrot::limits::check_memory(bytes, what, "use smaller arrays").map_err(exception)
}

/// Runs `work` without the GIL, on at most `threads` threads (0 for all). If a signal handler
/// raises, as Ctrl-C's does, the work is cancelled and that exception is returned.
pub fn run<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(Control<'_>) -> besselrot::Result<T> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let (checked, raised) = (Cell::new(Instant::now()), std::cell::OnceCell::new());
        let progress = |_fraction| {
            if checked.get().elapsed() >= SIGNAL_INTERVAL {
                if let Some(Err(error)) = Python::try_attach(|py| py.check_signals()) {
                    raised.get_or_init(|| error);
                }
                checked.set(Instant::now());
            }
            raised.get().is_none()
        };
        let control = Control::default().with_threads(threads);
        let outcome = with_subnormals(|| work(control.with_progress(&progress)));
        match raised.into_inner() {
            Some(error) => Err(error),
            None => outcome.map_err(exception),
        }
    })
}

/// A warning's text, and what it is about. See `_errors.warn_of`.
pub type Doubt = (String, &'static str);

pub fn doubt(warning: &Warning) -> Doubt {
    let topic = match warning {
        Warning::FallingBack { .. } => "fiducial",
        Warning::FewDigits { .. } => "digits",
        _ if warning.is_between_rows() => "rows",
        _ => "tails",
    };
    (warning.to_string(), topic)
}

/// An array that takes over these values, without a copy.
pub fn array<'py>(
    py: Python<'py>,
    shape: &[usize],
    values: Vec<f64>,
) -> Bound<'py, PyArrayDyn<f64>> {
    let array = ArrayD::from_shape_vec(shape, values).expect("a result fills its shape");
    array.into_pyarray(py)
}
