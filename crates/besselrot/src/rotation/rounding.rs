//! The rounding of a band in the tails that the scale leaves out.

use super::assembly::allowed_shift;
use super::band::Band;
use super::transform::Transform;
use crate::accuracy::Needs;
use crate::factors::wave_radii;
use crate::grid::{Region, Span, least_frequency};
use crate::job::Job;
use crate::quadrature::Lagrange;

/// An estimate in units of tol × scale: that of the slowest wave, which stays longest in the tail.
/// The band is decided from `needs`, and its terms are as large as `sizes` says.
pub(crate) fn rounding(
    job: &Job,
    (needs, sizes): (&Needs, &Needs),
    (region, spans): (&Region, &[Span]),
    band: &Band,
) -> f64 {
    let radii = |(axis, range): (usize, _)| {
        let (factor_set, cells) = (&job.factor_sets[axis], job.axes[axis].cells(range));
        wave_radii(factor_set, &cells, band.lo)
    };
    let radii = region.ranges.iter().enumerate().map(radii).collect();
    // On a band that reaches to ∞, a tail that dwarfs the scale converges at u = 0 only because its
    // leading term is 0, and the assembly multiplies that term by an exact 0.
    let endless = needs.open_high && band.hi.is_infinite();
    let still = endless.then(|| allowed_shift(job, needs, spans, band).resonant);
    let lagrange = Lagrange::new(band.lo / band.hi, 1.0, band.nodes);
    let fastest = spans.iter().map(|span| span.hi).sum();
    let transform = Transform::new(job, needs, band, &lagrange, fastest);
    least_frequency(radii, still).map_or(0.0, |u| transform.rounding(sizes, u))
}
