//! Why a scheme fails: how much of its error is rounding.
//!
//! f is homogeneous in P, so a scheme run on c P and divided by c^p gives the same values in exact
//! arithmetic, whatever it truncates. In doubles every sum rounds differently. The scatter of a few
//! such runs is therefore the scheme's own rounding error, measured without the truth and without
//! a look inside it:
//!
//! ```text
//! predicted error = scatter / scale,     bits lost = max(0, log₂ (predicted error / 2⁻⁵³))
//! ```

use crate::blocks::bits_lost;
use crate::measure::combinations;
use crate::{Budget, Case, Measurement, Problem, Sample, Scheme, measure};
use anyhow::{Result, ensure};
use std::sync::Arc;

/// The values of c. None is a power of two, which would round alike. With the run at c = 1 they
/// give the scatter to about 35%, which is half a bit.
const AMPLITUDES: [f64; 4] = [0.73, 0.89, 1.13, 1.31];
/// The relative rounding error of a double.
const ROUNDOFF: f64 = 0.5 * f64::EPSILON;
/// An error within this factor of the prediction is rounding. Five runs fall that far short of the
/// true scatter about once in a hundred times, and rounding that does not depend on P goes unseen.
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
        budget: Budget,
    ) -> Result<Self> {
        let mut runs = vec![measurement.values.clone()];
        for amplitude in AMPLITUDES {
            let (scaled, factor) = amplified(case, amplitude)?;
            let run = measure(scheme, &scaled, budget);
            ensure!(
                run.worst.is_some() && run.picks == measurement.picks,
                "it gave no values for {amplitude} times the source: {}",
                run.reason()
            );
            runs.push(run.values.iter().map(|value| value / factor).collect());
        }
        let indices = combinations(&measurement.picks);
        let predict = |(i, scale): (usize, f64)| {
            let values: Vec<f64> = runs
                .iter()
                .map(|run| (run[i] - runs[0][i]) / scale)
                .collect();
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            let length = values
                .iter()
                .fold(0.0, |sum: f64, value| sum.hypot(value - mean));
            match length / (AMPLITUDES.len() as f64).sqrt() {
                _ if runs.iter().all(|run| run[i] == 0.0) => 0.0,
                scatter if scatter.is_nan() => f64::INFINITY,
                scatter => scatter,
            }
        };
        Ok(Self {
            predicted: scales(case, &indices)
                .into_iter()
                .enumerate()
                .map(predict)
                .collect(),
            plain_losses: plain_losses(case, &indices)?,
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

/// The case with its P multiplied by `amplitude`, and the factor by which that multiplies f.
fn amplified(case: &Case, amplitude: f64) -> Result<(Case, f64)> {
    let (problem, source) = (case.problem(), case.problem().source());
    let p: Vec<f64> = source.p().iter().map(|p| amplitude * p).collect();
    let factor = amplitude.powf(source.source_power().into());
    let source = source.with_p(&p)?;
    let problem = Problem::new(source, problem.factors().to_vec())?.with_tol(problem.tol())?;
    let scaled = |s: &Sample| Sample::new(factor * s.value, factor * s.bound, factor * s.scale);
    let samples = case.samples().iter().map(scaled).collect();
    Ok((
        Case::from_samples(case.name(), problem, case.picks().to_vec(), samples)?,
        factor,
    ))
}

/// The scale at each of these indices, which are among the case's own.
fn scales(case: &Case, indices: &[Vec<usize>]) -> Vec<f64> {
    case.samples_at(indices).iter().map(|s| s.scale).collect()
}

/// The bits that plain rotation loses at each of these indices of the case, by formula.
pub(crate) fn plain_losses(case: &Case, indices: &[Vec<usize>]) -> Result<Vec<f64>> {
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
    indices
        .iter()
        .zip(scales(case, indices))
        .map(loss)
        .collect()
}
