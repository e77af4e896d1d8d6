//! One decision about the tails for all the integrals of a formula.
//!
//! Left to itself, [`Tails::Auto`] could continue P in one term and drop it in another, and the sum
//! would then be the covariance of no spectrum at all.

use besselrot::{End, Factor, Result, Source, Tails};
use besselrot_problem::Weight;

/// Whether the source takes its power law at this end wherever that converges.
pub(crate) fn offered(source: &Source, end: End) -> Result<bool> {
    // Smoothing and a high power of k make any tail converge.
    let tamed = source.clone().with_smooth(1.0)?.with_k_power(1e300)?;
    Ok(Weight::new(&tamed, &[])?.tail(end).is_some())
}

/// Gives every source zero tails, unless all the integrals agree on what lies beyond each end.
/// Returns what they then use.
pub(crate) fn settle(sources: &mut [Source], products: &[Vec<Factor>]) -> Result<[Tails; 2]> {
    let mut choices = [vec![], vec![]];
    for source in &*sources {
        for product in products {
            let weight = Weight::new(source, &product.iter().collect::<Vec<_>>())?;
            for (choices, end) in choices.iter_mut().zip([End::Low, End::High]) {
                // A source that ends at zero is the same either way.
                if Weight::continuation(source, end).is_some() {
                    choices.push(weight.tail(end).is_some());
                }
            }
        }
    }
    if (choices.iter()).any(|choices| choices.contains(&true) && choices.contains(&false)) {
        for source in sources {
            *source = source.clone().with_tails(Tails::Zero);
        }
        return Ok([Tails::Zero; 2]);
    }
    Ok(choices.map(|choices| match choices.contains(&true) {
        true => Tails::PowerLaw,
        false => Tails::Zero,
    }))
}
