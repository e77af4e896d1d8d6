//! The two-point covariance.

use super::{Finished, Settings, Spectra, finish, survey};
use crate::bridge::run;
use crate::grid::Grid;
use besselrot_cosmo::{Spectrum, damp_wiggles};
use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<CovariancePlan>()
}

/// The multipoles, bins and tolerance of a two-point covariance.
#[pyclass(frozen, module = "besselrot._native")]
struct CovariancePlan {
    plan: besselrot_cosmo::CovariancePlan,
    ell: Vec<u32>,
    bins: usize,
}

#[pymethods]
impl CovariancePlan {
    #[new]
    fn new(py: Python<'_>, ell: Vec<u32>, grid: &Grid, tol: f64) -> PyResult<Self> {
        let plan = run(py, 0, |_| {
            besselrot_cosmo::CovariancePlan::new(&ell, &grid.0, tol)
        })?;
        let bins = grid.0.len();
        Ok(Self { plan, ell, bins })
    }

    /// `model` is the bias, the growth rate and the BAO damping, or None if the spectra are
    /// multipoles. `sample` is the volume and the density.
    fn execute<'py>(
        &self,
        py: Python<'py>,
        spectra: &Spectra,
        model: Option<(f64, f64, f64)>,
        sample: (f64, f64),
        settings: Settings,
    ) -> PyResult<Finished<'py>> {
        let matrix = run(py, settings.0, |control| {
            let spectrum = match model {
                Some((b, f, length)) => {
                    Spectrum::linear(damp_wiggles(&spectra.0[0], length)?, b, f)
                }
                None => Spectrum::multipoles(&spectra.0),
            }?;
            self.plan.execute(&spectrum, &survey(sample)?, control)
        })?;
        finish(py, matrix, settings.1, |values| {
            besselrot_plot::of_covariance(&self.ell, self.bins, values)
        })
    }
}
