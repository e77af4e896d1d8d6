//! A plan together with the wavenumbers and options of its sources.

use crate::bridge::{Doubt, array, doubt, exception, run};
use crate::grid::Grid;
use crate::spectra::{Spectra, Weighting};
use besselrot::limits::check_memory;
use besselrot::{Control, Factor, Geometry, Linear, Result, Source, Table, limits};
use besselrot_plot::ImageFormat;
use besselrot_verify::{Claim, DEFAULT_COUNT};
use numpy::{
    PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use std::borrow::Cow;
use std::path::PathBuf;

/// Keeping a schedule costs about one product more than streaming it, and pays from this many on.
const KEEP_FROM: usize = 3;

/// The values, the warnings, and the explanation if it was asked for.
type Executed<'py> = (Bound<'py, PyArrayDyn<f64>>, Vec<Doubt>, Option<String>);

/// The products, whether they make a batch, and whether they are cylindrical. Each is a k-power, and
/// an order and a derivative for each grid.
type Kinds = (Vec<(f64, Vec<(u32, u32)>)>, bool, bool);

/// Everything about a table but the values of P.
#[pyclass(frozen, module = "besselrot._native")]
pub struct Plan {
    engine: besselrot::Plan,
    products: Vec<Vec<Factor>>,
    k_powers: Vec<f64>,
    spectra: Spectra,
    tol: f64,
}

#[pymethods]
impl Plan {
    #[new]
    fn new(
        k: PyReadonlyArray1<'_, f64>,
        weighting: Weighting,
        kinds: Kinds,
        grids: Vec<PyRef<'_, Grid>>,
        tol: Option<f64>,
        fiducial: Option<PyReadonlyArray1<'_, f64>>,
    ) -> PyResult<Self> {
        let (products, batched, cylindrical) = kinds;
        let (k_powers, products): (Vec<f64>, Vec<_>) = products.into_iter().unzip();
        let factor = |(&(order, derivative), grid): (&(u32, u32), &PyRef<Grid>)| {
            Factor::new(order, grid.0.clone())?
                .with_geometry(Geometry::cylindrical_if(cylindrical))
                .with_derivative(derivative)
        };
        let product = |product: &Vec<_>| product.iter().zip(&grids).map(factor).collect();
        let products: Result<Vec<Vec<Factor>>> = products.iter().map(product).collect();
        let products = products.map_err(exception)?;
        let fiducial = fiducial.map(|p| p.to_vec()).transpose()?;
        let spectra = Spectra::new(k.to_vec()?, weighting, fiducial.is_some());
        let engine = run(k.py(), 0, |control| {
            let plan = match &products[..] {
                [product] if !batched => besselrot::Plan::new(product, tol),
                batch => besselrot::Plan::batch(batch, tol),
            }?
            .with_k_powers(&k_powers)?;
            let Some(p) = &fiducial else { return Ok(plan) };
            spectra.check()?;
            let source = spectra.source(p).map_err(|error| match error {
                besselrot::Error::Invalid(cause) => {
                    besselrot::Error::Invalid(format!("fiducial: {cause}"))
                }
                other => other,
            })?;
            plan.with_fiducials(&[source], control)
        })?;
        Ok(Self {
            engine,
            products,
            k_powers,
            spectra,
            tol: tol.unwrap_or(limits::DEFAULT_TOL),
        })
    }

    /// An error if no source can be made of the wavenumbers and the options.
    fn check(&self, py: Python<'_>) -> PyResult<()> {
        run(py, 0, |_| self.spectra.check())
    }

    /// The shape of the table for one spectrum.
    #[getter]
    fn shape(&self) -> Vec<usize> {
        self.engine.shape().to_vec()
    }

    /// The table for one spectrum, or for each row of a matrix of them. It goes to `out` if given.
    fn execute<'py>(
        &self,
        p: PyReadonlyArrayDyn<'py, f64>,
        threads: usize,
        explain: bool,
        out: Option<Bound<'py, PyArrayDyn<f64>>>,
    ) -> PyResult<Executed<'py>> {
        let (py, several, values) = (p.py(), p.ndim() > 1, copied(&p)?);
        drop(p);
        let mut borrowed = out.as_ref().map(|out| out.try_readwrite()).transpose()?;
        let place = borrowed
            .as_mut()
            .map(|out| out.as_slice_mut())
            .transpose()?;
        let (table, explanation) = run(py, threads, |control| {
            let sources = self.spectra.sources(&values, several, control)?;
            let table = self.engine.execute_into(&sources, place, control)?;
            let explanation = explain.then(|| explanation(&table, &sources));
            Ok((table, explanation))
        })?;
        drop(borrowed);
        let warnings = table.warnings().iter().map(doubt).collect();
        let shape = table.shape()[usize::from(!several)..].to_vec();
        let values = out.unwrap_or_else(|| array(py, &shape, table.into_values()));
        Ok((values, warnings, explanation))
    }

    /// Whether the fiducial covers the spectrum, or each row of a matrix of them.
    fn covers(&self, p: PyReadonlyArrayDyn<'_, f64>, threads: usize) -> PyResult<Vec<bool>> {
        let (py, several, p) = (p.py(), p.ndim() > 1, copied(&p)?);
        run(py, threads, |control| {
            let sources = self.spectra.sources(&p, several, control)?;
            Ok(sources
                .iter()
                .map(|source| self.engine.covers(source))
                .collect())
        })
    }

    /// The derivative along each row of `dp`, flat.
    fn jvp<'py>(
        &self,
        p: PyReadonlyArrayDyn<'py, f64>,
        dp: PyReadonlyArrayDyn<'py, f64>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let sizes = [self.spectra.rows(), self.engine.shape().iter().product()];
        self.products_with(p, dp, sizes, threads, &|linear, dp, control| {
            Ok(linear
                .jvp(&[&self.spectra.rising(dp)], control)?
                .into_values())
        })
    }

    /// The gradient for each table of `weights`, flat.
    fn vjp<'py>(
        &self,
        p: PyReadonlyArrayDyn<'py, f64>,
        weights: PyReadonlyArrayDyn<'py, f64>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let sizes = [self.engine.shape().iter().product(), self.spectra.rows()];
        self.products_with(p, weights, sizes, threads, &|linear, weights, control| {
            Ok(self
                .spectra
                .rising(&linear.vjp(weights, control)?[0])
                .into_owned())
        })
    }

    /// The table as a linear map of the rows.
    fn matrix<'py>(
        &self,
        py: Python<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let rows = self.spectra.rows();
        let matrix = run(py, threads, |control| {
            let like = self.spectra.source(&vec![1.0; rows])?;
            let mut matrix = self.engine.matrix(&like, control)?;
            for row in matrix.chunks_mut(rows) {
                if let Cow::Owned(turned) = self.spectra.rising(row) {
                    row.copy_from_slice(&turned);
                }
            }
            Ok(matrix)
        })?;
        Ok(array(py, &[self.engine.shape(), &[rows]].concat(), matrix))
    }

    /// What the oracle says of sampled `values`, which `execute` made of `p`.
    fn verify(
        &self,
        p: PyReadonlyArrayDyn<'_, f64>,
        values: PyReadonlyArrayDyn<'_, f64>,
        count: Option<usize>,
        threads: usize,
    ) -> PyResult<String> {
        // No other thread can write to the values, which the caller has not yet been given.
        let (py, several, p, values) = (p.py(), p.ndim() > 1, copied(&p)?, values.as_slice()?);
        let verdict = run(py, threads, |control| {
            let claim = Claim {
                sources: &self.spectra.sources(&p, several, control)?,
                products: &self.products,
                k_powers: &self.k_powers,
                tol: self.tol,
                values,
            };
            claim.verify(count.unwrap_or(DEFAULT_COUNT), control)
        })?;
        Ok(verdict.to_string())
    }

    /// The bytes of a figure of one spectrum's table, in the format that `name` asks for.
    fn plot(&self, values: PyReadonlyArrayDyn<'_, f64>, name: PathBuf) -> PyResult<Vec<u8>> {
        let figure = besselrot_plot::of_products(&self.products, values.as_slice()?);
        run(values.py(), 0, |_| figure.render(ImageFormat::of(&name)?))
    }
}

/// A derivative, or its transpose, times one vector.
type Product<'a> = &'a (dyn Fn(&Linear<'_>, &[f64], Control<'_>) -> Result<Vec<f64>> + Sync);

impl Plan {
    /// The product for each of the `vectors`: at the one spectrum, or at the spectrum in its own row.
    /// A vector and its product have these sizes.
    fn products_with<'py>(
        &self,
        p: PyReadonlyArrayDyn<'py, f64>,
        vectors: PyReadonlyArrayDyn<'py, f64>,
        [given, made]: [usize; 2],
        threads: usize,
        product: Product<'_>,
    ) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        // The vectors can be as large as the table, so they are read in place, as NumPy would.
        let (py, several, p, vectors) = (p.py(), p.ndim() > 1, copied(&p)?, vectors.as_slice()?);
        let values = run(py, threads, |control| {
            let total = limits::count_values([vectors.len() / given, made])?;
            check_memory(8.0 * total as f64, "the result", "use a smaller batch")?;
            let (sources, mut all) = (self.spectra.sources(&p, several, control)?, Vec::new());
            for (source, vectors) in sources
                .chunks(1)
                .zip(vectors.chunks(vectors.len() / sources.len()))
            {
                let mut linear = self.engine.linear(source, None, control)?;
                if vectors.len() >= KEEP_FROM * given {
                    linear.keep(control)?;
                }
                for vector in vectors.chunks(given) {
                    let values = product(&linear, vector, control)?;
                    if values.len() == total {
                        return Ok(values);
                    }
                    all.reserve_exact(total - all.len());
                    all.extend(values);
                }
            }
            Ok(all)
        })?;
        Ok(array(py, &[values.len()], values))
    }
}

/// Once the GIL is released, another thread may write to the caller's array.
fn copied(p: &PyReadonlyArrayDyn<'_, f64>) -> PyResult<Vec<f64>> {
    crate::bridge::check_memory(8.0 * p.len() as f64, "a copy of p")?;
    Ok(p.to_vec()?)
}

/// The planner's choices, and the tails, which the program records in its output's header.
fn explanation(table: &Table, sources: &[Source]) -> String {
    let choices = table.explanation().to_string();
    format!(
        "{}\ntails: {}",
        choices.trim_end(),
        table.describe_tails(sources)
    )
}
