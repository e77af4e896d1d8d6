//! Covariances and angular spectra: what their bindings share.

mod angular;
mod correlation;
mod covariance;
mod npoint;
mod sky;

use crate::bridge::{Doubt, array, doubt, run};
use besselrot::{Error, Result, Source};
use besselrot_cosmo::{Output, Survey, Warning};
use besselrot_plot::{Figure, ImageFormat};
use numpy::{PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use std::path::PathBuf;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Spectra>()?;
    correlation::register(module)?;
    covariance::register(module)?;
    npoint::register(module)?;
    sky::register(module)?;
    angular::register(module)
}

/// The most threads to use, and the name of the figure if one is wanted.
type Settings = (usize, Option<PathBuf>);
/// The values, the warnings, and the bytes of the figure.
type Finished<'py> = (Bound<'py, PyArrayDyn<f64>>, Vec<Doubt>, Option<Vec<u8>>);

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
        interpolation: &str,
    ) -> PyResult<Self> {
        let (py, k, rows) = (k.py(), k.to_vec()?, rows(&p));
        let source = |(row, p): (usize, &Vec<f64>)| match Source::from_table(&k, p) {
            Err(Error::Invalid(cause)) if rows.len() > 1 => {
                Err(Error::Invalid(format!("spectrum {row}: {cause}")))
            }
            source => (source?.with_interpolation(interpolation.parse()?)?)
                .with_tails(tails.parse()?)
                .with_smooth(smooth),
        };
        run(py, 1, |_| match rows.is_empty() {
            true => Err(Error::Invalid("at least one spectrum is needed".into())),
            false => rows.iter().enumerate().map(source).collect(),
        })
        .map(Self)
    }
}

/// A copy, since another thread may write to the caller's array once the GIL is released.
fn rows(matrix: &PyReadonlyArray2<'_, f64>) -> Vec<Vec<f64>> {
    let matrix = matrix.as_array();
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}

fn survey((volume, density): (f64, f64)) -> Result<Survey> {
    Survey::new(volume)?.with_density(density)
}

fn doubt_of(warning: &Warning) -> Doubt {
    match warning {
        Warning::Integral(warning) => doubt(warning),
        Warning::BrokenKernel { .. }
        | Warning::BrokenSpectrum { .. }
        | Warning::SparseKernel { .. }
        | Warning::SparseMultipoles { .. } => (warning.to_string(), "rows"),
        other => (other.to_string(), "tails"),
    }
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
    let warnings = output.warnings().iter().map(doubt_of).collect();
    let shape = output.shape().to_vec();
    Ok((array(py, &shape, output.into_values()), warnings, image))
}
