//! The building blocks, on flat arrays. `_blocks.py` gives them their shapes.

use crate::errors::{invalid, refused};
use besselrot_harness::blocks::{self, Filon, Rule, check_size};
use besselrot_harness::schemes::Request;
use besselrot_harness::{Refusal, Run, Weight};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::cell::RefCell;
use std::time::{Duration, Instant};

type Given<'py> = PyReadonlyArray1<'py, f64>;
type Array<'py> = Bound<'py, PyArray1<f64>>;

/// A block's own deadline. The harness stops a function that is out of time between two blocks.
const ENDLESS: Duration = Duration::from_secs(1 << 24);

fn failed(reason: impl Into<String>) -> PyErr {
    refused(Refusal::Failed(reason.into()))
}

fn endless() -> Run {
    Run::until(Instant::now() + ENDLESS)
}

fn weigh<'py>(weight: &Weight, k: &Given<'py>) -> PyResult<Array<'py>> {
    let value = |k: &f64| match *k > 0.0 && k.is_finite() {
        true => Ok(weight.value(*k)),
        false => Err(failed(format!("k must be positive and finite, not {k}"))),
    };
    let values: PyResult<Vec<f64>> = k.as_array().iter().map(value).collect();
    Ok(values?.into_pyarray(k.py()))
}

/// The rows that `row` gives for each u, end to end. Ctrl-C is heeded between them.
fn rows<'py>(u: &Given<'py>, mut row: impl FnMut(f64) -> Vec<f64>) -> PyResult<Array<'py>> {
    let mut all = Vec::new();
    for &frequency in u.as_array() {
        if !(frequency >= 0.0 && frequency.is_finite()) {
            let cause = format!("u must be finite and not negative, not {frequency}");
            return Err(failed(cause));
        }
        u.py().check_signals()?;
        all.extend(row(frequency));
    }
    Ok(all.into_pyarray(u.py()))
}

#[pyclass(frozen, module = "besselrot_harness._native")]
pub struct Problem(pub besselrot_harness::Problem);

#[pymethods]
impl Problem {
    /// From a request, as a program reads it.
    #[new]
    fn new(request: &str) -> PyResult<Self> {
        let problem = Request::parse(request).and_then(|request| request.problem());
        let problem = problem.map_err(invalid)?;
        blocks::check_plain(&problem).map_err(refused)?;
        Ok(Self(problem))
    }

    /// The fields of its `Case`.
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (source, factors, fields) = (self.0.source(), self.0.factors(), PyDict::new(py));
        let grids = factors.iter().map(|f| f.grid().radii().into_pyarray(py));
        fields.set_item("k", source.k().to_pyarray(py))?;
        fields.set_item("p", source.p().to_pyarray(py))?;
        fields.set_item("ell", Vec::from_iter(factors.iter().map(|f| f.order())))?;
        fields.set_item("r", Vec::from_iter(grids))?;
        fields.set_item("k_power", source.k_power())?;
        fields.set_item("source_power", source.source_power())?;
        fields.set_item("smooth", source.smooth())?;
        fields.set_item("tails", source.tails().to_string())?;
        fields.set_item("tol", self.0.tol())?;
        fields.set_item("breaks", source.breaks().to_vec())?;
        Ok(fields)
    }

    /// w at the greatest radii. Only where a radius is 0 can `auto` choose other tails.
    fn weight<'py>(&self, k: Given<'py>) -> PyResult<Array<'py>> {
        let positive = |radii: Vec<f64>| radii.iter().position(|r| *r > 0.0).unwrap_or(0);
        let factors = self.0.factors().iter();
        let index = Vec::from_iter(factors.map(|factor| positive(factor.grid().radii())));
        let weight = self.0.weight_at(&index);
        weigh(&weight.map_err(|error| refused(error.into()))?, &k)
    }

    fn tabulate<'py>(&self, table: &Bound<'py, PyAny>) -> PyResult<Array<'py>> {
        let mut raised = None;
        let values = blocks::tabulate(&self.0, |product| {
            let part = || -> PyResult<_> {
                let part = table.call1((Product::new(product),))?;
                Ok(part.extract::<Given<'_>>()?.as_array().to_vec())
            };
            part().map_err(|error| {
                raised = Some(error);
                Refusal::Failed(String::new())
            })
        });
        let values = values.map_err(|refusal| raised.unwrap_or_else(|| refused(refusal)))?;
        Ok(values.into_pyarray(table.py()))
    }
}

#[pyclass(frozen, module = "besselrot_harness._native")]
pub struct Product {
    product: blocks::Product,
    frequencies: std::sync::OnceLock<Vec<f64>>,
}

impl Product {
    fn new(product: &blocks::Product) -> Self {
        Self {
            product: product.clone(),
            frequencies: Default::default(),
        }
    }

    fn distinct(&self) -> &[f64] {
        self.frequencies.get_or_init(|| self.product.frequencies())
    }

    /// Filon's rule for the weight that a Python function gives, which is called once.
    fn filon_of(&self, lo: f64, hi: f64, weight: &Bound<'_, PyAny>) -> PyResult<Filon> {
        let nodes = RefCell::new(Vec::new());
        let note = |k: f64| {
            nodes.borrow_mut().push(k);
            0.0
        };
        Filon::of(&self.product, lo, hi, note).map_err(refused)?;
        let values = weight.call1((nodes.into_inner().into_pyarray(weight.py()),))?;
        let values = RefCell::new(
            values
                .extract::<Given<'_>>()?
                .as_array()
                .to_vec()
                .into_iter(),
        );
        let next = |_| values.borrow_mut().next().unwrap_or(f64::NAN);
        Filon::of(&self.product, lo, hi, next).map_err(refused)
    }
}

fn rule_of(k: &Given<'_>, weights: &Given<'_>) -> Rule {
    let nodes = k.as_array().into_iter().zip(weights.as_array());
    Rule::new(nodes.map(|(k, weight)| (*k, *weight)).collect())
}

#[pymethods]
impl Product {
    fn orders(&self) -> Vec<u32> {
        self.product.orders().to_vec()
    }

    fn grids<'py>(&self, py: Python<'py>) -> Vec<Array<'py>> {
        Vec::from_iter(self.product.grids().iter().map(|r| r.to_pyarray(py)))
    }

    fn range(&self) -> (f64, f64) {
        self.product.range()
    }

    fn frequencies<'py>(&self, py: Python<'py>) -> Array<'py> {
        self.distinct().to_pyarray(py)
    }

    /// Each power q, with φ_q in quarter turns.
    fn powers(&self) -> Vec<(i32, usize)> {
        let terms = self.product.terms();
        terms.powers().map(|q| (q, terms.turns(q))).collect()
    }

    fn weight<'py>(&self, k: Given<'py>) -> PyResult<Array<'py>> {
        weigh(self.product.weight(), &k)
    }

    /// The frequency and the amplitudes of each wave of each value.
    fn waves<'py>(&self, py: Python<'py>) -> PyResult<(Array<'py>, Array<'py>)> {
        let (product, terms) = (&self.product, self.product.terms());
        let each = terms.powers().count() << (product.orders().len() - 1);
        check_size(product.size() as f64 * each as f64).map_err(refused)?;
        let (mut frequencies, mut amplitudes) = (Vec::new(), Vec::new());
        for wave in product.points().flat_map(|radii| terms.waves(&radii)) {
            frequencies.push(wave.frequency);
            amplitudes.extend(wave.amplitudes);
        }
        Ok((frequencies.into_pyarray(py), amplitudes.into_pyarray(py)))
    }

    fn transforms<'py>(
        &self,
        lo: f64,
        hi: f64,
        u: Given<'py>,
        weight: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Array<'py>> {
        let (first, last) = self.product.range();
        let is_endless = hi.min(last).is_infinite();
        let filon = match weight {
            Some(_) if is_endless => {
                let cause = "a weight of its own needs a band that ends, and this tail does not";
                return Err(refused(Refusal::Declined(cause.into())));
            }
            Some(weight) if lo.max(first) < hi.min(last) && !lo.is_nan() && !hi.is_nan() => {
                self.filon_of(lo.max(first), hi.min(last), &weight)?
            }
            _ => Filon::new(&self.product, lo, hi).map_err(refused)?,
        };
        let distinct = self.distinct();
        let least = distinct
            .iter()
            .find(|u| **u > 0.0)
            .unwrap_or(&f64::INFINITY);
        let is_slow = |u: &&f64| *u < least && **u != distinct[0];
        if let Some(slow) = u.as_array().iter().find(is_slow).filter(|_| is_endless) {
            return Err(failed(format!(
                "on a band with no end, u = {slow} is below the product's own frequencies"
            )));
        }
        rows(&u, |u| filon.transforms(u))
    }

    /// From a row of transforms for each of its frequencies.
    fn assemble<'py>(&self, transforms: Given<'py>) -> PyResult<Array<'py>> {
        let (distinct, width) = (self.distinct(), self.product.terms().powers().count());
        let all = transforms.as_slice()?;
        let row = |u: f64| {
            let row = all
                .chunks(width)
                .nth(distinct.partition_point(|own| *own < u));
            row.unwrap_or_default().to_vec()
        };
        let values = self.product.assemble(&endless(), row).map_err(refused)?;
        Ok(values.into_pyarray(transforms.py()))
    }

    fn fitted_rule<'py>(
        &self,
        py: Python<'py>,
        lo: f64,
        hi: f64,
        frequency: f64,
    ) -> PyResult<(Array<'py>, Array<'py>)> {
        let rule = Rule::fitted(&self.product, lo, hi, frequency).map_err(refused)?;
        let (k, weights): (Vec<f64>, Vec<f64>) = rule.nodes().iter().copied().unzip();
        Ok((k.into_pyarray(py), weights.into_pyarray(py)))
    }

    fn rule_transforms<'py>(
        &self,
        k: Given<'py>,
        weights: Given<'py>,
        u: Given<'py>,
    ) -> PyResult<Array<'py>> {
        let rule = rule_of(&k, &weights);
        rows(&u, |u| rule.transforms(self.product.terms(), u))
    }

    fn rule_direct<'py>(&self, k: Given<'py>, weights: Given<'py>) -> PyResult<Array<'py>> {
        let values = rule_of(&k, &weights).direct(&self.product, &endless());
        Ok(values.map_err(refused)?.into_pyarray(k.py()))
    }

    fn bits_lost<'py>(&self, k_min: f64, scales: Given<'py>) -> Array<'py> {
        let (weight, orders) = (self.product.weight(), self.product.orders());
        let points = self.product.points().zip(scales.as_array());
        let lost = points.map(|(r, scale)| blocks::bits_lost(weight, orders, &r, k_min, *scale));
        Vec::from_iter(lost).into_pyarray(scales.py())
    }
}

#[pyfunction]
pub fn spherical_j<'py>(order: u16, x: Given<'py>) -> Array<'py> {
    let value = |x: &f64| {
        let is_odd = *x < 0.0 && order % 2 == 1;
        blocks::spherical_j(order.into(), x.abs()) * if is_odd { -1.0 } else { 1.0 }
    };
    Vec::from_iter(x.as_array().iter().map(value)).into_pyarray(x.py())
}
