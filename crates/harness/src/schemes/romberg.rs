//! The paper's baseline, as a scheme.

use crate::{Refusal, Run, Scheme};
use besselrot_problem::Problem;
use besselrot_romberg::Romberg;
use std::sync::Arc;

/// The scheme `romberg`: adaptive Romberg over the table's range, at every point on its own.
#[derive(Clone, Copy, Debug)]
pub struct Naive {
    levels: u32,
}

impl Default for Naive {
    /// At most 2²⁰ intervals, which leaves the stopping rule to end the paper's cases.
    fn default() -> Self {
        Self { levels: 20 }
    }
}

impl Scheme for Naive {
    fn name(&self) -> &str {
        "romberg"
    }

    fn summary(&self) -> &str {
        "the paper's naive N³ method: adaptive Romberg on the Bessel functions at every point"
    }

    fn weakness(&self) -> &str {
        "nothing cancels, but its even grid must resolve the table's lowest k and fastest wave at once"
    }

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        vec![("levels", f64::from(self.levels))]
    }

    fn with_parameter(&self, name: &str, value: f64) -> Result<Arc<dyn Scheme>, String> {
        match name {
            "levels" if value.fract() == 0.0 && (4.0..=24.0).contains(&value) => {
                Ok(Arc::new(Self {
                    levels: value as u32,
                }))
            }
            "levels" => Err(format!(
                "levels must be a whole number from 4 to 24, not {value}"
            )),
            _ => Err(format!("romberg has no parameter {name:?}; it has levels")),
        }
    }

    fn is_pointwise(&self) -> bool {
        true
    }

    fn takes_cylindrical(&self) -> bool {
        true
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
        let rule = Romberg::adaptive(self.levels, problem.tol())?;
        let value = |position: usize| {
            run.check()?;
            Ok(rule.integrate_at(problem, &[position])?[0].value)
        };
        (0..problem.shape().iter().product()).map(value).collect()
    }
}
