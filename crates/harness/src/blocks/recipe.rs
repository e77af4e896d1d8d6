//! A scheme made of a function and a list of checked parameters.

use crate::{Problem, Refusal, Run, Scheme};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// A parameter, its value, and the values that it may take.
#[derive(Clone, Debug)]
pub struct Parameter {
    name: &'static str,
    value: f64,
    range: RangeInclusive<f64>,
    whole: bool,
}

impl Parameter {
    /// A real parameter with this default.
    pub fn real(name: &'static str, value: f64, range: RangeInclusive<f64>) -> Self {
        let whole = false;
        Self {
            name,
            value,
            range,
            whole,
        }
    }

    /// A parameter that takes only whole numbers, with this default.
    pub fn whole(name: &'static str, value: u32, range: RangeInclusive<u32>) -> Self {
        let range = f64::from(*range.start())..=f64::from(*range.end());
        Self {
            whole: true,
            ..Self::real(name, value.into(), range)
        }
    }
}

/// A scheme's function. It is given the values of the parameters, in their order.
pub type Integrate<const N: usize> = fn(&Problem, &Run, [f64; N]) -> Result<Vec<f64>, Refusal>;

/// A [`Scheme`] that checks and sets its own parameters.
#[derive(Clone, Debug)]
pub struct Recipe<const N: usize> {
    /// [`Scheme::name`].
    pub name: &'static str,
    /// [`Scheme::summary`].
    pub summary: &'static str,
    /// [`Scheme::weakness`].
    pub weakness: &'static str,
    /// The parameters with their present values.
    pub parameters: [Parameter; N],
    /// The method itself.
    pub integrate: Integrate<N>,
}

impl<const N: usize> Scheme for Recipe<N> {
    fn name(&self) -> &str {
        self.name
    }

    fn summary(&self) -> &str {
        self.summary
    }

    fn weakness(&self) -> &str {
        self.weakness
    }

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        self.parameters.iter().map(|p| (p.name, p.value)).collect()
    }

    fn with_parameter(&self, name: &str, value: f64) -> Result<Arc<dyn Scheme>, String> {
        let mut changed = self.clone();
        let Some(parameter) = changed.parameters.iter_mut().find(|p| p.name == name) else {
            let known: Vec<&str> = self.parameters.iter().map(|p| p.name).collect();
            let (scheme, known) = (self.name, known.join(", "));
            return Err(format!(
                "{scheme} has no parameter {name:?}; it has {known}"
            ));
        };
        if !parameter.range.contains(&value) || (parameter.whole && value.fract() != 0.0) {
            let kind = if parameter.whole {
                "a whole number"
            } else {
                "a number"
            };
            let (lo, hi) = parameter.range.clone().into_inner();
            return Err(format!(
                "{name} must be {kind} from {lo} to {hi}, not {value}"
            ));
        }
        parameter.value = value;
        Ok(Arc::new(changed))
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
        (self.integrate)(problem, run, self.parameters.each_ref().map(|p| p.value))
    }
}

/// The value of a parameter for which 0 means that the scheme chooses.
pub fn or_chosen(value: f64, chosen: f64) -> f64 {
    if value == 0.0 { chosen } else { value }
}

/// The levels at which Romberg has `density` points to a radian of `phase`, and no fewer than
/// `least`. The most is 22, which takes 15 s for a hundred frequencies.
pub fn romberg_levels(phase: f64, density: f64, least: u32) -> u32 {
    ((phase * density).log2().ceil() as u32).clamp(least, 22)
}
