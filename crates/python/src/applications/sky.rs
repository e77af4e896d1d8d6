//! Correlations on the sky.

use super::{Finished, Settings, finish};
use crate::bridge::{array, run};
use crate::grid::Grid;
use besselrot::Result;
use besselrot_cosmo::{self as cosmo, SkySpectra, Spin, Statistic};
use numpy::{PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("SKY_TOL", cosmo::SKY_TOL)?;
    module.add_class::<Table>()?;
    module.add_class::<AngularCorrelationPlan>()
}

/// Checked angular spectra.
#[pyclass(frozen, name = "SkySpectra", module = "besselrot._native")]
struct Table(SkySpectra);

#[pymethods]
impl Table {
    #[new]
    fn new(
        ell: PyReadonlyArray1<'_, f64>,
        cl: PyReadonlyArrayDyn<'_, f64>,
        tails: &str,
        interpolation: &str,
    ) -> PyResult<Self> {
        let (py, ell, cl) = (ell.py(), ell.to_vec()?, cl.to_vec()?);
        run(py, 1, |_| {
            let spectra = SkySpectra::new(&ell, &cl)?.with_tails(tails.parse()?);
            spectra.with_interpolation(interpolation.parse()?).map(Self)
        })
    }

    /// With the axes angle, spectrum.
    fn correlation<'py>(
        &self,
        py: Python<'py>,
        arcmin: &Grid,
        spin: (i64, i64),
        tol: f64,
        settings: Settings,
    ) -> PyResult<Finished<'py>> {
        let (spin, xi) = run(py, settings.0, |control| {
            let spin = Spin::new(spin.0, spin.1)?;
            Ok((
                spin,
                cosmo::angular_correlation(&self.0, &arcmin.0, spin, tol, control)?,
            ))
        })?;
        finish(py, xi, settings.1, |values| {
            besselrot_plot::of_sky(&arcmin.0.radii(), spin.name(), values)
        })
    }

    /// With the axes statistic, angle.
    fn correlations<'py>(
        &self,
        py: Python<'py>,
        arcmin: &Grid,
        spins: Vec<u32>,
        tol: f64,
        settings: Settings,
    ) -> PyResult<Finished<'py>> {
        let (xi, all) = run(py, settings.0, |control| {
            let xi = cosmo::angular_correlations(&self.0, &arcmin.0, &spins, tol, control)?;
            Ok((xi, Statistic::all(&spins)?))
        })?;
        finish(py, xi, settings.1, |values| {
            besselrot_plot::of_statistics(
                &arcmin.0.radii(),
                all.iter().map(Statistic::to_string),
                values,
            )
        })
    }

    /// `survey` is the spins, the noise and the sky fraction.
    fn covariance<'py>(
        &self,
        py: Python<'py>,
        arcmin: &Grid,
        survey: (Vec<u32>, Vec<f64>, f64),
        tol: f64,
        settings: Settings,
    ) -> PyResult<Finished<'py>> {
        let (spins, noise, fraction) = survey;
        let matrix = run(py, settings.0, |control| {
            cosmo::angular_correlation_covariance(
                &self.0,
                &arcmin.0,
                (&spins, &noise),
                fraction,
                tol,
                control,
            )
        })?;
        finish(py, matrix, settings.1, |values| {
            besselrot_plot::of_sky_covariance(arcmin.0.len(), values)
        })
    }
}

#[pyclass(frozen, module = "besselrot._native")]
struct AngularCorrelationPlan {
    plan: cosmo::AngularCorrelationPlan,
    angles: Vec<f64>,
    spin: Spin,
}

#[pymethods]
impl AngularCorrelationPlan {
    #[new]
    fn new(
        py: Python<'_>,
        like: &Table,
        arcmin: &Grid,
        spin: (i64, i64),
        tol: f64,
        threads: usize,
    ) -> PyResult<Self> {
        run(py, threads, |control| -> Result<Self> {
            let spin = Spin::new(spin.0, spin.1)?;
            Ok(Self {
                plan: cosmo::AngularCorrelationPlan::new(&like.0, &arcmin.0, spin, tol, control)?,
                angles: arcmin.0.radii(),
                spin,
            })
        })
    }

    fn execute<'py>(
        &self,
        py: Python<'py>,
        spectra: &Table,
        settings: Settings,
    ) -> PyResult<Finished<'py>> {
        let xi = run(py, settings.0, |control| {
            self.plan.execute(&spectra.0, control)
        })?;
        finish(py, xi, settings.1, |values| {
            besselrot_plot::of_sky(&self.angles, self.spin.name(), values)
        })
    }

    fn matrix<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let (matrix, cells) = (run(py, 1, |_| self.plan.matrix())?, self.angles.len());
        Ok(array(py, &[cells, matrix.len() / cells], matrix))
    }
}
