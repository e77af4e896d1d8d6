//! The derivatives of a covariance: in the spectrum's rows through the integrals' own passes, and in
//! the other arguments through the shares.

use super::integrals::Integrals;
use super::shares::{Field, Parameters, add_gradient, by_share, sums};
use super::{CovariancePlan, Spectrum};
use crate::check::{self, require};
use crate::definite::raise;
use crate::rows::{add_scaled, dot};
use crate::{Output, Survey};
use besselrot::{Control, Result};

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
        self.jvp_all(spectrum, survey, (dp, &Parameters::default()), control)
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
    pub fn jvp_all(
        &self,
        spectrum: &Spectrum,
        survey: &Survey,
        (dp, change): (&[f64], &Parameters),
        control: Control<'_>,
    ) -> Result<Output> {
        let field = self.field(spectrum, survey)?;
        check_values("dp", dp, spectrum.parts.len() * spectrum.rows())?;
        let numbers = [change.volume, change.growth_rate, change.bao_damping];
        check_values("the change in the parameters", &numbers, numbers.len())?;
        for list in [&change.density, &change.bias] {
            let wanted = if list.is_empty() {
                0
            } else {
                field.noise.len()
            };
            check_values("the change in the densities or the biases", list, wanted)?;
        }
        let call = self.call(&field, control)?;
        let (integrals, ridge) = (&*call.integrals, self.ridge(&field, &call, control)?);
        let damped = (spectrum.damping.as_ref()).map(|by| by.vary(dp, change.bao_damping));
        let damped = damped.transpose()?;
        let dp = damped.as_deref().unwrap_or(dp);

        let (moved, mut parts) = (field.shares(integrals.terms(), Some(change))?, Vec::new());
        let shares_move = (moved.iter().flat_map(|tile| &tile.of_terms)).any(|share| *share != 0.0);
        if shares_move {
            parts.push(sums(integrals, &moved, None, control)?.0);
        }
        if !shares_move || dp.iter().any(|dp| *dp != 0.0) {
            let dormant = self.dormant(&field, &call)?;
            let dormant = dormant.iter().map(|terms| terms as &dyn Integrals);
            for integrals in [integrals].into_iter().chain(dormant) {
                let tiles = field.shares(integrals.terms(), None)?;
                parts.push(sums(integrals, &tiles, Some(dp), control)?.0);
            }
        }
        let mut tables = parts.swap_remove(0);
        for part in parts {
            (tables.iter_mut().zip(part)).for_each(|(sum, table)| add_scaled(sum, 1.0, &table));
        }
        let mut output = self.output(&field, &moved, &tables)?;
        raise(output.values_mut(), ridge);
        Ok(output)
    }

    /// [`vjp`](Self::vjp), and the gradient in the other arguments. Those in the volume, the
    /// densities, the biases and the growth rate cost one more execution for each term, and are left
    /// out unless `in_shares`.
    pub fn vjp_all(
        &self,
        spectrum: &Spectrum,
        survey: &Survey,
        weights: &[f64],
        in_shares: bool,
        control: Control<'_>,
    ) -> Result<(Vec<f64>, Parameters)> {
        let field = self.field(spectrum, survey)?;
        let size = field.pairs() * self.layout.size();
        check_values("the weights", weights, size * size)?;
        let call = self.call(&field, control)?;
        let (integrals, mut weights) = (&*call.integrals, weights.to_vec());
        raise(&mut weights, self.ridge(&field, &call, control)?);
        let (weights, of_white) = self.layout.weights(field.pairs(), &weights);

        let mut gradient = vec![0.0; spectrum.parts.len() * spectrum.rows()];
        let dormant = self.dormant(&field, &call)?;
        let dormant = dormant.iter().map(|terms| terms as &dyn Integrals);
        for integrals in [integrals].into_iter().chain(dormant) {
            let tiles = field.shares(integrals.terms(), None)?;
            add_gradient(integrals, (&tiles, &weights), &mut gradient, control)?;
        }
        let mut others = match in_shares {
            true => through_shares(&field, integrals, (&weights, &of_white), control)?,
            false => Parameters::default(),
        };
        if let Some(damping) = &spectrum.damping {
            (gradient, others.bao_damping) = damping.gradient(&gradient);
        }
        check::all_finite(&[others.bao_damping])?;
        check::all_finite(&gradient)?;
        Ok((gradient, others))
    }
}

/// The gradient in all that enters through the shares, given the weights of each tile's table and of
/// its pure noise.
fn through_shares(
    field: &Field<'_>,
    integrals: &dyn Integrals,
    (weights, of_white): (&[Vec<f64>], &[f64]),
    control: Control<'_>,
) -> Result<Parameters> {
    let (tiles, count) = (field.shares(integrals.terms(), None)?, field.noise.len());
    let by_share = by_share(integrals, (&tiles, weights), control)?;
    let along = |set: &dyn Fn(&mut Parameters)| -> Result<f64> {
        let mut unit = Parameters {
            density: vec![0.0; count],
            bias: vec![0.0; count],
            ..Parameters::default()
        };
        set(&mut unit);
        let moved = field.shares(integrals.terms(), Some(&unit))?;
        let tiles = moved.iter().zip(&by_share).zip(of_white);
        let slope = tiles.map(|((tile, by), white)| dot(&tile.of_terms, by) + tile.white * white);
        let slope = slope.sum();
        check::all_finite(&[slope]).map(|()| slope)
    };
    let each = |set: fn(&mut Parameters, usize)| {
        let slopes = (0..count).map(|tracer| along(&|unit| set(unit, tracer)));
        slopes.collect::<Result<Vec<f64>>>()
    };
    Ok(Parameters {
        volume: along(&|unit| unit.volume = 1.0)?,
        density: each(|unit, tracer| unit.density[tracer] = 1.0)?,
        bias: each(|unit, tracer| unit.bias[tracer] = 1.0)?,
        growth_rate: along(&|unit| unit.growth_rate = 1.0)?,
        bao_damping: 0.0,
    })
}

fn check_values(name: &str, values: &[f64], wanted: usize) -> Result<()> {
    require!(
        values.len() == wanted,
        "{name} must have {wanted} values, not {}",
        values.len()
    );
    require!(check::all_finite(values).is_ok(), "{name} must be finite");
    Ok(())
}
