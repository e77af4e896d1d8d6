//! The multipoles of the correlation function.

use super::{Finished, Settings, Spectra, doubt_of, finish};
use crate::bridge::{Doubt, array, check_memory, run};
use crate::grid::Grid;
use besselrot::{Control, Error, Result};
use besselrot_cosmo::Warning;
use besselrot_plot::{ImageFormat, of_correlation};
use numpy::{PyArray2, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use std::path::PathBuf;

/// The spectra of a batch in one task: about as long as it takes to wake a thread.
const TOGETHER: usize = 16;

type Array<'py> = Bound<'py, PyArrayDyn<f64>>;
/// One ξ, and its warnings.
type Found<'py> = (Bound<'py, PyArray2<f64>>, Vec<Doubt>);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<CorrelationPlan>()?;
    module.add_function(wrap_pyfunction!(correlation, module)?)
}

#[pyfunction]
fn correlation<'py>(
    py: Python<'py>,
    poles: &Spectra,
    ell: Vec<u32>,
    grid: &Grid,
    tol: f64,
    settings: Settings,
) -> PyResult<Finished<'py>> {
    let (threads, plot) = settings;
    let output = run(py, threads, |control| {
        besselrot_cosmo::correlation(&poles.0, &ell, &grid.0, tol, control)
    })?;
    finish(py, output, plot, |xi| {
        of_correlation(&ell, &grid.0.radii(), xi)
    })
}

/// Its arrays have k rising. They are read in place, as NumPy would: a copy would be a tenth of a call.
#[pyclass(frozen, module = "besselrot._native")]
struct CorrelationPlan {
    plan: besselrot_cosmo::CorrelationPlan,
    ell: Vec<u32>,
    radii: Vec<f64>,
    rows: usize,
    threads: usize,
}

#[pymethods]
impl CorrelationPlan {
    #[new]
    fn new(
        py: Python<'_>,
        like: &Spectra,
        ell: Vec<u32>,
        grid: &Grid,
        tol: f64,
        threads: usize,
    ) -> PyResult<Self> {
        let plan = run(py, threads, |control| {
            besselrot_cosmo::CorrelationPlan::new(&like.0[0], &ell, &grid.0, tol, control)
        })?;
        Ok(Self {
            plan,
            ell,
            radii: grid.0.radii(),
            rows: like.0[0].k().len(),
            threads,
        })
    }

    /// ξ for one set of poles, or None unless they are a plain array of float64 in the plan's shape
    /// and in C order. The `numpy` crate's records of borrowed arrays and of memory that it takes
    /// over would be a tenth of this call.
    fn execute_plain<'py>(&self, poles: &Bound<'py, PyAny>) -> PyResult<Option<Found<'py>>> {
        let (py, orders) = (poles.py(), self.ell.len());
        let poles = poles.cast_exact::<PyArray2<f64>>().ok();
        let poles = poles.filter(|p| p.shape() == [orders, self.rows] && p.is_c_contiguous());
        // SAFETY: the poles are only read, as NumPy would read them.
        let Some(Ok(poles)) = poles.map(|poles| unsafe { poles.as_slice() }) else {
            return Ok(None);
        };
        let xi = PyArray2::zeros(py, [orders, self.radii.len()], false);
        // SAFETY: nothing else has seen this array.
        let place = unsafe { xi.as_slice_mut()? };
        let warnings = run(py, self.threads, |control| {
            self.plan.execute_into(poles, place, control)
        })?;
        Ok(Some((xi, warnings.iter().map(doubt_of).collect())))
    }

    /// ξ for each set of poles along a leading axis.
    fn execute<'py>(
        &self,
        poles: PyReadonlyArrayDyn<'py, f64>,
    ) -> PyResult<(Array<'py>, Vec<Doubt>)> {
        let (py, values) = (poles.py(), poles.as_slice()?);
        let shape = [&poles.shape()[..1], self.plan.shape()].concat();
        let outputs = self.batch(py, &shape, |member, control| {
            self.plan.execute(self.member(values, member), control)
        })?;
        let mut warnings = Vec::new();
        for warning in outputs.iter().flat_map(|output| output.warnings()) {
            if let Warning::Integral(warning) = warning {
                warning.clone().join(&mut warnings);
            }
        }
        let values = outputs.into_iter().flat_map(|output| output.into_values());
        let doubts = warnings.iter().map(crate::bridge::doubt).collect();
        Ok((array(py, &shape, values.collect()), doubts))
    }

    /// The derivative along each member of `dp`, at the one set of poles or at its own.
    fn jvp<'py>(
        &self,
        poles: PyReadonlyArrayDyn<'py, f64>,
        dp: PyReadonlyArrayDyn<'py, f64>,
    ) -> PyResult<Array<'py>> {
        let (py, poles, dp) = (poles.py(), poles.as_slice()?, dp.as_slice()?);
        let shape = [
            dp.len() / self.rows / self.ell.len(),
            self.ell.len(),
            self.radii.len(),
        ];
        let found = self.batch(py, &shape, |member, control| {
            let (poles, dp) = (self.member(poles, member), self.member(dp, member));
            Ok(self.plan.jvp(poles, dp, control)?.into_values())
        })?;
        Ok(array(py, &shape, found.concat()))
    }

    /// The gradient for each member of `weights`, likewise.
    fn vjp<'py>(
        &self,
        poles: PyReadonlyArrayDyn<'py, f64>,
        weights: PyReadonlyArrayDyn<'py, f64>,
    ) -> PyResult<Array<'py>> {
        let (py, poles, weights) = (poles.py(), poles.as_slice()?, weights.as_slice()?);
        let each = self.ell.len() * self.radii.len();
        let shape = [weights.len() / each, self.ell.len(), self.rows];
        let found = self.batch(py, &shape, |member, control| {
            let weights = &weights[member * each..][..each];
            self.plan.vjp(self.member(poles, member), weights, control)
        })?;
        Ok(array(py, &shape, found.concat()))
    }

    fn matrix<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        let matrix = run(py, self.threads, |control| self.plan.matrix(control))?;
        Ok(array(
            py,
            &[self.plan.shape(), &[self.rows]].concat(),
            matrix,
        ))
    }

    /// The bytes of a figure of one ξ, in the format that `name` asks for.
    fn plot(&self, values: PyReadonlyArrayDyn<'_, f64>, name: PathBuf) -> PyResult<Vec<u8>> {
        let figure = of_correlation(&self.ell, &self.radii, values.as_slice()?);
        run(values.py(), 1, |_| figure.render(ImageFormat::of(&name)?))
    }
}

impl CorrelationPlan {
    /// One member of a batch of poles. A batch of one is shared by all.
    fn member<'a>(&self, all: &'a [f64], member: usize) -> &'a [f64] {
        let each = self.ell.len() * self.rows;
        &all[member * each % all.len()..][..each]
    }

    /// The result of `task` for each member of a batch, which together will have this shape.
    fn batch<T: Send + Sync>(
        &self,
        py: Python<'_>,
        shape: &[usize],
        task: impl Fn(usize, Control<'_>) -> Result<T> + Sync,
    ) -> PyResult<Vec<T>> {
        check_memory(16.0 * shape.iter().product::<usize>() as f64, "the result")?;
        let named = |member: usize| match task(member, Control::default().with_threads(1)) {
            Err(Error::Invalid(cause)) if shape[0] > 1 => Err(Error::Invalid(format!(
                "member {member} of the batch: {cause}"
            ))),
            other => other,
        };
        let chunk = |index: usize| -> Result<Vec<T>> {
            (index * TOGETHER..shape[0])
                .take(TOGETHER)
                .map(named)
                .collect()
        };
        let chunks = run(py, self.threads, |control| {
            control.map(shape[0].div_ceil(TOGETHER), chunk)
        })?;
        Ok(chunks.into_iter().flatten().collect())
    }
}
