//! Why a scheme fails: how much of its error is rounding.
//!
//! A scheme run on a [variant](Variant) of its problem, with P amplified and k and r dilated, gives
//! the same values in exact arithmetic, whatever it truncates. In doubles every sum and every Bessel
//! function rounds differently. The scatter of a few such runs is therefore the scheme's own
//! rounding error, measured without the truth and without a look inside it:
//!
//! ```text
//! predicted error = scatter / scale,     bits lost = max(0, log₂ (predicted error / 2⁻⁵³))
//! ```

use crate::blocks::bits_lost;
use crate::measure::timer::run_once;
use crate::measure::{Variant, combinations, positions};
use crate::{Case, Measurement, Refusal, Scheme};
use anyhow::{Result, bail, ensure};
use std::sync::Arc;
use std::time::Duration;

/// So many give the scatter to about 40%, which is half a bit.
pub(crate) const VARIANTS: u32 = 4;
/// The relative rounding error of a double.
const ROUNDOFF: f64 = 0.5 * f64::EPSILON;
/// An error within this factor of the prediction is rounding. Four runs fall that far short of the
/// true scatter less than once in a hundred times.
pub(crate) const EXPLAINED: f64 = 30.0;

/// One measurement, explained. Each list follows its errors.
pub(crate) struct Diagnosis {
    pub measurement: Measurement,
    /// The error that the scheme's rounding accounts for, in units of the scale.
    pub predicted: Vec<f64>,
    /// The bits that plain rotation would lose, by formula.
    pub plain_losses: Vec<f64>,
}

impl Diagnosis {
    /// `measurement` is that of `scheme` on `case`.
    pub fn new(
        scheme: &Arc<dyn Scheme>,
        case: &Case,
        measurement: &Measurement,
        timeout: Duration,
    ) -> Result<Self> {
        let (posed, places) = match measurement.extrapolated {
            true => case.part(&measurement.picks)?,
            false => (case.problem().clone(), measurement.picks.clone()),
        };
        let mut runs = Vec::new();
        for number in 1..=VARIANTS {
            let variant = Variant::dilated(&posed, number)?;
            let table = match run_once(scheme, &variant.problem, timeout).0 {
                Ok(table) => variant.restored(table),
                Err(Refusal::Declined(why) | Refusal::Failed(why)) => {
                    bail!("it gave no values for a dilated problem: {why}")
                }
            };
            ensure!(
                table.len() == posed.shape().iter().product::<usize>(),
                "it gave the wrong count of values for a dilated problem"
            );
            runs.push(Vec::from_iter(
                positions(&posed, &places).into_iter().map(|at| table[at]),
            ));
        }
        let scales = case.scales(&measurement.picks);
        let predict = |(i, scale): (usize, &f64)| {
            let values: Vec<f64> = runs
                .iter()
                .map(|run| (run[i] - runs[0][i]) / scale)
                .collect();
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            let length = values
                .iter()
                .fold(0.0, |sum: f64, value| sum.hypot(value - mean));
            match length / f64::from(VARIANTS - 1).sqrt() {
                _ if runs.iter().all(|run| run[i] == 0.0) => 0.0,
                scatter if scatter.is_nan() => f64::INFINITY,
                scatter => scatter,
            }
        };
        Ok(Self {
            predicted: scales.iter().enumerate().map(predict).collect(),
            plain_losses: plain_losses(case, &measurement.picks)?,
            measurement: measurement.clone(),
        })
    }

    /// The bits of a double that the scheme's values have lost to rounding.
    pub fn losses(&self) -> Vec<f64> {
        let loss = |predicted: &f64| (predicted / ROUNDOFF).log2().max(0.0);
        self.predicted.iter().map(loss).collect()
    }

    /// Whether rounding explains the largest error.
    pub fn is_worst_rounding(&self) -> bool {
        let pairs = self.measurement.errors.iter().zip(&self.predicted);
        let worst = pairs.max_by(|a, b| a.0.total_cmp(b.0));
        worst.is_some_and(|(error, predicted)| *error <= EXPLAINED * predicted)
    }

    /// How many values miss the tolerance, and how many of those by rounding.
    pub fn misses(&self) -> (usize, usize) {
        let pairs = self.measurement.errors.iter().zip(&self.predicted);
        let missed = pairs.filter(|(error, _)| **error > self.measurement.tol);
        let rounded = missed
            .clone()
            .filter(|(error, predicted)| **error <= EXPLAINED * **predicted);
        (missed.count(), rounded.count())
    }
}

/// The bits that plain rotation loses on the combinations of `picks`, by formula.
pub(crate) fn plain_losses(case: &Case, picks: &[Vec<usize>]) -> Result<Vec<f64>> {
    let problem = case.problem();
    let orders: Vec<u32> = problem.factors().iter().map(|f| f.order()).collect();
    let loss = |(index, scale): (&Vec<usize>, f64)| {
        let radii = case.radii_at(index);
        // There the value is exactly 0, and nothing is summed.
        if orders
            .iter()
            .zip(&radii)
            .any(|(order, r)| *order > 0 && *r == 0.0)
        {
            return Ok(0.0);
        }
        Ok(bits_lost(
            &problem.weight_at(index)?,
            &orders,
            &radii,
            0.0,
            scale,
        ))
    };
    combinations(picks)
        .iter()
        .zip(case.scales(picks))
        .map(loss)
        .collect()
}
