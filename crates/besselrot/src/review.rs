//! A second look at a finished table of one factor: values far below their scale are computed
//! again to a tighter tolerance, and then judged beside their own size.

use crate::accuracy::between::Ripples;
use crate::accuracy::single::Curve;
use crate::job::Job;
use crate::request::Request;
use crate::warning::Warning;
use besselrot_problem::{Error, Result};
use std::collections::BTreeSet;

/// The tightest tolerance that is tried. Rounding leaves about this much of the scale.
const FINEST: f64 = 1e-14;
/// Tolerances are tried this far apart, so that a value is seldom computed three times.
const RUNG: f64 = 10.0;

/// The table of one of the jobs' sources for another request.
pub(crate) type Again<'a> = &'a dyn Fn(&Request, usize) -> Result<Vec<f64>>;

/// What was found.
pub(crate) struct Review {
    pub warnings: Vec<Warning>,
    /// The tightest tolerance that was used.
    pub tol: f64,
}

impl Review {
    /// That of values which show nothing.
    pub fn new(request: &Request) -> Self {
        Self {
            warnings: Vec::new(),
            tol: request.tol,
        }
    }
}

/// `tables` has the place among the `values` of each of the jobs' sources.
pub(crate) fn review(
    request: &Request,
    jobs: &[Job],
    (values, tables): (&mut [f64], &[usize]),
    again: Again<'_>,
) -> Result<Review> {
    let mut found = Review::new(request);
    for job in jobs.iter().filter(|_| request.axes.len() == 1) {
        for source in 0..job.sources.len() {
            let table = &mut values[tables[job.sources[source]] * request.values()..];
            let (mut tol, mut now) = (request.tol, curves(job, source, table));
            while !request.is_tol_given && tol > FINEST {
                let Some(tighter) = tighten(request, job, (&now, tol), table, again)? else {
                    break;
                };
                (tol, now) = (tighter, curves(job, source, table));
            }
            let ripples = Ripples::new(job, source);
            for curve in &now {
                let lost = (!request.is_tol_given).then(|| curve.lost_digits(tol));
                let all = curve.warnings(&ripples, tol).into_iter();
                (all.chain(lost.flatten())).for_each(|warning| warning.join(&mut found.warnings));
            }
            found.tol = found.tol.min(tol);
        }
    }
    Ok(found)
}

fn curves<'a>(job: &'a Job, source: usize, table: &[f64]) -> Vec<Curve<'a>> {
    let values = |product: usize| &table[job.products[product] * job.axes[0].len()..];
    let curve = |product: usize| Curve::new(job, (source, product), values(product));
    (0..job.products.len()).map(curve).collect()
}

/// Replaces the values for which `tol` is too loose. None if there are none, or if no tighter
/// tolerance can be met.
fn tighten(
    request: &Request,
    job: &Job,
    (curves, tol): (&[Curve<'_>], f64),
    table: &mut [f64],
    again: Again<'_>,
) -> Result<Option<f64>> {
    let (axis, mut needed) = (&job.axes[0], tol);
    let (mut products, mut cells) = (Vec::new(), BTreeSet::new());
    for curve in curves {
        let product = job.products[curve.product];
        let needs = curve.needs(tol, &table[product * axis.len()..]);
        products.extend((!needs.is_empty()).then_some(product));
        for (cell, need) in needs {
            cells.insert(axis.place(cell));
            needed = needed.min(need);
        }
    }
    if products.is_empty() {
        return Ok(None);
    }
    let (mut part, cells) = request.part(&products, &Vec::from_iter(cells))?;
    part.tol = (needed / RUNG.sqrt()).max(FINEST);
    while part.tol < tol {
        match again(&part, job.sources[curves[0].source]) {
            Ok(values) => {
                for (product, values) in products.iter().zip(values.chunks(cells.len())) {
                    let row = &mut table[product * axis.len()..];
                    (cells.iter().zip(values)).for_each(|(cell, value)| row[*cell] = *value);
                }
                return Ok(Some(part.tol));
            }
            Err(Error::Tolerance(_) | Error::Limit(_)) => part.tol *= RUNG,
            Err(other) => return Err(other),
        }
    }
    Ok(None)
}
