//! w(k) = k^(2+n) [P(k) e^(−k²σ²)]^p / (2π²) on the whole k axis, with the tails decided.

use crate::{End, Error, Factor, Result, Source, Tails, convergence};
use std::f64::consts::PI;

/// An exponent this close to −1 counts as −1: a table's slope is known no better.
const EXPONENT_MARGIN: f64 = 1e-9;

/// P(k) = `p` (k/`k`)^`slope` beyond one end of a table.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PowerLaw {
    /// The end of the table.
    pub k: f64,
    /// P there.
    pub p: f64,
    /// d ln P / d ln k.
    pub slope: f64,
    /// The power of k in w before smoothing: 2 + n + p × slope.
    pub exponent: f64,
}

/// A source's weight for one product of factors.
///
/// [`Tails::Auto`] is decided from the orders and never from the radii, so that no value depends
/// on the rest of its grid. A factor at r = 0 is a constant, and is left out of the product.
#[derive(Clone, Debug)]
pub struct Weight {
    source: Source,
    low: Option<PowerLaw>,
    high: Option<PowerLaw>,
    /// The exponent of the integrand where the radii cancel, if the integral diverges there.
    resonant_divergence: Option<f64>,
}

impl Weight {
    /// The weight for the product of these factors, none of them at r = 0.
    ///
    /// It is an error if the integral diverges whatever the radii. See also
    /// [`check_resonance`](Self::check_resonance).
    pub fn new(source: &Source, factors: &[&Factor]) -> Result<Self> {
        let offered = |end: End| match source.tails() {
            Tails::Zero => None,
            Tails::Auto if !source.follows_power_law(end) => None,
            _ => Self::continuation(source, end),
        };
        let (low, high) = (offered(End::Low), offered(End::High));
        let low_divergence = low
            .map(|law| law.exponent + convergence::low_power(factors))
            .filter(|exponent| *exponent <= -1.0 + EXPONENT_MARGIN);
        let high_divergence = (high.zip(convergence::resonant_power(factors)))
            .map(|(law, power)| law.exponent + power)
            .filter(|exponent| source.smooth() == 0.0 && *exponent >= -1.0 - EXPONENT_MARGIN);
        let source = source.clone();
        if source.tails() == Tails::Auto {
            return Ok(Self {
                source,
                low: low.filter(|_| low_divergence.is_none()),
                high: high.filter(|_| high_divergence.is_none()),
                resonant_divergence: None,
            });
        }
        if let Some(exponent) = low_divergence {
            let end = End::Low;
            return Err(Error::Divergent { end, exponent });
        }
        let weight = Self {
            source,
            low,
            high,
            resonant_divergence: high_divergence,
        };
        if factors.is_empty() {
            weight.check_resonance()?;
        }
        Ok(weight)
    }

    /// The power law that would continue the source at this end, whether or not it is used.
    /// None where P is 0 at that end.
    pub fn continuation(source: &Source, end: End) -> Option<PowerLaw> {
        source.end(end).map(|(k, p, slope)| PowerLaw {
            k,
            p,
            slope,
            exponent: 2.0 + source.k_power() + f64::from(source.source_power()) * slope,
        })
    }

    /// An error if the integral diverges where the radii cancel: r₁ ± r₂ ± … = 0, with a bin's
    /// edges counted as radii. Elsewhere the high tail oscillates and has its Abel value.
    pub fn check_resonance(&self) -> Result<()> {
        match self.resonant_divergence {
            None => Ok(()),
            Some(exponent) => Err(Error::Divergent {
                end: End::High,
                exponent,
            }),
        }
    }

    /// The source.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The power law in use beyond this end of the table, or None where w is 0 there.
    pub fn tail(&self, end: End) -> Option<PowerLaw> {
        match end {
            End::Low => self.low,
            End::High => self.high,
        }
    }

    /// w(k), for any k > 0.
    pub fn value(&self, k: f64) -> f64 {
        let source = &self.source;
        let rows = source.k();
        let (p, log_factor) = if (rows[0]..=rows[rows.len() - 1]).contains(&k) {
            (source.interpolate(k), 0.0)
        } else {
            match if k < rows[0] { self.low } else { self.high } {
                Some(law) => (law.p, law.slope * (k / law.k).ln()),
                None => return 0.0,
            }
        };
        // Summed as logarithms, since the parts can overflow where the whole does not.
        let power = source.source_power();
        let log_p = p.abs().ln() + log_factor - (k * source.smooth()).powi(2);
        let size = ((2.0 + source.k_power()) * k.ln() + f64::from(power) * log_p).exp();
        p.signum().powi(power as i32) * size / (2.0 * PI * PI)
    }
}
