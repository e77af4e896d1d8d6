//! w(k) = k^(2+n) [P(k) e^(−k²σ²)]^p / (2π²) on the whole k axis, with the tails decided.

use crate::ends::Law;
use crate::tails::Settled;
use crate::{End, Error, Factor, PowerLaw, Result, Source, Tails, convergence};

/// An exponent this close to −1 counts as −1: a table's slope is known no better.
const EXPONENT_MARGIN: f64 = 1e-9;

/// A source's weight for one product of factors.
///
/// Its tails depend on the radii only through which of them are 0, so that no value depends on the
/// rest of its grid. A factor at r = 0 is a constant, and is left out of the product.
#[derive(Clone, Debug)]
pub struct Weight {
    source: Source,
    low: Option<PowerLaw>,
    high: Option<PowerLaw>,
    /// The exponent of the integrand where the radii cancel, if the integral diverges there.
    resonant_divergence: Option<f64>,
    cut: bool,
}

impl Weight {
    /// The weight for the product of these factors, none of them at r = 0.
    ///
    /// It is an error if the integral diverges whatever the radii. See also
    /// [`check_resonance`](Self::check_resonance).
    pub fn new(source: &Source, factors: &[&Factor]) -> Result<Self> {
        Self::beside_origin(source, factors, factors.is_empty())
    }

    /// The same where the product may also have factors `at_origin`. If it has, [`Tails::Auto`]
    /// leaves out a high tail on which it could diverge.
    pub fn beside_origin(source: &Source, factors: &[&Factor], at_origin: bool) -> Result<Self> {
        let geometry = factors.first().map_or(source.geometry(), |f| f.geometry());
        let source = source.clone().with_geometry(geometry);
        let [low, high] = [End::Low, End::High].map(|end| Self::offered(&source, end));
        let low_exponent = low.map(|law| law.exponent + convergence::low_power(factors));
        if let Some(exponent) = low_exponent.filter(|power| *power <= -1.0 + EXPONENT_MARGIN) {
            let end = End::Low;
            return Err(Error::Divergent { end, exponent });
        }
        let divergence = (high.zip(convergence::resonant_power(factors)))
            .map(|(law, power)| law.exponent + power)
            .filter(|exponent| source.smooth() == 0.0 && *exponent >= -1.0 - EXPONENT_MARGIN);
        let cut = at_origin && source.tails() == Tails::Auto && divergence.is_some();
        let weight = Self {
            source,
            low,
            high: high.filter(|_| !cut),
            resonant_divergence: divergence.filter(|_| !cut),
            cut,
        };
        if factors.is_empty() {
            weight.check_resonance()?;
        }
        Ok(weight)
    }

    /// The power law that the source has beyond this end, whether or not an integral converges on
    /// it. None where the source is 0 there.
    pub fn offered(source: &Source, end: End) -> Option<PowerLaw> {
        match (source.settled[end as usize], source.tails()) {
            (Settled::Dropped, _) | (Settled::Nothing, Tails::Zero) => None,
            (Settled::Nothing, Tails::Auto) if source.followed_law(end).is_none() => None,
            _ => Self::continuation(source, end),
        }
    }

    /// The same, or where there is none, the law with the spline's value and slope. None where P
    /// is 0 at that end.
    pub fn continuation(source: &Source, end: End) -> Option<PowerLaw> {
        match source.settled[end as usize] {
            Settled::Given(law) => Some(PowerLaw {
                exponent: exponent(source, law.slope),
                ..law
            }),
            _ => source.law(end).map(|law| placed(source, end, law)),
        }
    }

    /// The best guess at the size of what lies beyond this end, whatever the tails: for warnings.
    pub fn outlook(source: &Source, end: End) -> Option<PowerLaw> {
        let guess = || (source.followed_law(end)).or_else(|| source.last_rows(end).envelope());
        Self::offered(source, end).or_else(|| guess().map(|law| placed(source, end, law)))
    }

    /// Whether the high tail was left out because the value at r = 0 could diverge on it.
    pub fn is_cut(&self) -> bool {
        self.cut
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
        match self.source.k() {
            [first, ..] if k < *first => self.tail_value(End::Low, k),
            [.., last] if k > *last => self.tail_value(End::High, k),
            _ => self.weigh(k, self.source.interpolate(k), 0.0),
        }
    }

    /// w(k) on the tail beyond this end. At the end row itself it can differ from
    /// [`value`](Self::value), since a fitted tail need not meet the rows.
    pub fn tail_value(&self, end: End, k: f64) -> f64 {
        let value = |law: PowerLaw| self.weigh(k, law.p, law.slope * (k / law.k).ln());
        self.tail(end).map_or(0.0, value)
    }

    /// w where P is `p` e^`log_factor`.
    fn weigh(&self, k: f64, p: f64, log_factor: f64) -> f64 {
        let source = &self.source;
        // Summed as logarithms, since the parts can overflow where the whole does not.
        let power = source.source_power();
        let log_p = p.abs().ln() + log_factor - (k * source.smooth()).powi(2);
        let size = (source.rise() * k.ln() + f64::from(power) * log_p).exp();
        p.signum().powi(power as i32) * size / source.geometry().divisor()
    }
}

/// For this workspace only. [`Source::with_tails`] undoes each.
impl Source {
    /// The same with nothing beyond this end.
    pub fn without_tail(mut self, end: End) -> Self {
        self.settled[end as usize] = Settled::Dropped;
        self
    }

    /// The same with the product of these two sources' tails, for rows that hold their product.
    /// Those tails then vary apart from the rows: see [`Source::vary`].
    pub fn with_tails_of(mut self, factors: [&Source; 2]) -> Self {
        self.settled = [End::Low, End::High].map(|end| {
            match factors.map(|factor| Weight::offered(factor, end)) {
                [Some(a), Some(b)] => Settled::Given(PowerLaw {
                    p: a.p * b.p,
                    slope: a.slope + b.slope,
                    fitted_rows: a.fitted_rows.max(b.fitted_rows),
                    ..a
                }),
                _ => Settled::Dropped,
            }
        });
        self
    }
}

fn exponent(source: &Source, slope: f64) -> f64 {
    source.rise() + f64::from(source.source_power()) * slope
}

fn placed(source: &Source, end: End, law: Law) -> PowerLaw {
    let rows = law.stencils.iter().flatten().map(|stencil| stencil.rows);
    PowerLaw {
        k: source.k()[source.last_rows(end).row(0)],
        p: law.p,
        slope: law.slope,
        exponent: exponent(source, law.slope),
        fitted_rows: rows.max().unwrap_or(0),
    }
}
