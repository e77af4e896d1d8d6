//! The two-point covariance.

use super::{Finished, Settings, finish, survey};
use crate::bridge::{array, run};
use crate::grid::Grid;
use crate::spectra::{Spectra, Weighting};
use besselrot::{Control, Error, Result};
use besselrot_cosmo::{Parameters, Spectrum, Survey, Tracer};
use numpy::{
    PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<CovariancePlan>()
}

/// Each tracer's bias, the growth rate and the BAO damping, or None if the spectra are multipoles.
type Model = Option<(Vec<f64>, f64, f64)>;
/// The model, the volume and each tracer's density.
type Setting = (Model, f64, Vec<f64>);
/// For each of the volume, the densities, the biases, the growth rate and the BAO damping.
type Others = (f64, Vec<f64>, Vec<f64>, f64, f64);

/// The options of a plan.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    ell: Vec<u32>,
    tol: f64,
    threads: usize,
}

/// Arrays with a row for each multipole, or one for the linear model, as spectra.
struct Rows(Spectra);

impl Rows {
    /// Turns each row from the caller's order to a source's, or back.
    fn turned(&self, values: &[f64]) -> Vec<f64> {
        let rows = values.chunks(self.0.rows()).map(|row| self.0.rising(row));
        rows.collect::<Vec<_>>().concat()
    }

    fn call(&self, p: &[f64], (model, volume, densities): Setting) -> Result<(Spectrum, Survey)> {
        let (several, control) = (p.len() != self.0.rows(), Control::default().with_threads(1));
        match (&self.0.sources(p, several, control)?[..], model) {
            ([], _) => Err(Error::Invalid("at least one spectrum is needed".into())),
            ([source, ..], Some((biases, f, length))) => {
                let tracers = biases.into_iter().zip(densities);
                let tracers = tracers.map(|(bias, density)| Tracer::new(bias, density));
                let tracers = tracers.collect::<Result<Vec<_>>>()?;
                let spectrum = Spectrum::tracers(source.clone(), &tracers, f)?;
                Ok((spectrum.with_bao_damping(length)?, Survey::new(volume)?))
            }
            (sources, None) => Ok((
                Spectrum::multipoles(sources)?,
                survey((volume, densities[0]))?,
            )),
        }
    }
}

/// All of a two-point covariance but the spectrum, its model and the survey.
///
/// Arrays are copied, since another thread may write to them once the GIL is released.
#[pyclass(frozen, module = "besselrot._native")]
struct CovariancePlan {
    plan: besselrot_cosmo::CovariancePlan,
    rows: Rows,
    ell: Vec<u32>,
    bins: usize,
}

#[pymethods]
impl CovariancePlan {
    /// A `fiducial` with two axes is multipoles.
    #[new]
    fn new(
        k: PyReadonlyArray1<'_, f64>,
        grid: &Grid,
        weighting: Weighting,
        options: Options,
        fiducial: Option<PyReadonlyArrayDyn<'_, f64>>,
    ) -> PyResult<Self> {
        let (py, k) = (k.py(), k.to_vec()?);
        let model = (fiducial.iter().any(|p| p.ndim() == 1)).then(|| (vec![1.0], 0.0, 0.0));
        let fiducial = fiducial.map(|p| p.to_vec()).transpose()?;
        run(py, options.threads, |control| {
            let rows = Rows(Spectra::new(k, weighting, fiducial.is_some()));
            rows.0.check()?;
            let mut plan =
                besselrot_cosmo::CovariancePlan::new(&options.ell, &grid.0, options.tol)?;
            if let Some(p) = fiducial {
                let call = rows.call(&p, (model, 1.0, vec![1.0]));
                let (spectrum, _) = call.map_err(|error| match error {
                    Error::Invalid(cause) => Error::Invalid(format!("the fiducial: {cause}")),
                    error => error,
                })?;
                plan = plan.with_fiducial_under(&spectrum, control)?;
            }
            Ok(Self {
                plan,
                rows,
                ell: options.ell,
                bins: grid.0.len(),
            })
        })
    }

    fn covers(&self, p: PyReadonlyArrayDyn<'_, f64>, setting: Setting) -> PyResult<bool> {
        let (py, p) = (p.py(), p.to_vec()?);
        run(py, 1, |_| {
            let (spectrum, survey) = self.rows.call(&p, setting)?;
            Ok(self.plan.covers(&spectrum, &survey))
        })
    }

    fn execute<'py>(
        &self,
        p: PyReadonlyArrayDyn<'py, f64>,
        setting: Setting,
        settings: Settings,
    ) -> PyResult<Finished<'py>> {
        let (py, p) = (p.py(), p.to_vec()?);
        let matrix = run(py, settings.0, |control| {
            let (spectrum, survey) = self.rows.call(&p, setting)?;
            self.plan.execute(&spectrum, &survey, control)
        })?;
        finish(py, matrix, settings.1, |values| {
            besselrot_plot::of_covariance(&self.ell, self.bins, values)
        })
    }

    /// The derivative along `dp` and `others`, and the warnings.
    fn jvp<'py>(
        &self,
        p: PyReadonlyArrayDyn<'py, f64>,
        setting: Setting,
        dp: PyReadonlyArrayDyn<'py, f64>,
        others: Others,
        threads: usize,
    ) -> PyResult<Finished<'py>> {
        let (py, p, dp) = (p.py(), p.to_vec()?, self.rows.turned(dp.as_slice()?));
        let mut change = Parameters::default();
        (
            change.volume,
            change.density,
            change.bias,
            change.growth_rate,
            change.bao_damping,
        ) = others;
        let matrix = run(py, threads, |control| {
            let (spectrum, survey) = self.rows.call(&p, setting)?;
            (self.plan).jvp_all(&spectrum, &survey, (&dp, &change), control)
        })?;
        finish(py, matrix, None, |values| {
            besselrot_plot::of_covariance(&self.ell, self.bins, values)
        })
    }

    /// The gradients in p and in the other arguments, of which all but the damping need `in_shares`.
    fn vjp<'py>(
        &self,
        p: PyReadonlyArrayDyn<'py, f64>,
        setting: Setting,
        weights: PyReadonlyArrayDyn<'py, f64>,
        in_shares: bool,
        threads: usize,
    ) -> PyResult<(Bound<'py, PyArrayDyn<f64>>, Others)> {
        let (py, shape, p, weights) = (p.py(), p.shape(), p.to_vec()?, weights.to_vec()?);
        let (gradient, by) = run(py, threads, |control| {
            let (spectrum, survey) = self.rows.call(&p, setting)?;
            (self.plan).vjp_all(&spectrum, &survey, &weights, in_shares, control)
        })?;
        let others = (
            by.volume,
            by.density,
            by.bias,
            by.growth_rate,
            by.bao_damping,
        );
        Ok((array(py, shape, self.rows.turned(&gradient)), others))
    }
}
