//! What the sections that compare the main methods share.

use crate::plot::{Axis, Series};
use crate::{Measurement, Problem, Refusal, Run, Scheme};
use anyhow::{Result, anyhow};
use std::sync::Arc;

/// The production method, the paper's three, and plain rotation in wide arithmetic.
pub const METHODS: [&str; 5] = ["besselrot", "romberg", "direct-rotation", "fftlog", "mpfr"];
/// The scheme that regularises nothing, against which the others are timed.
pub const CONTROL: &str = "quadrature";
/// Quadrature whose nodes the oracle has chosen.
pub const TUNED: &str = "quadrature tuned";
/// A method's place here is its colour in every figure. Those that are drawn together most come
/// first, where the colours are clearest, and the control is black.
const COLOURED: [&str; 14] = [
    "besselrot",
    "romberg",
    "direct-rotation",
    "fftlog",
    "mpfr",
    "k-split",
    CONTROL,
    "taylor",
    "finite-range",
    "power-law",
    "double-double",
    "broadband",
    "shells",
    "log-romberg",
];
pub const ERROR: &str = "worst error / scale";

/// The colour of a method that is drawn among `names`. One that is not built in takes the next
/// that none of those has.
pub fn colour<'a>(name: &str, names: impl IntoIterator<Item = &'a str>) -> usize {
    let built_in = |name: &str| {
        let name = if name == TUNED { CONTROL } else { name };
        COLOURED.iter().position(|known| *known == name)
    };
    let guests = names.into_iter().filter(|other| built_in(other).is_none());
    built_in(name).unwrap_or_else(|| COLOURED.len() + guests.take_while(|g| *g != name).count())
}

/// A built-in method's points, in its colour.
pub fn series(name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    Series::new(name, points).colour(colour(name, []))
}

/// An axis for errors, from rounding to no digit at all.
pub fn error_axis(label: &str) -> Axis {
    Axis::log(label).range(1e-16, 1e2)
}

/// The built-in scheme with one parameter changed.
pub fn variant(name: &str, parameter: &str, value: f64) -> Result<Arc<dyn Scheme>> {
    (crate::schemes::find(name)?.with_parameter(parameter, value)).map_err(|why| anyhow!(why))
}

/// The measurement under a name that shows its setting. In `accuracy.csv`, a bare name always
/// means a scheme's defaults.
pub fn with_setting(mut measurement: Measurement, setting: &str) -> Measurement {
    measurement.scheme = format!("{} {setting}", measurement.scheme);
    measurement
}

/// The middle value, or the upper of two. NaN if there is none.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

/// The largest size. Infinite if any value is NaN.
pub fn largest(values: &[f64]) -> f64 {
    let size = |v: &f64| if v.is_nan() { f64::INFINITY } else { v.abs() };
    values.iter().map(size).fold(0.0, f64::max)
}

/// A function as a scheme.
pub fn scheme(
    name: &str,
    pointwise: bool,
    integrate: impl Fn(&Problem, &Run) -> Result<Vec<f64>, Refusal> + Send + Sync + 'static,
) -> Arc<dyn Scheme> {
    Arc::new(Function {
        name: name.into(),
        pointwise,
        integrate,
    })
}

struct Function<F> {
    name: String,
    pointwise: bool,
    integrate: F,
}

impl<F: Fn(&Problem, &Run) -> Result<Vec<f64>, Refusal> + Send + Sync> Scheme for Function<F> {
    fn name(&self) -> &str {
        &self.name
    }

    fn integrate(&self, problem: &Problem, run: &Run) -> Result<Vec<f64>, Refusal> {
        (self.integrate)(problem, run)
    }

    fn takes_cylindrical(&self) -> bool {
        true
    }

    fn is_pointwise(&self) -> bool {
        self.pointwise
    }
}
