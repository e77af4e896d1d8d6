//! The low band: Σ weight × Π j(k rᵢ) over a rule's nodes, as a matrix product.

mod contract;

use crate::accuracy::Needs;
use crate::factors::turning_point;
use crate::grid::{Span, Sums};
use crate::job::Job;
use crate::quadrature::{Motion, Rule, Use, check_rounding, compress};
use crate::runtime::{Poll, Work};
use besselrot_problem::{End, Result};
use contract::contract;

/// How the product of the factors moves from k on.
pub(crate) fn motion(job: &Job, spans: &[Span], k: f64) -> Motion {
    let most: f64 = spans.iter().map(|span| span.hi).sum();
    let (mut least, mut slope) = (-most, 0.0);
    for (span, family) in spans
        .iter()
        .zip(&job.families)
        .filter(|(span, _)| span.hi > 0.0)
    {
        let ratio = turning_point(family.top()) / (k * span.lo);
        if ratio <= 1.0 / 1.5 {
            least = least.max(span.lo * (1.0 - ratio * ratio).sqrt() - (most - span.hi));
            slope += 1.0;
        } else {
            slope += f64::from(family.top()).max(1.0);
        }
        slope += span.narrowest.map_or(0.0, |_| 2.0);
    }
    Motion {
        least,
        most,
        slope,
        cube: 0.0,
    }
}

/// Adds the integral from 0 to the split, at this cost in nanoseconds for each node.
pub(crate) fn add(
    job: &Job,
    needs: &Needs,
    spans: &[Span],
    (split, node_cost): (f64, f64),
    sums: &mut Sums,
    work: &mut Work,
    poll: Poll<'_>,
) -> Result<()> {
    let motion = |k: f64| motion(job, spans, k);
    let fine = Rule::new(job, needs, (0.0, split), &motion)?;
    let constant = spans.iter().all(|span| span.hi == 0.0);
    check_rounding(fine.rounding(needs))?;
    let rule = compress(job, needs, &fine, &motion, Use::Values(node_cost));
    work.direct_nodes = rule.k.len();
    work.operations += 40.0 * (fine.k.len() * job.sources.len()) as f64;
    contract(
        job,
        &rule.k,
        &|source, _| &rule.weights[source],
        sums,
        work,
        poll,
    )?;
    if needs.open_low {
        add_remainder(job, End::Low, sums, work, poll)?;
    }
    if needs.open_high && constant {
        add_remainder(job, End::High, sums, work, poll)?;
    }
    Ok(())
}

/// Past the last level the integrand is a pure power k^e, whose integral is k/|e + 1| times its
/// value there.
fn add_remainder(
    job: &Job,
    end: End,
    sums: &mut Sums,
    work: &mut Work,
    poll: Poll<'_>,
) -> Result<()> {
    let levels = &job.levels.levels;
    let k = match end {
        End::Low => levels[0].lo,
        End::High => levels[levels.len() - 1].hi,
    };
    let mut weights = Vec::new();
    for weight in &job.weights {
        for product in 0..job.products.len() {
            let rise: u32 = job
                .families
                .iter()
                .map(|f| f.kinds[f.members[product]].leading)
                .sum();
            let exponent = weight.tail(end).map_or(0.0, |law| law.exponent) + f64::from(rise);
            weights.push([weight.value(k) * k / (exponent + 1.0).abs()]);
        }
    }
    contract(
        job,
        &[k],
        &|source, product| &weights[source * job.products.len() + product],
        sums,
        work,
        poll,
    )
}
