//! The bits that plain rotation loses at one point: [`bits_lost`] against MPFR.

use crate::blocks::{Filon, Rule, bits_lost, tabulate};
use crate::schemes::find;
use crate::{Budget, Case, Factor, Grid, Measurement, PRECISE, Problem, Source, measure};
use anyhow::{Error, Result, anyhow, ensure};
use besselrot_mpfr::{Node, rotation_sum};

/// The precision of a double, from which the search starts.
pub(crate) const DOUBLE: u32 = 53;
/// Several roundings of each term add up, and T is good to a bit or two.
pub(crate) const GUARD_BITS: f64 = 4.0;
/// Where the search gives up.
const MOST_BITS: u32 = 1 << 12;

/// One value f_ℓℓ(a, b) of a source with zero tails.
pub(crate) struct Point {
    case: Case,
    radii: [f64; 2],
}

impl Point {
    pub fn new(source: &Source, ell: u32, radii: [f64; 2]) -> Result<Self> {
        let factor = |r: &f64| Factor::new(ell, Grid::points(&[*r])?);
        let factors = radii.iter().map(factor).collect::<Result<_, _>>()?;
        let case = Case::whole("cancellation", Problem::new(source.clone(), factors)?)?;
        ensure!(case.samples()[0].scale > 0.0, "the scale is 0");
        Ok(Self { case, radii })
    }

    pub fn ell(&self) -> u32 {
        self.case.ell()
    }

    /// The true value and its scale.
    pub fn truth(&self) -> (f64, f64) {
        (self.case.samples()[0].value, self.case.samples()[0].scale)
    }

    /// The bits lost, by the formula.
    pub fn predicted_loss(&self) -> Result<f64> {
        let weight = self.case.problem().weight_at(&[0, 0])?;
        Ok(bits_lost(
            &weight,
            &[self.ell(); 2],
            &self.radii,
            0.0,
            self.truth().1,
        ))
    }

    /// The precision that the formula says gives 10⁻⁸ of the scale.
    pub fn predicted_bits(&self) -> Result<u32> {
        let bits = self.predicted_loss()? - PRECISE.log2() + GUARD_BITS;
        Ok((bits.ceil() as u32).clamp(DOUBLE, MOST_BITS))
    }

    /// log₂ Σ |A_q I_q(u)|: by the MPFR oracle up to kr = ℓ + 1, where the terms can be past the
    /// range of a double, and in doubles above.
    pub fn log2_terms(&self) -> Result<f64> {
        let size = tabulate(self.case.problem(), |product| {
            let cut = f64::from(self.ell() + 1) / product.greatest_frequency();
            let rule = Rule::fitted(product, 0.0, cut, product.greatest_frequency())?;
            let nodes: Vec<Node> = rule
                .nodes()
                .iter()
                .map(|&(k, weight)| Node { k, weight })
                .collect();
            let low = match nodes.is_empty() {
                true => f64::NEG_INFINITY,
                false => rotation_sum(&nodes, product.orders(), &self.radii, 64)?.log2_terms,
            };
            let (filon, mut high) = (Filon::new(product, cut, f64::INFINITY)?, 0.0);
            for wave in product.terms().waves(&self.radii) {
                let terms = wave.amplitudes.iter().zip(filon.transforms(wave.frequency));
                high += terms.map(|(a, i)| (a * i).abs()).sum::<f64>();
            }
            let larger = low.max(high.log2());
            Ok(vec![
                larger + ((low - larger).exp2() + (high.log2() - larger).exp2()).log2(),
            ])
        });
        Ok(size.map_err(|refusal| anyhow!("{refusal:?}"))?[0])
    }

    /// Plain rotation at this precision, against the oracle.
    pub fn rotate(&self, bits: u32) -> Result<Measurement> {
        let scheme = find("mpfr")?
            .with_parameter("bits", bits.into())
            .map_err(Error::msg)?;
        let [a, b] = self.radii;
        let case = self
            .case
            .named(&format!("cancellation a={a} b={b} bits={bits}"));
        Ok(measure(&scheme, &case, Budget::default()))
    }

    /// The least precision from 53 bits up that gives 10⁻⁸ of the scale, by jumps and then
    /// bisection. The formula is not consulted.
    pub fn least_bits(&self) -> Result<u32> {
        let (mut fails, mut holds) = (DOUBLE - 1, DOUBLE);
        let mut before = f64::INFINITY;
        loop {
            let measurement = self.rotate(holds)?;
            let error = measurement.max_error;
            if error <= PRECISE {
                break;
            }
            ensure!(
                holds < MOST_BITS && measurement.worst.is_some(),
                "{holds} bits leave an error of {error:.1e} {}",
                measurement.reason()
            );
            // Each bit halves the error, which so says how many are missing: unless it has
            // overflowed, or the last ones did not lower it.
            let missing = match error < 0.5 * before {
                true => (error / PRECISE).log2() as u32,
                false => holds,
            };
            before = error;
            (fails, holds) = (holds, (holds + missing + 8).min(MOST_BITS));
        }
        // The answer is near the top, so the first cut is there.
        let mut middle = holds.saturating_sub(16).max(fails + 1);
        while middle < holds {
            match self.rotate(middle)?.max_error <= PRECISE {
                true => holds = middle,
                false => fails = middle,
            }
            middle = (fails + holds).div_ceil(2);
        }
        Ok(holds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_formula_gives_the_loss_and_a_precision_that_is_enough_and_not_lavish() {
        let source = crate::families::camb().unwrap();
        for (ell, radii) in [
            (2, [1.0, 1.0]),
            (3, [1.0, 20.0]),
            (10, [5.0, 5.0]),
            (25, [70.0, 90.0]),
            (40, [1.0, 1.0]),
        ] {
            let point = Point::new(&source, ell, radii).unwrap();
            let lost = point.log2_terms().unwrap() - point.truth().1.log2();
            let formula = point.predicted_loss().unwrap();
            assert!(
                (lost - formula).abs() < 2.0,
                "ℓ = {ell}: {lost} and {formula}"
            );
            let (least, predicted) = (point.least_bits().unwrap(), point.predicted_bits().unwrap());
            assert!(
                least <= predicted && predicted <= least + 12,
                "ℓ = {ell}: {least} and {predicted}"
            );
            assert!(point.rotate(predicted).unwrap().max_error <= PRECISE);
            assert!(point.rotate(DOUBLE).unwrap().max_error > 1e-5);
        }
    }
}
