//! What lies beyond the table in a formula of several integrals.

use besselrot::{End, Factor, Result, Source, Tails};
use besselrot_problem::Weight;

/// A covariance converges at the low end on any tail that grows outwards no faster than the first
/// power, and at the high end than the second. Its bounds are 1.5 and −0.5.
const HARMLESS_GROWTH: [f64; 2] = [1.4, -0.6];
/// Multipoles of one shape can differ by this much in their fitted slopes.
const SAME_SLOPE: f64 = 0.05;

/// What the sources use beyond each end: [`Tails::Auto`] where they differ. A source that ends at
/// zero is the same either way.
pub(crate) fn used(sources: &[Source]) -> [Tails; 2] {
    [End::Low, End::High].map(|end| {
        let is_continued = |source: &Source| Weight::offered(source, end).is_some();
        let is_dropped = |s: &Source| !is_continued(s) && Weight::continuation(s, end).is_some();
        match (
            sources.iter().any(is_continued),
            sources.iter().any(is_dropped),
        ) {
            (true, true) => Tails::Auto,
            (true, false) => Tails::PowerLaw,
            (false, _) => Tails::Zero,
        }
    })
}

/// The same, or an error if one of these products diverges whatever the radii.
pub(crate) fn settle(sources: &mut [Source], products: &[Vec<Factor>]) -> Result<[Tails; 2]> {
    for source in &*sources {
        for product in products {
            Weight::new(source, &product.iter().collect::<Vec<_>>())?;
        }
    }
    Ok(used(sources))
}

/// A multipole with only those `auto` tails that it can have beside its monopole.
///
/// |P_ℓ| ≤ (2ℓ + 1) P₀, so a multipole that outgrows P₀ at the table's end, as one does just past a
/// zero, follows no power law. It must not make a covariance diverge that P₀ does not.
pub(crate) fn beside(monopole: &Source, multipole: &Source) -> Source {
    let mut tamed = multipole.clone();
    for (end, outward) in [(End::Low, -1.0), (End::High, 1.0)] {
        let growth = |source| Weight::offered(source, end).map(|law| outward * law.slope);
        let most = growth(monopole).map_or(f64::MIN, |growth| growth + SAME_SLOPE);
        let outgrows = |growth: f64| growth > most.max(HARMLESS_GROWTH[end as usize]);
        if multipole.tails() == Tails::Auto && growth(multipole).is_some_and(outgrows) {
            tamed = tamed.without_tail(end);
        }
    }
    tamed
}
