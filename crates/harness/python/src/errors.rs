//! The harness's errors as exceptions.

use besselrot_harness::Refusal;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pyo3::import_exception!(besselrot_harness, Declined);
pyo3::import_exception!(besselrot_harness, Failed);
pyo3::import_exception!(besselrot_harness._errors, OutOfTime);

/// A `ValueError` with the whole chain of causes.
pub fn invalid(error: impl Into<anyhow::Error>) -> PyErr {
    PyValueError::new_err(format!("{:#}", error.into()))
}

/// What a building block raises, so that a scheme which lets it pass refuses for the same reason.
pub fn refused(refusal: Refusal) -> PyErr {
    match refusal {
        Refusal::Declined(reason) => Declined::new_err(reason),
        Refusal::Failed(reason) => Failed::new_err(reason),
        other => Failed::new_err(format!("{other:?}")),
    }
}
