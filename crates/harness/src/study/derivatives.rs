//! Derivatives with respect to P, against the oracle's integral of the change in the weight.

use crate::Sample;
use crate::cases::truth::spread_picks;
use crate::measure::combinations;
use anyhow::Result;
use besselrot::{Control, Plan, Problem, Source};

/// A derivative's error is promised to be within this many tolerances, times max |dp/p|.
pub const ALLOWANCE: f64 = 10.0;

/// How a sampler's next spectrum might differ from this one: a new amplitude, a tilt, a swell around
/// the middle of the table, and acoustic wiggles if the table reaches them. The largest |dp/p| is 1.
pub fn direction(source: &Source) -> Vec<f64> {
    let k = source.k();
    let (middle, span) = ((k[0] * k[k.len() - 1]).sqrt(), (k[k.len() - 1] / k[0]).ln());
    let ratio = |k: &f64| {
        let (t, wiggles) = (
            (k / middle).ln() / span,
            (105.0 * k).sin() * (-25.0 * k * k).exp(),
        );
        0.3 + t + 0.5 * (-40.0 * t * t).exp() + 0.05 * wiggles
    };
    let largest = k.iter().map(|k| ratio(k).abs()).fold(0.0, f64::max);
    let rows = k.iter().zip(source.p());
    rows.map(|(k, p)| p * ratio(k) / largest).collect()
}

/// A fiducial for this source: a step away from it, in amplitude and in tilt.
pub fn fiducial(source: &Source) -> Result<Source> {
    let rows = source.k().iter().zip(source.p());
    let p: Vec<f64> = rows.map(|(k, p)| 0.8 * p * k.powf(-0.02)).collect();
    Ok(source.with_p(&p)?)
}

/// Σ aᵢ bᵢ.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Weights that pick out one value of a table.
pub fn one_hot(length: usize, at: usize) -> Vec<f64> {
    (0..length).map(|i| f64::from(u8::from(i == at))).collect()
}

/// The derivative of a table along its source's [`direction`], at some of its values.
#[derive(Clone)]
pub struct Derivative {
    pub problem: Problem,
    pub dp: Vec<f64>,
    positions: Vec<usize>,
}

impl Derivative {
    /// At `per_axis` radii of each factor.
    pub fn new(problem: Problem, per_axis: usize) -> Self {
        let shape = problem.shape();
        let position =
            |index: &Vec<usize>| index.iter().zip(&shape).fold(0, |at, (i, n)| at * n + i);
        let indices = combinations(&spread_picks(&problem, per_axis));
        Self {
            positions: indices.iter().map(position).collect(),
            dp: direction(problem.source()),
            problem,
        }
    }

    /// The oracle's derivatives, each with the scale of its value.
    pub fn truth(&self) -> Result<Vec<Sample>> {
        let found = besselrot_romberg::derivatives(&self.problem, &self.dp, &self.positions)?;
        Ok(found.into_iter().map(Sample::from).collect())
    }

    /// A plan for the table, with or without a [`fiducial`].
    pub fn plan(&self, tol: f64, with_fiducial: bool) -> Result<Plan> {
        let plan = Plan::new(self.problem.factors(), tol)?;
        Ok(match with_fiducial {
            true => plan.with_fiducial(&fiducial(self.problem.source())?)?,
            false => plan,
        })
    }

    /// The derivatives from one forward pass.
    pub fn forwards(&self, plan: &Plan) -> Result<Vec<f64>> {
        let table = plan.jvp(self.problem.source(), &self.dp, Control::default())?;
        Ok(self
            .positions
            .iter()
            .map(|at| table.values()[*at])
            .collect())
    }

    /// The same from a reverse pass for each value.
    pub fn backwards(&self, plan: &Plan) -> Result<Vec<f64>> {
        let length = plan.shape().iter().product();
        let one = |at: &usize| {
            let weights = one_hot(length, *at);
            let gradient = plan.vjp(self.problem.source(), &weights, Control::default())?;
            Ok(dot(&gradient, &self.dp))
        };
        self.positions.iter().map(one).collect()
    }
}
