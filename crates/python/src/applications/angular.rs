//! Angular spectra.

mod tracers;

use super::{Finished, Settings, Spectra, finish, rows};
use crate::bridge::{exception, run};
use besselrot_cosmo::Kernels;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    tracers::register(module)?;
    module.add_function(wrap_pyfunction!(angular, module)?)
}

#[pyfunction]
fn angular<'py>(
    spectra: &Spectra,
    ell: Vec<u32>,
    chi: PyReadonlyArray1<'py, f64>,
    kernels: PyReadonlyArray2<'py, f64>,
    spins: Vec<u32>,
    tol: f64,
    settings: Settings,
) -> PyResult<Finished<'py>> {
    let (py, rows) = (chi.py(), rows(&kernels));
    let kernels = Kernels::new(chi.as_slice()?, &rows)
        .and_then(|all| all.with_spins(&spins))
        .and_then(|all| all.with_interpolation(spectra.0[0].interpolation()));
    let kernels = kernels.map_err(exception)?;
    let result = run(py, settings.0, |control| {
        besselrot_cosmo::angular(&ell, &spectra.0, &kernels, tol, control)
    })?;
    finish(py, result, settings.1, |values| {
        besselrot_plot::of_angular(&ell, rows.len(), values)
    })
}
