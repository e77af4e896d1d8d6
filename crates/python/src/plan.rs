//! A plan together with the wavenumbers and options of its sources.

use crate::bridge::{Doubt, array, doubt, exception, run};
use crate::grid::Grid;
use besselrot::{Error, Factor, Result, Source, Table};
use besselrot_plot::ImageFormat;
use besselrot_verify::{Claim, DEFAULT_COUNT};
use numpy::{
    PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::OnceLock;

/// The options that turn P into the weight w.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Weighting {
    k_power: f64,
    source_power: u32,
    smooth: f64,
    tails: String,
    interpolation: String,
}

impl Weighting {
    fn source(&self, k: &[f64], p: &[f64]) -> Result<Source> {
        Source::from_table(k, p)?
            .with_interpolation(self.interpolation.parse()?)?
            .with_tails(self.tails.parse()?)
            .with_k_power(self.k_power)?
            .with_source_power(self.source_power)?
            .with_smooth(self.smooth)
    }
}

/// The values, the warnings, and the explanation if it was asked for.
type Executed<'py> = (Bound<'py, PyArrayDyn<f64>>, Vec<Doubt>, Option<String>);

/// Everything about a table but the values of P.
#[pyclass(frozen, module = "besselrot._native")]
pub struct Plan {
    engine: besselrot::Plan,
    products: Vec<Vec<Factor>>,
    k: Vec<f64>,
    weighting: Weighting,
    /// The first source made, with which later ones share all that depends only on k.
    template: OnceLock<Source>,
    tol: f64,
}

#[pymethods]
impl Plan {
    /// `products` holds an order and a derivative for each of the grids.
    #[new]
    fn new(
        k: PyReadonlyArray1<'_, f64>,
        weighting: Weighting,
        products: Vec<Vec<(u32, u32)>>,
        batched: bool,
        grids: Vec<PyRef<'_, Grid>>,
        tol: f64,
    ) -> PyResult<Self> {
        let factor = |(&(order, derivative), grid): (&(u32, u32), &PyRef<Grid>)| {
            Factor::new(order, grid.0.clone())?.with_derivative(derivative)
        };
        let product = |product: &Vec<_>| product.iter().zip(&grids).map(factor).collect();
        let products: Result<Vec<Vec<Factor>>> = products.iter().map(product).collect();
        let products = products.map_err(exception)?;
        let engine = run(k.py(), 0, |_| match &products[..] {
            [product] if !batched => besselrot::Plan::new(product, tol),
            batch => besselrot::Plan::batch(batch, tol),
        })?;
        let k = k.to_vec()?;
        Ok(Self {
            engine,
            products,
            k,
            weighting,
            template: OnceLock::new(),
            tol,
        })
    }

    /// An error if no source can be made of the wavenumbers and the options.
    fn check(&self, py: Python<'_>) -> PyResult<()> {
        let flat = vec![1.0; self.k.len()];
        run(py, 0, |_| self.source(&flat).map(drop))
    }

    /// The shape of the table for one spectrum.
    #[getter]
    fn shape(&self) -> Vec<usize> {
        self.engine.shape().to_vec()
    }

    /// The table for one spectrum, or for each row of a matrix of them.
    fn execute<'py>(
        &self,
        p: PyReadonlyArrayDyn<'py, f64>,
        threads: usize,
        explain: bool,
    ) -> PyResult<Executed<'py>> {
        // Once the GIL is released, another thread may write to the caller's array.
        let (py, several, p) = (p.py(), p.ndim() > 1, p.to_vec()?);
        let table = run(py, threads, |control| match several {
            true => self.engine.execute_many(&self.sources(&p)?, control),
            false => (self.engine).execute_with(&self.source(&p)?, control),
        })?;
        let warnings = table.warnings().iter().map(doubt).collect();
        let explanation = explain.then(|| explanation(&table));
        let shape = table.shape().to_vec();
        Ok((
            array(py, &shape, table.into_values()),
            warnings,
            explanation,
        ))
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
        let (py, p, values) = (p.py(), p.to_vec()?, values.as_slice()?);
        let verdict = run(py, threads, |control| {
            let claim = Claim {
                sources: &self.sources(&p)?,
                products: &self.products,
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

impl Plan {
    fn source(&self, p: &[f64]) -> Result<Source> {
        // A source keeps its rows rising, so one from falling k would take p the wrong way round.
        if let Some(template) = self.template.get().filter(|s| s.k()[0] == self.k[0]) {
            return template.with_p(p);
        }
        let source = self.weighting.source(&self.k, p)?;
        self.template.get_or_init(|| source.clone());
        Ok(source)
    }

    fn sources(&self, p: &[f64]) -> Result<Vec<Source>> {
        let source = |(row, p)| match self.source(p) {
            Err(Error::Invalid(cause)) => Err(Error::Invalid(format!("spectrum {row}: {cause}"))),
            other => other,
        };
        p.chunks(self.k.len().max(1))
            .enumerate()
            .map(source)
            .collect()
    }
}

/// The planner's choices, and the tails, which the program records in its output's header.
fn explanation(table: &Table) -> String {
    let pair = |[low, high]: &[_; 2]| format!("{low} at low k and {high} at high k");
    let mut tails: Vec<String> = table.tails().iter().map(pair).collect();
    if tails.iter().all(|pair| *pair == tails[0]) {
        tails.truncate(1);
    }
    let choices = table.explanation().to_string();
    format!("{}\ntails: {}", choices.trim_end(), tails.join("; "))
}
