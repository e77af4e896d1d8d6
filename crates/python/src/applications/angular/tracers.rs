//! Terms, the background that makes them, and the plan of their spectra.

use crate::applications::{Finished, Settings, Spectra, finish, rows};
use crate::bridge::{array, exception, run};
use besselrot::Result;
use besselrot_cosmo::{self as cosmo, AngularChange, Population};
use numpy::{PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

type Array<'py> = Bound<'py, PyArrayDyn<f64>>;
type Vector<'py> = PyReadonlyArray1<'py, f64>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Term>()?;
    module.add_class::<Background>()?;
    module.add_class::<AngularPlan>()
}

fn vector(py: Python<'_>, values: Vec<f64>) -> Array<'_> {
    array(py, &[values.len()], values)
}

fn copies(vectors: &[Vector<'_>]) -> PyResult<Vec<Vec<f64>>> {
    vectors.iter().map(|row| Ok(row.to_vec()?)).collect()
}

fn optional(vector: Option<Vector<'_>>) -> PyResult<Option<Vec<f64>>> {
    Ok(vector.map(|vector| vector.to_vec()).transpose()?)
}

#[pyclass(frozen, module = "besselrot._native")]
struct Term(cosmo::Term);

#[pymethods]
impl Term {
    #[new]
    fn new(
        chi: Vector<'_>,
        values: Vector<'_>,
        is_shell: bool,
        derivative: u32,
        spin: u32,
        k_power: f64,
        convergence: bool,
    ) -> PyResult<Self> {
        let (chi, values) = (chi.as_slice()?, values.as_slice()?);
        let build = || -> Result<cosmo::Term> {
            let term = match (is_shell, chi, values) {
                (true, [at], [weight]) => cosmo::Term::shell(*at, *weight),
                _ => cosmo::Term::new(chi, values),
            }?;
            let term = term
                .with_derivative(derivative)?
                .with_spin(spin)?
                .with_k_power(k_power)?;
            if convergence {
                term.with_convergence()
            } else {
                Ok(term)
            }
        };
        build().map(Self).map_err(exception)
    }

    fn with_transfer(&self, transfer: PyReadonlyArray2<'_, f64>) -> PyResult<Self> {
        (self.0.clone().with_transfer(&rows(&transfer)))
            .map(Self)
            .map_err(exception)
    }

    fn rows<'py>(&self, py: Python<'py>) -> (Array<'py>, Array<'py>) {
        (vector(py, self.0.chi()), vector(py, self.0.values()))
    }

    fn sample<'py>(&self, chi: Vector<'py>) -> PyResult<Array<'py>> {
        let values = chi.as_slice()?.iter().map(|chi| self.0.at(*chi));
        Ok(vector(
            chi.py(),
            values.collect::<Result<_>>().map_err(exception)?,
        ))
    }
}

fn terms(terms: Result<Vec<cosmo::Term>>) -> PyResult<Vec<Term>> {
    Ok(terms.map_err(exception)?.into_iter().map(Term).collect())
}

/// The redshifts or the edges, n, whether that is a histogram, and the shift.
type Galaxies<'py> = (Vector<'py>, Vector<'py>, bool, f64);

fn population((z, n, is_histogram, shift): Galaxies<'_>) -> PyResult<Population> {
    let population = match is_histogram {
        true => Population::histogram(z.as_slice()?, n.as_slice()?),
        false => Population::new(z.as_slice()?, n.as_slice()?),
    };
    (population.and_then(|all| all.with_shift(shift))).map_err(exception)
}

#[pyclass(frozen, module = "besselrot._native")]
struct Background(cosmo::Background);

#[pymethods]
impl Background {
    #[new]
    fn new(
        z: Vector<'_>,
        chi: Vector<'_>,
        growth_rate: Option<Vector<'_>>,
        growth: Option<Vector<'_>>,
        omega_m: Option<f64>,
        hubble_distance: f64,
    ) -> PyResult<Self> {
        let mut all = cosmo::Background::new(z.as_slice()?, chi.as_slice()?).map_err(exception)?;
        if let Some(rate) = growth_rate {
            all = all.with_growth_rate(rate.as_slice()?).map_err(exception)?;
        }
        if let Some(growth) = growth {
            all = all.with_growth(growth.as_slice()?).map_err(exception)?;
        }
        if let Some(omega_m) = omega_m {
            all = all
                .with_matter(omega_m, hubble_distance)
                .map_err(exception)?;
        }
        Ok(Self(all))
    }

    fn distance<'py>(&self, z: Vector<'py>) -> PyResult<Array<'py>> {
        let chi = z.as_slice()?.iter().map(|z| self.0.distance(*z));
        Ok(vector(
            z.py(),
            chi.collect::<Result<_>>().map_err(exception)?,
        ))
    }

    fn number_counts(
        &self,
        galaxies: Galaxies<'_>,
        bias: Vector<'_>,
        distortion: bool,
        slope: Option<Vector<'_>>,
    ) -> PyResult<Vec<Term>> {
        let (galaxies, slope) = (population(galaxies)?, optional(slope)?);
        terms((self.0).number_counts(&galaxies, bias.as_slice()?, distortion, slope.as_deref()))
    }

    fn shear(&self, galaxies: Galaxies<'_>) -> PyResult<Vec<Term>> {
        terms(self.0.shear(&population(galaxies)?))
    }

    fn alignment(&self, galaxies: Galaxies<'_>, amplitude: Vector<'_>) -> PyResult<Vec<Term>> {
        terms(
            self.0
                .alignment(&population(galaxies)?, amplitude.as_slice()?),
        )
    }

    fn cmb_lensing(&self, source: f64, z_max: Option<f64>) -> PyResult<Vec<Term>> {
        terms(self.0.cmb_lensing(source, z_max))
    }
}

fn interpolated(
    tracers: &[Vec<PyRef<'_, Term>>],
    interpolation: &str,
) -> PyResult<Vec<Vec<cosmo::Term>>> {
    let interpolation = interpolation.parse().map_err(exception)?;
    let term = |term: &PyRef<'_, Term>| term.0.clone().with_interpolation(interpolation);
    let tracers = tracers.iter().map(|terms| terms.iter().map(term).collect());
    tracers.collect::<Result<_>>().map_err(exception)
}

#[pyclass(frozen, module = "besselrot._native")]
struct AngularPlan {
    plan: cosmo::AngularPlan,
    ell: Vec<u32>,
}

impl AngularPlan {
    fn of(&self, plan: cosmo::AngularPlan) -> Self {
        let ell = self.ell.clone();
        Self { plan, ell }
    }
}

#[pymethods]
impl AngularPlan {
    #[new]
    fn new(
        ell: Vec<u32>,
        tracers: Vec<Vec<PyRef<'_, Term>>>,
        chi: Option<Vector<'_>>,
        interpolation: &str,
        tol: f64,
    ) -> PyResult<Self> {
        let (chi, tracers) = (optional(chi)?, interpolated(&tracers, interpolation)?);
        let plan =
            cosmo::AngularPlan::new(&ell, &tracers, chi.as_deref(), tol).map_err(exception)?;
        Ok(Self { plan, ell })
    }

    fn with_fiducial(&self, py: Python<'_>, spectra: &Spectra, threads: usize) -> PyResult<Self> {
        let plan = run(py, threads, |control| {
            self.plan.clone().with_fiducial(&spectra.0, control)
        });
        Ok(self.of(plan?))
    }

    fn values<'py>(&self, py: Python<'py>) -> Vec<Array<'py>> {
        let terms = self.plan.tracers().iter().flatten();
        terms.map(|term| vector(py, term.values())).collect()
    }

    fn with_values(&self, values: Vec<Vector<'_>>) -> PyResult<Self> {
        Ok(self.of(self
            .plan
            .with_values(&copies(&values)?)
            .map_err(exception)?))
    }

    fn moved(
        &self,
        tracers: Vec<Vec<PyRef<'_, Term>>>,
        chi: Option<Vector<'_>>,
        interpolation: &str,
    ) -> PyResult<Self> {
        let (chi, tracers) = (optional(chi)?, interpolated(&tracers, interpolation)?);
        let plan = self.plan.moved(&tracers, chi.as_deref());
        Ok(self.of(plan.map_err(exception)?))
    }

    fn execute<'py>(
        &self,
        py: Python<'py>,
        spectra: &Spectra,
        settings: Settings,
    ) -> PyResult<Finished<'py>> {
        let result = run(py, settings.0, |control| {
            self.plan.execute(&spectra.0, control)
        })?;
        finish(py, result, settings.1, |values| {
            besselrot_plot::of_angular(&self.ell, self.plan.shape()[1], values)
        })
    }

    fn covers(&self, py: Python<'_>, spectra: &Spectra, threads: usize) -> PyResult<bool> {
        run(py, threads, |control| self.plan.covers(&spectra.0, control))
    }

    fn jvp<'py>(
        &self,
        spectra: &Spectra,
        dp: PyReadonlyArray2<'py, f64>,
        dvalues: Vec<Vector<'py>>,
        threads: usize,
    ) -> PyResult<Array<'py>> {
        let (power, values) = (rows(&dp), copies(&dvalues)?);
        let change = AngularChange { power, values };
        let found = run(dp.py(), threads, |control| {
            self.plan.jvp(&spectra.0, &change, control)
        })?;
        Ok(array(dp.py(), &self.plan.shape(), found))
    }

    fn vjp<'py>(
        &self,
        spectra: &Spectra,
        weights: Vector<'py>,
        with_values: bool,
        threads: usize,
    ) -> PyResult<(Array<'py>, Vec<Array<'py>>)> {
        let (py, weights) = (weights.py(), weights.to_vec()?);
        let found = run(py, threads, |control| {
            self.plan.vjp(&spectra.0, &weights, with_values, control)
        })?;
        let shape = [found.power.len(), found.power[0].len()];
        let values = found
            .values
            .into_iter()
            .map(|row| vector(py, row))
            .collect();
        Ok((array(py, &shape, found.power.concat()), values))
    }
}
