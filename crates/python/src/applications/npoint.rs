//! Three- and four-point functions.

use super::{Finished, Settings, Spectra, finish, survey};
use crate::bridge::run;
use crate::grid::Grid;
use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(covariance3, module)?)
}

/// `sample` is the bias, the volume and the density.
#[pyfunction]
fn covariance3<'py>(
    py: Python<'py>,
    spectra: &Spectra,
    ell: Vec<u32>,
    bins: &Grid,
    sample: (f64, f64, f64),
    tol: f64,
    settings: Settings,
) -> PyResult<Finished<'py>> {
    let (bias, volume, density) = sample;
    let result = run(py, settings.0, |control| {
        let survey = survey((volume, density))?;
        besselrot_cosmo::covariance3(&ell, &bins.0, &spectra.0[0], bias, &survey, tol, control)
    })?;
    finish(py, result, settings.1, |values| {
        besselrot_plot::of_covariance3(&ell, bins.0.len(), values)
    })
}
