//! The derivative of a schedule's spectra, and its transpose.
//!
//! The spectra are bilinear in the transforms of the kernels and in the samples of √P, so both are
//! exact. A change in a kernel may lie where the kernel itself has no weight, and so meets P through
//! a separation of its own that is good on all its rows.

use super::cubic::{Cubic, add};
use super::far::Heights;
use super::level::{Modes, Request};
use super::parts::{Parts, Used, is_needed};
use super::power::{Blend, blended};
use super::schedule::{Rung, Schedule};
use super::separation::{Reach, Separation};
use super::stage::{Bench, Samples, Stage};
use crate::parallel::in_parallel;
use besselrot::kernels::{Matrix, add_product};
use besselrot::{Control, Result};

/// A transpose sums its multipoles in this many tasks, whatever the threads, so that they change no
/// value. Each task holds a gradient of its own.
const TASKS: usize = 8;

/// Cubics for each term of each tracer.
pub(super) type TermCubics = Vec<Vec<Vec<Cubic>>>;

/// A change in the inputs, or a gradient with respect to them.
pub(super) struct Change {
    /// In each table of P.
    pub(super) tables: Vec<Vec<Cubic>>,
    pub(super) terms: Option<TermCubics>,
}

/// The separation for changes in the kernels, with P on one level.
struct Wide<'a> {
    separation: &'a Separation,
    roots: Vec<Vec<f64>>,
}

impl<'a> Wide<'a> {
    fn new(stage: Stage<'_>, separation: &'a Separation, control: Control<'_>) -> Result<Self> {
        let slices = Vec::from_iter(
            separation
                .blends
                .iter()
                .map(|b| stage.request.power.slice(b)),
        );
        let roots = Samples::new(stage.level, (stage.request, &slices), control)?.roots;
        Ok(Self { separation, roots })
    }

    fn of(&self, tracer: usize) -> (&[usize], &[Vec<f64>]) {
        (&self.separation.bases[tracer].slices, &self.roots)
    }
}

/// Runs `work` on each stage that gives values, with the numbers of the orders that end on it.
fn for_each_last_stage(
    (schedule, request): (&Schedule, Request<'_>),
    (with_terms, tol): (bool, f64),
    control: Control<'_>,
    mut work: impl FnMut(Stage<'_>, Option<&Wide<'_>>, &[usize]) -> Result<()>,
) -> Result<()> {
    let all = (request.ell, request.tracers, request.power);
    let wide = with_terms.then(|| Separation::new(all, (Reach::AnyKernels, 0.5 * tol), control));
    let wide = wide.transpose()?;
    let wanted = |rung: &Rung| schedule.depths.contains(&rung.depth);
    schedule.for_each_stage(request, wanted, control, |depth, stage| {
        let orders = &stage.level.orders;
        let ends_here = |number: &usize| schedule.depths[orders[*number].index] == depth;
        let wide = wide.as_ref().map(|wide| Wide::new(stage, wide, control));
        let numbers = Vec::from_iter((0..orders.len()).filter(ends_here));
        work(stage, wide.transpose()?.as_ref(), &numbers)
    })
}

/// The derivative of each sample with respect to its slice's cubic: of the roots where P depends on
/// χ, and otherwise of the common factor.
fn gains(stage: Stage<'_>) -> Vec<Vec<f64>> {
    let (power, level) = (stage.request.power, stage.level);
    if power.evolves() {
        let half = |roots: &Vec<f64>| roots.iter().map(|root| 0.5 * root).collect();
        return stage.samples.roots.iter().map(half).collect();
    }
    let gain =
        |i: usize| stage.sliced.slices[0].at(level.places[i]).1 * power.damping(level.log_k(i));
    vec![(0..level.places.len()).map(gain).collect()]
}

/// The derivative of the spectra along a change.
pub(super) fn push(
    (schedule, request): (&Schedule, Request<'_>),
    (change, tol): (&Change, f64),
    control: Control<'_>,
) -> Result<Vec<f64>> {
    let mut matrices = vec![Vec::new(); request.ell.len()];
    let work = |stage: Stage<'_>, wide: Option<&Wide<'_>>, numbers: &[usize]| {
        let (level, mut samples) = (stage.level, gains(stage));
        for (samples, blend) in samples.iter_mut().zip(&stage.separation.blends) {
            let cubics = blended(blend, |row| &change.tables[row]);
            (samples.iter_mut().zip(&level.places)).for_each(|(s, place)| *s *= place.of(&cubics));
        }
        let (mut modes, mut moves) = (Vec::new(), zeros_like(&stage.projection.heights));
        if let Some((terms, wide)) = change.terms.as_ref().zip(wide) {
            modes = in_parallel(control, terms.len(), |a| {
                level.project((a, &request.tracers[a]), |t| &terms[a][t], wide.separation)
            })?;
            moves = level.far.heights(|a, t| &terms[a][t]);
        }
        let (sites, far) = (
            level.far.vary(&change.tables),
            (request.power, &stage.samples.far),
        );
        let found = in_parallel(control, numbers.len(), |i| {
            let mut bench = stage.bench(numbers[i]);
            let (order, heights) = (bench.order, &stage.projection.heights);
            let used = &schedule.used[order.index];
            let mut parts = push_order(
                (stage, &mut bench),
                used,
                &samples,
                wide.zip(Some(&modes[..])),
            );
            level
                .far
                .push(order.ell, far, (heights, &moves), &sites, &mut parts);
            Ok((order.index, parts.total(used)))
        })?;
        found
            .into_iter()
            .for_each(|(index, matrix)| matrices[index] = matrix);
        Ok(())
    };
    for_each_last_stage(
        (schedule, request),
        (change.terms.is_some(), tol),
        control,
        work,
    )?;
    Ok(matrices.concat())
}

fn push_order(
    (stage, bench): (Stage<'_>, &mut Bench<'_>),
    used: &Used,
    samples: &[Vec<f64>],
    terms: Option<(&Wide<'_>, &[Modes])>,
) -> Parts {
    let (range, count) = (bench.order.range.clone(), stage.request.tracers.len());
    let (mut g, evolves) = (
        vec![0.0; count * range.len()],
        stage.request.power.evolves(),
    );
    let mut moved = g.clone();
    for (a, (g, moved)) in
        (g.chunks_mut(range.len()).zip(moved.chunks_mut(range.len()))).enumerate()
    {
        let (transform, slices) = (bench.transform(a), &stage.separation.bases[a].slices);
        bench.combine(&transform, (slices, &stage.samples.roots), g);
        if evolves {
            bench.combine(&transform, (slices, samples), moved);
        }
        if let Some((wide, modes)) = terms {
            let transform = bench.transform_of(a, &modes[a]);
            bench.combine(&transform, wide.of(a), moved);
        }
    }
    let mut parts = Parts::zero(count);
    for part in (0..3).filter(|part| is_needed(used, *part)) {
        let ((nodes, weights), matrix) = (bench.rule(part), &mut parts.matrices[part]);
        let times = |factor: f64, values: &[f64]| {
            let pairs = weights.iter().zip(&values[range.start + nodes.start..]);
            Vec::from_iter(pairs.map(|(weight, value)| factor * weight * value))
        };
        // Only the symmetric part is kept, so this counts for both tracers.
        bench.add_products(
            (&nodes, &times(2.0, &stage.samples.common)),
            (&moved, &g),
            matrix,
        );
        if !evolves {
            bench.add_products((&nodes, &times(1.0, &samples[0])), (&g, &g), matrix);
        }
    }
    parts
}

/// A gradient on one stage.
struct Gathered {
    /// With respect to the samples of [`gains`].
    samples: Vec<Vec<f64>>,
    modes: Vec<Modes>,
    heights: Heights,
    sites: Vec<Vec<Cubic>>,
}

/// The gradient of Σ weights × spectra, with respect to P and, if asked, to the terms.
pub(super) fn pull(
    (schedule, request): (&Schedule, Request<'_>),
    (weights, with_terms, tol): (&[f64], bool, f64),
    control: Control<'_>,
) -> Result<Change> {
    let (power, tracers) = (request.power, request.tracers);
    let mut tables = vec![power.blank(); power.sources.len()];
    let blank =
        |a: usize| Vec::from_iter(tracers[a].iter().map(|t| vec![[0.0; 4]; t.pieces().len()]));
    let mut terms = with_terms.then(|| Vec::from_iter((0..tracers.len()).map(blank)));
    let work = |stage: Stage<'_>, wide: Option<&Wide<'_>>, numbers: &[usize]| {
        let (level, square) = (stage.level, tracers.len().pow(2));
        let mut tasks = in_parallel(control, TASKS.min(numbers.len()), |task| {
            let modes = |wide: &Wide<'_>| {
                Vec::from_iter((0..tracers.len()).map(|a| level.blank_modes(a, wide.separation)))
            };
            let mut sum = Gathered {
                samples: zeros_like(&stage.samples.roots),
                modes: wide.map(modes).unwrap_or_default(),
                heights: zeros_like(&stage.projection.heights),
                sites: vec![power.blank(); level.far.blends().len()],
            };
            for &number in numbers[task..].iter().step_by(TASKS) {
                let index = level.orders[number].index;
                let used = &schedule.used[index];
                let parts = Parts::of_weights(&weights[index * square..][..square], used);
                pull_order(
                    (stage, &mut stage.bench(number)),
                    (used, &parts),
                    wide,
                    &mut sum,
                );
            }
            Ok(sum)
        })?;
        let mut sum = tasks.remove(0);
        tasks.iter().for_each(|task| sum.add(task));
        for ((weights, gains), blend) in sum
            .samples
            .iter()
            .zip(gains(stage))
            .zip(&stage.separation.blends)
        {
            let mut cubics = power.blank();
            for ((place, weight), gain) in level.places.iter().zip(weights).zip(gains) {
                place.spread(&mut cubics, weight * gain);
            }
            unblend(blend, &cubics, &mut tables);
        }
        for (blend, cubics) in level.far.blends().iter().zip(&sum.sites) {
            unblend(blend, cubics, &mut tables);
        }
        let Some((terms, wide)) = terms.as_mut().zip(wide) else {
            return Ok(());
        };
        let found = in_parallel(control, tracers.len(), |a| {
            Ok(level.transpose_projection((a, &tracers[a]), &sum.modes[a], wide.separation))
        })?;
        for (sum, part) in terms.iter_mut().flatten().zip(found.iter().flatten()) {
            add(sum.as_flattened_mut(), 1.0, part.as_flattened());
        }
        for (_, feature, weight) in level.far.features(&sum.heights) {
            feature.spread(&mut terms[feature.tracer][feature.term], weight);
        }
        Ok(())
    };
    for_each_last_stage((schedule, request), (with_terms, tol), control, work)?;
    Ok(Change { tables, terms })
}

fn pull_order(
    (stage, bench): (Stage<'_>, &mut Bench<'_>),
    (used, parts): (&Used, &Parts),
    wide: Option<&Wide<'_>>,
    sum: &mut Gathered,
) {
    let (order, count) = (bench.order, parts.count);
    let (start, length, evolves) = (
        order.range.start,
        order.range.len(),
        stage.request.power.evolves(),
    );
    let transforms = Vec::from_iter((0..count).map(|a| bench.transform(a)));
    let mut g = vec![0.0; count * length];
    for (a, g) in g.chunks_mut(length).enumerate() {
        bench.combine(
            &transforms[a],
            (&stage.separation.bases[a].slices, &stage.samples.roots),
            g,
        );
    }
    let mut pulled = vec![0.0; count * length];
    for part in (0..3).filter(|part| is_needed(used, *part)) {
        let (nodes, weights) = bench.rule(part);
        let mut mixed = vec![0.0; count * nodes.len()];
        let left = Matrix::new(&parts.matrices[part], count, count, count);
        let right = Matrix::new(&g[nodes.start..], count, nodes.len(), length);
        add_product(&mut mixed, nodes.len(), left, right);
        for a in 0..count {
            for ((i, weight), mixed) in nodes.clone().zip(&weights).zip(&mixed[a * nodes.len()..]) {
                pulled[a * length + i] += 2.0 * weight * stage.samples.common[start + i] * mixed;
                if !evolves {
                    sum.samples[0][start + i] += weight * mixed * g[a * length + i];
                }
            }
        }
    }
    for (a, pulled) in pulled.chunks(length).enumerate() {
        let rows = transforms[a].rows.chunks(length).filter(|_| evolves);
        for (row, slice) in rows.zip(&stage.separation.bases[a].slices) {
            let pairs = sum.samples[*slice][start..]
                .iter_mut()
                .zip(row.iter().zip(pulled));
            pairs.for_each(|(sum, (t, weight))| *sum += t * weight);
        }
        let (slices, roots) = wide.map(|wide| wide.of(a)).unwrap_or_default();
        for (r, slice) in slices.iter().enumerate() {
            let row = Vec::from_iter(
                pulled
                    .iter()
                    .zip(&roots[*slice][start..])
                    .map(|(w, s)| w * s),
            );
            let (order, buffers) = bench.tools();
            (stage.level).transpose_transform(order, (a, &mut sum.modes[a]), (r, &row), buffers);
        }
    }
    let (far, heights) = (
        (stage.request.power, &stage.samples.far),
        &stage.projection.heights,
    );
    (stage.level.far).pull(
        (order.ell, parts),
        far,
        (heights, &mut sum.heights),
        &mut sum.sites,
    );
}

impl Gathered {
    fn add(&mut self, other: &Self) {
        let rows = self.samples.iter_mut().chain(&mut self.heights);
        for (sum, part) in rows.zip(other.samples.iter().chain(&other.heights)) {
            add(sum, 1.0, part);
        }
        for (sum, part) in self.sites.iter_mut().zip(&other.sites) {
            add(sum.as_flattened_mut(), 1.0, part.as_flattened());
        }
        let rows = self.modes.iter_mut().flatten().flatten().flatten();
        for (sum, part) in rows.zip(other.modes.iter().flatten().flatten().flatten()) {
            sum.iter_mut()
                .zip(part)
                .for_each(|(sum, part)| *sum += part);
        }
    }
}

/// The transpose of [`blended`].
fn unblend(blend: &Blend, weights: &[Cubic], tables: &mut [Vec<Cubic>]) {
    for &(row, weight) in blend {
        add(
            tables[row].as_flattened_mut(),
            weight,
            weights.as_flattened(),
        );
    }
}

fn zeros_like(rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    rows.iter().map(|row| vec![0.0; row.len()]).collect()
}
