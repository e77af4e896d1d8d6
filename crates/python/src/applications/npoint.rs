//! Three- and four-point functions.

use super::{Finished, Settings, Spectra, finish, survey};
use crate::bridge::{exception, run};
use crate::grid::Grid;
use besselrot_cosmo as cosmo;
use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Layout>()?;
    module.add_function(wrap_pyfunction!(covariance3, module)?)?;
    module.add_function(wrap_pyfunction!(covariance3_anisotropic, module)?)?;
    module.add_function(wrap_pyfunction!(covariance4, module)?)?;
    module.add_function(wrap_pyfunction!(disconnected4, module)?)?;
    module.add_function(wrap_pyfunction!(disconnected4_modes, module)?)
}

/// The modes and bins of a covariance.
#[pyclass(frozen, get_all, module = "besselrot._native")]
struct Layout {
    modes: Vec<Vec<u32>>,
    configurations: Vec<Vec<usize>>,
    rows: Vec<[usize; 2]>,
    shape: Vec<usize>,
}

impl Layout {
    fn of(layout: besselrot::Result<cosmo::Layout>) -> PyResult<Self> {
        let layout = layout.map_err(exception)?;
        Ok(Self {
            modes: layout.modes().to_vec(),
            configurations: layout.configurations().to_vec(),
            rows: layout.rows(),
            shape: layout.shape().to_vec(),
        })
    }
}

#[pymethods]
impl Layout {
    #[staticmethod]
    fn covariance3(ell: Vec<u32>, bins: &Grid) -> PyResult<Self> {
        Self::of(cosmo::Layout::covariance3(&ell, &bins.0))
    }

    #[staticmethod]
    fn covariance3_anisotropic(ell_max: u32, bins: &Grid) -> PyResult<Self> {
        Self::of(cosmo::Layout::covariance3_anisotropic(ell_max, &bins.0))
    }

    #[staticmethod]
    fn covariance4(ell_max: u32, bins: &Grid) -> PyResult<Self> {
        Self::of(cosmo::Layout::covariance4(ell_max, &bins.0))
    }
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
        cosmo::covariance3(&ell, &bins.0, &spectra.0[0], bias, &survey, tol, control)
    })?;
    finish(py, result, settings.1, |values| {
        besselrot_plot::of_covariance3(&ell, bins.0.len(), values)
    })
}

/// `sample` is the bias, the growth rate, the volume and the density.
#[pyfunction]
fn covariance3_anisotropic<'py>(
    py: Python<'py>,
    spectra: &Spectra,
    ell_max: u32,
    bins: &Grid,
    sample: (f64, f64, f64, f64),
    tol: f64,
    settings: Settings,
) -> PyResult<Finished<'py>> {
    let ((b, f, volume, density), source) = (sample, &spectra.0[0]);
    let layout = Layout::covariance3_anisotropic(ell_max, bins)?;
    let result = run(py, settings.0, |control| {
        let survey = survey((volume, density))?;
        cosmo::covariance3_anisotropic(ell_max, &bins.0, source, b, f, &survey, tol, control)
    })?;
    finish(py, result, settings.1, |values| {
        besselrot_plot::of_modes(&layout.shape, &layout.rows, values)
    })
}

/// `sample` is the bias, the volume and the density.
#[pyfunction]
fn covariance4<'py>(
    py: Python<'py>,
    spectra: &Spectra,
    ell_max: u32,
    bins: &Grid,
    sample: (f64, f64, f64),
    tol: f64,
    settings: Settings,
) -> PyResult<Finished<'py>> {
    let ((bias, volume, density), layout) = (sample, Layout::covariance4(ell_max, bins)?);
    let result = run(py, settings.0, |control| {
        let survey = survey((volume, density))?;
        cosmo::covariance4(ell_max, &bins.0, &spectra.0[0], bias, &survey, tol, control)
    })?;
    finish(py, result, settings.1, |values| {
        besselrot_plot::of_modes(&layout.shape, &layout.rows, values)
    })
}

#[pyfunction]
fn disconnected4<'py>(
    py: Python<'py>,
    spectra: &Spectra,
    ell_max: u32,
    bins: &Grid,
    bias: f64,
    tol: f64,
    settings: Settings,
) -> PyResult<Finished<'py>> {
    let result = run(py, settings.0, |control| {
        cosmo::disconnected4(ell_max, &bins.0, &spectra.0[0], bias, tol, control)
    })?;
    finish(py, result, settings.1, |values| {
        besselrot_plot::of_disconnected4(ell_max, &bins.0.radii(), values)
    })
}

#[pyfunction]
fn disconnected4_modes(ell_max: u32) -> PyResult<Vec<[u32; 3]>> {
    cosmo::disconnected4_modes(ell_max).map_err(exception)
}
