//! Covariances and angular spectra.

use crate::bridge::{array, exception, run};
use crate::grid::Grid;
use besselrot::{Error, Result, Source};
use besselrot_cosmo::{Kernels, Output, Spectrum, Survey, damp_wiggles};
use besselrot_plot::{Figure, ImageFormat};
use numpy::{PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use std::path::PathBuf;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Spectra>()?;
    module.add_class::<CovariancePlan>()?;
    module.add_function(wrap_pyfunction!(covariance3, module)?)?;
    module.add_function(wrap_pyfunction!(angular, module)?)
}

/// The most threads to use, and the name of the figure if one is wanted.
type Settings = (usize, Option<PathBuf>);
/// The values, the warnings, and the bytes of the figure.
type Finished<'py> = (Bound<'py, PyArrayDyn<f64>>, Vec<String>, Option<Vec<u8>>);

/// One or more checked spectra on the same wavenumbers.
#[pyclass(frozen, module = "besselrot._native")]
struct Spectra(Vec<Source>);

#[pymethods]
impl Spectra {
    #[new]
    fn new(
        k: PyReadonlyArray1<'_, f64>,
        p: PyReadonlyArray2<'_, f64>,
        smooth: f64,
        tails: &str,
    ) -> PyResult<Self> {
        let (py, k, rows) = (k.py(), k.to_vec()?, rows(&p));
        let source = |(row, p): (usize, &Vec<f64>)| match Source::from_table(&k, p) {
            Err(Error::Invalid(cause)) if rows.len() > 1 => {
                Err(Error::Invalid(format!("spectrum {row}: {cause}")))
            }
            source => source?.with_tails(tails.parse()?).with_smooth(smooth),
        };
        run(py, 1, |_| match rows.is_empty() {
            true => Err(Error::Invalid("at least one spectrum is needed".into())),
            false => rows.iter().enumerate().map(source).collect(),
        })
        .map(Self)
    }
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
    let kernels = Kernels::new(chi.as_slice()?, &rows).and_then(|all| all.with_spins(&spins));
    let kernels = kernels.map_err(exception)?;
    let result = run(py, settings.0, |control| {
        besselrot_cosmo::angular(&ell, &spectra.0, &kernels, tol, control)
    })?;
    finish(py, result, settings.1, |values| {
        besselrot_plot::of_angular(&ell, rows.len(), values)
    })
}

/// A copy, since another thread may write to the caller's array once the GIL is released.
fn rows(matrix: &PyReadonlyArray2<'_, f64>) -> Vec<Vec<f64>> {
    let matrix = matrix.as_array();
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}

fn survey((volume, density): (f64, f64)) -> Result<Survey> {
    Survey::new(volume)?.with_density(density)
}

fn finish(
    py: Python<'_>,
    output: Output,
    plot: Option<PathBuf>,
    figure: impl FnOnce(&[f64]) -> Figure + Send,
) -> PyResult<Finished<'_>> {
    let draw = |name: PathBuf| {
        run(py, 1, |_| {
            figure(output.values()).render(ImageFormat::of(&name)?)
        })
    };
    let image = plot.map(draw).transpose()?;
    let warnings = output.warnings().iter().map(ToString::to_string).collect();
    let shape = output.shape().to_vec();
    Ok((array(py, &shape, output.into_values()), warnings, image))
}
