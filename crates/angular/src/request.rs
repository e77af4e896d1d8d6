//! What one call asks, and whether its integrals converge.

use crate::power::Power;
use crate::strand::Strand;
use crate::term::Term;
use besselrot_problem::{End, Error, Result};
use std::ops::Range;

/// A table's slope is known to no better than this.
const SLOPE_MARGIN: f64 = 1e-9;

/// What is asked, for given values of P and of the kernels.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) ell: &'a [u32],
    pub(crate) tracers: &'a [Vec<Term>],
    pub(crate) strands: &'a [Strand],
    pub(crate) power: &'a Power<'a>,
}

impl Request<'_> {
    /// The numbers of a tracer's strands.
    pub(crate) fn strands_of(&self, tracer: usize) -> Range<usize> {
        let before = |tracer: usize| self.strands.partition_point(|s| s.tracer < tracer);
        before(tracer)..before(tracer + 1)
    }

    /// The slope of t² P above its table, if the strand's terms take that tail and converge on it.
    pub(crate) fn high_slope(&self, strand: usize) -> Option<f64> {
        let slope = self.power.slope(strand, 1);
        let mut scalar = self.strands[strand].terms.iter().filter(|t| t.is_live(0));
        let converges = scalar.all(|term| term.high_power() + slope < -1.0 - SLOPE_MARGIN);
        (self.power.ends[1].offered && slope.is_finite() && converges).then_some(slope)
    }
}

/// What lies beyond the table of P at one multipole.
pub(crate) struct Tails {
    /// For each end and tracer, the power of k with which the integrand in ln k falls outwards.
    pub(crate) rates: [Vec<f64>; 2],
}

impl Tails {
    /// Those of every multipole. A tail that is in use and diverges is an error.
    pub(crate) fn all(request: Request<'_>) -> Result<Vec<Self>> {
        let mut terms = Vec::new();
        for (s, strand) in request.strands.iter().enumerate() {
            let live = strand.terms.iter().filter(|term| term.peak() > 0.0);
            terms.extend(live.map(|term| (s, term.kind, term.high_power())));
        }
        let at = |ell: &u32| {
            let mut rates = [(); 2].map(|()| vec![f64::INFINITY; request.tracers.len()]);
            for &(s, kind, high) in &terms {
                let Some(lead) = kind.bessel.lead(*ell) else {
                    continue;
                };
                let low = 2.0 + 2.0 * (lead + kind.k_power);
                for (end, own, inward) in [(End::Low, low, 1.0), (End::High, high, -1.0)] {
                    let exponent = own + request.power.slope(s, end as usize);
                    let rate = &mut rates[end as usize][request.strands[s].tracer];
                    *rate = rate.min(inward * (exponent + 1.0));
                    if request.power.ends[end as usize].offered && *rate <= SLOPE_MARGIN {
                        return Err(Error::Divergent { end, exponent });
                    }
                }
            }
            Ok(Self { rates })
        };
        request.ell.iter().map(at).collect()
    }

    /// Whether the power law beyond this end converges for this tracer.
    pub(crate) fn converges(&self, side: usize, tracer: usize) -> bool {
        self.rates[side][tracer] > SLOPE_MARGIN
    }
}
