//! The derivatives of a covariance: in the spectrum's rows through the engine's own passes, and in
//! the other arguments through the shares.

use super::plan::{Integrand, finite};
use super::terms::{Shapes, Term, Terms};
use super::{CovariancePlan, Spectrum};
use crate::check::require;
use crate::rows::dot;
use crate::{Output, Survey};
use besselrot::{Control, Result};

/// A change in each argument of a covariance other than P, or the gradient in each. For this
/// workspace only.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Parameters {
    pub volume: f64,
    pub density: f64,
    /// The bias and the growth rate.
    pub model: [f64; 2],
    pub bao_damping: f64,
}

impl CovariancePlan {
    /// The derivative of the covariance along `dp`, which is in the order of the source's
    /// [`k`](besselrot::Source::k). For multipoles it holds the rows of P₀, then those of P₂, ….
    pub fn jvp(
        &self,
        spectrum: &Spectrum,
        survey: &Survey,
        dp: &[f64],
        control: Control<'_>,
    ) -> Result<Output> {
        self.jvp_all(spectrum, survey, (dp, Parameters::default()), control)
    }

    /// The gradient of Σ weights × covariance in the spectrum's rows, in the order of the `dp` of
    /// [`jvp`](Self::jvp). The weights are a matrix in C order, and need not be symmetric.
    pub fn vjp(
        &self,
        spectrum: &Spectrum,
        survey: &Survey,
        weights: &[f64],
        control: Control<'_>,
    ) -> Result<Vec<f64>> {
        Ok(self.vjp_all(spectrum, survey, weights, false, control)?.0)
    }

    /// [`jvp`](Self::jvp), with the other arguments changing too.
    #[doc(hidden)]
    pub fn jvp_all(
        &self,
        spectrum: &Spectrum,
        survey: &Survey,
        (dp, change): (&[f64], Parameters),
        control: Control<'_>,
    ) -> Result<Output> {
        let [b, f] = change.model;
        let others = [change.volume, change.density, b, f, change.bao_damping];
        check_values("dp", dp, spectrum.parts.len() * spectrum.rows())?;
        check_values("the change in the parameters", &others, others.len())?;
        let integrand = self.integrand(spectrum, survey)?;
        let ridge = self.ridge(&integrand, survey, control)?;
        let (Integrand { terms, shapes, .. }, noise) = (&integrand, survey.shot_noise);
        let damped = (spectrum.damping.as_ref()).map(|by| by.vary(dp, change.bao_damping));
        let damped = damped.transpose()?;
        let dp = damped.as_deref().unwrap_or(dp);

        // The integrand is a square over V, so its change is twice the product with `half`.
        let (series, shrink) = (spectrum.vary_series(change.model), 0.5 / survey.volume);
        let part =
            |own: &[f64; _]| std::array::from_fn(|n| series[n] - own[n] * shrink * change.volume);
        let half = Shapes {
            parts: shapes.parts.iter().map(part).collect(),
            noise: -noise * (noise * change.density + shrink * change.volume),
        };
        let mut moved = self.shares(terms, [shapes, &half], survey);
        moved.iter_mut().for_each(|share| *share *= 2.0);

        let mut tables = Vec::new();
        let shares_move = moved.iter().any(|share| *share != 0.0);
        if shares_move {
            let moved = finite(&moved)?;
            tables.push((self.integrals()).execute_sum(&terms.sources, moved, control)?);
        }
        if !shares_move || dp.iter().any(|dp| *dp != 0.0) {
            let dormant = Terms::dormant(spectrum, noise > 0.0, self.misfit())?;
            let sums = [
                (self.integrals(), Some(terms)),
                (&self.adaptive, dormant.as_ref()),
            ];
            for (plan, terms) in sums {
                let Some(terms) = terms else { continue };
                let (shares, dp) = (self.shares(terms, [shapes; 2], survey), terms.vary(dp)?);
                tables.push(plan.jvp_sum(&terms.sources, finite(&shares)?, &dp, control)?);
            }
        }
        let mut blocks = tables[0].values().to_vec();
        for table in &tables[1..] {
            (blocks.iter_mut().zip(table.values())).for_each(|(sum, value)| *sum += value);
        }
        let white = 2.0 * noise * half.noise / survey.volume;
        let mut output = self.output(&integrand, &blocks, white, &tables[0])?;
        self.layout.raise(output.values_mut(), ridge);
        Ok(output)
    }

    /// [`vjp`](Self::vjp), and the gradient in the other arguments. That in the bias and the growth
    /// rate costs one more execution, and is left 0 unless `in_model`.
    #[doc(hidden)]
    pub fn vjp_all(
        &self,
        spectrum: &Spectrum,
        survey: &Survey,
        weights: &[f64],
        in_model: bool,
        control: Control<'_>,
    ) -> Result<(Vec<f64>, Parameters)> {
        check_values("the weights", weights, self.layout.size().pow(2))?;
        let integrand = self.integrand(spectrum, survey)?;
        let ridge = self.ridge(&integrand, survey, control)?;
        let (Integrand { terms, shapes, .. }, noise) = (&integrand, survey.shot_noise);
        let (weights, white) = self.layout.weights(weights, ridge);
        let mut gradient = vec![0.0; spectrum.parts.len() * spectrum.rows()];
        let mut backwards = |plan: &besselrot::Plan, terms: &Terms| -> Result<_> {
            let shares = self.shares(terms, [shapes; 2], survey);
            let by_source = plan.vjp_sum(&terms.sources, finite(&shares)?, &weights, control)?;
            terms.spread(&by_source, &mut gradient);
            Ok(by_source)
        };
        let by_source = backwards(self.integrals(), terms)?;
        if let Some(dormant) = Terms::dormant(spectrum, noise > 0.0, self.misfit())? {
            backwards(&self.adaptive, &dormant)?;
        }

        // Σ weights × covariance, by the power of 1/n. A term is homogeneous in its rows, so by
        // Euler's theorem its gradient gives its value.
        let mut sums = [0.0, 0.0, white * noise * noise / survey.volume];
        for ((term, source), by_row) in terms.terms.iter().zip(&terms.sources).zip(&by_source) {
            sums[usize::from(matches!(term, Term::Noise(_)))] +=
                dot(by_row, source.p()) / term.power();
        }
        let mut others = Parameters {
            volume: -sums.iter().sum::<f64>() / survey.volume,
            density: -noise * (sums[1] + 2.0 * sums[2]),
            ..Parameters::default()
        };
        if let Some(model) = spectrum
            .model
            .filter(|model| in_model && *model != [0.0; 2])
        {
            // The terms are homogeneous in b and f too, so the slope in the smaller gives the other.
            let small = usize::from(model[1].abs() < model[0].abs());
            let unit = Shapes {
                parts: vec![spectrum.vary_series([[1.0, 0.0], [0.0, 1.0]][small])],
                noise: 0.0,
            };
            let shares = self.shares(terms, [shapes, &unit], survey);
            let table =
                (self.integrals()).execute_sum(&terms.sources, finite(&shares)?, control)?;
            let slope = 2.0 * dot(table.values(), &weights);
            let radial = 4.0 * sums[0] + 2.0 * sums[1];
            others.model[small] = slope;
            others.model[1 - small] = (radial - model[small] * slope) / model[1 - small];
        }
        if let Some(damping) = &spectrum.damping {
            (gradient, others.bao_damping) = damping.gradient(&gradient);
        }
        let [b, f] = others.model;
        finite(&[others.volume, others.density, b, f, others.bao_damping])?;
        finite(&gradient)?;
        Ok((gradient, others))
    }
}

fn check_values(name: &str, values: &[f64], wanted: usize) -> Result<()> {
    require!(
        values.len() == wanted,
        "{name} must have {wanted} values, not {}",
        values.len()
    );
    require!(finite(values).is_ok(), "{name} must be finite");
    Ok(())
}
