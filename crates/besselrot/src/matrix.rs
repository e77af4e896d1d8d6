//! A table written out as a linear map of the source's rows, and the scale of each of its values.
//!
//! The map must serve a spline of any shape, so no stretch is smooth or negligible, and nothing is
//! gained above a split. Its schedule is one low band whose rule breaks at every row. Each row of
//! the matrix is that schedule run backwards from one value.

use crate::direct::motion;
use crate::execute::Engine;
use crate::job::{Job, Purpose};
use crate::planner::Jobs;
use crate::quadrature::{Nodes, Rule, SAMPLE_OPERATIONS};
use crate::request::Request;
use crate::runtime::{Control, check_memory};
use besselrot_problem::{
    Error, Interpolation, LinearRows, Result, Source, Tails, Variation, limits,
};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// The table as a linear map of the rows of sources `like` this one, indexed [value][row].
pub(crate) fn matrix(engine: &Engine, like: &Source, control: Control<'_>) -> Result<Vec<f64>> {
    size(&engine.request, like)?;
    if like.interpolation() != Interpolation::Spline {
        LinearRows::new(like)?;
    }
    let (flat, mut request) = (flat(like)?, engine.request.clone());
    let tailed = |control: Control<'_>| tails_matter(engine, &flat, control);
    if like.tails() != Tails::Zero && control.within([0.0; 2], tailed)? {
        return Err(Error::Invalid(
            "a matrix has no tails, and what lies beyond this table could pass tol; set \
             tails=zero to end at its rows, or extend the table and smooth it"
                .into(),
        ));
    }
    // A matrix cannot know which values will lie far below their scale.
    if !request.is_tol_given && request.axes.len() == 1 {
        request.tol = limits::MIN_TOL;
    }
    entries(&request, &flat.with_tails(Tails::Zero), control)
}

/// Whether continuing the `flat` source moves any value by more than the tolerance.
fn tails_matter(engine: &Engine, flat: &Source, control: Control<'_>) -> Result<bool> {
    let sources = [Tails::Zero, Tails::PowerLaw].map(|tails| flat.clone().with_tails(tails));
    let tol = engine.request.tol;
    let tighter = engine.with_request(Request {
        tol: (tol / 8.0).max(limits::MIN_TOL),
        is_tol_given: true,
        ..engine.request.clone()
    });
    let both = match tighter.tabulate(&sources, None, control) {
        Err(Error::Divergent { .. } | Error::Tolerance(_)) => return Ok(true),
        other => other?.values,
    };
    let scales = scales(&engine.request, &sources[0], control)?;
    let mut pairs = both.iter().zip(&both[scales.len()..]).zip(scales);
    Ok(pairs.any(|((cut, whole), scale)| (whole - cut).abs() > tol * scale))
}

/// The matrix's number of entries, if there is room for them.
fn size(request: &Request, like: &Source) -> Result<usize> {
    let count = limits::count_values([request.values(), like.k().len()])?;
    check_memory(
        8.0 * count as f64,
        "the matrix",
        "use smaller grids or fewer rows",
    )?;
    Ok(count)
}

/// P = 1 on these rows, weighted so that the table is linear in the rows of P to its power.
fn flat(like: &Source) -> Result<Source> {
    let smooth = like.smooth() * f64::from(like.source_power()).sqrt();
    let flat = like.with_p(&vec![1.0; like.k().len()])?.into_linear()?;
    flat.with_source_power(1)?.with_smooth(smooth)
}

/// Indexed [value][row], for a `flat` source without tails.
fn entries(request: &Request, flat: &Source, control: Control<'_>) -> Result<Vec<f64>> {
    let mut matrix = vec![0.0; size(request, flat)?];
    // One for each product and each cell of the first axis.
    let length = matrix.len() / request.products.len() / request.axes[0].len();
    let slabs: Vec<_> = matrix.chunks_mut(length).map(Mutex::new).collect();
    let mut done = 0;
    for job in jobs(request, flat, control)? {
        let spans = job.root.spans(&job.axes);
        let nodes = Nodes::new(
            &job,
            Rule::between_rows(&job, &|k| motion(&job, &spans, k))?,
        );
        for product in 0..job.products.len() {
            let part = [done, done + job.root.points()].map(|n| n as f64 / request.values() as f64);
            done += job.root.points();
            let slabs = &slabs[job.products[product] * job.axes[0].len()..];
            control.within(part, |control| fill(&job, product, &nodes, slabs, control))?;
        }
    }
    drop(slabs);
    match matrix.iter().all(|entry| entry.is_finite()) {
        true => Ok(matrix),
        false => Err(Error::Tolerance(
            "the matrix overflows a double; rescale k and the radii, or lower the k-power".into(),
        )),
    }
}

/// Writes the rows of one of the job's products.
fn fill(
    job: &Job,
    product: usize,
    nodes: &Nodes,
    slabs: &[Mutex<&mut [f64]>],
    control: Control<'_>,
) -> Result<()> {
    let (ranges, weight, count) = (&job.root.ranges, &job.weights[0], nodes.k.len());
    let factor = |axis: usize, cells: &Range<usize>| {
        let bytes = 16.0 * (cells.len() * count) as f64;
        check_memory(
            bytes,
            "the matrix's Bessel functions",
            "use fewer or smaller radii",
        )?;
        let (mut values, cells) = (vec![0.0; cells.len() * count], job.axes[axis].cells(cells));
        (job.factor_sets[axis].part(&[product])).values(&cells, &nodes.k, &mut values);
        Ok(values)
    };
    let others = (1..ranges.len()).map(|axis| factor(axis, &ranges[axis]));
    let others = others.collect::<Result<Vec<_>>>()?;
    let (points, source) = (job.root.points() / ranges[0].len(), weight.source());
    let costs = vec![(points * count * SAMPLE_OPERATIONS / 8) as f64; ranges[0].len()];
    control.for_each_priced(&costs, &|index, poll| {
        let cell = ranges[0].start + index;
        let (first, slab) = (
            factor(0, &(cell..cell + 1))?,
            &slabs[job.axes[0].place(cell)],
        );
        let mut slab = slab.lock().unwrap_or_else(PoisonError::into_inner);
        for point in index * points..(index + 1) * points {
            poll()?;
            let ((cells, place), mut by) = (locate(job, point), first.clone());
            for (axis, values) in (1..).zip(&others) {
                let values = &values[(cells[axis] - ranges[axis].start) * count..];
                by.iter_mut().zip(values).for_each(|(by, j)| *by *= j);
            }
            let mut gradient = Variation::zero(source);
            nodes.add_gradient(weight, &by, &mut gradient);
            let start = place * source.k().len() % slab.len();
            for (entry, found) in slab[start..].iter_mut().zip(source.gradient(gradient)) {
                // A product with a subnormal number is a hundred times slower.
                *entry = if found.is_subnormal() { 0.0 } else { found };
            }
        }
        Ok(())
    })
}

/// An estimate of each value's scale.
pub(crate) fn scales(request: &Request, source: &Source, control: Control<'_>) -> Result<Vec<f64>> {
    check_memory(
        8.0 * request.values() as f64,
        "the scales",
        "use smaller grids",
    )?;
    let mut scales = vec![0.0; request.values()];
    let each = request.values() / request.products.len();
    for job in jobs(request, source, control)? {
        for point in 0..job.root.points() {
            let (cells, place) = locate(&job, point);
            let cells = Vec::from_iter(job.axes.iter().zip(cells).map(|(axis, i)| axis.cell(i)));
            for (product, index) in job.products.iter().enumerate() {
                // A source of zeros has no logarithm.
                scales[index * each + place] = job.log_scale(0, product, &cells).exp().max(0.0);
            }
        }
    }
    Ok(scales)
}

/// Jobs that leave no value to a mirror image.
fn jobs(request: &Request, source: &Source, control: Control<'_>) -> Result<Vec<Job>> {
    let (pair, sources) = (None, std::slice::from_ref(source));
    let request = Request {
        pair,
        ..request.clone()
    };
    Ok(Jobs::new(
        &request,
        sources,
        (Purpose::Values, false),
        &Arc::default(),
        control,
    )?
    .jobs)
}

/// The sorted cell on each axis at a point of the job's region, and its place in a product's table.
fn locate(job: &Job, mut point: usize) -> ([usize; limits::MAX_FACTORS], usize) {
    let (mut cells, mut place, mut stride) = ([0; limits::MAX_FACTORS], 0, 1);
    for (i, (axis, range)) in job.axes.iter().zip(&job.root.ranges).enumerate().rev() {
        cells[i] = range.start + point % range.len();
        place += stride * axis.place(cells[i]);
        (point, stride) = (point / range.len(), stride * axis.len());
    }
    (cells, place)
}
