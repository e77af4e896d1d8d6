//! A few neighbouring points of a block, whose integrals of every term come from one rule.

use super::element::{Demand, Element};
use super::kinks::Kinks;
use super::row::{Integrals, Row, TERM_STEP};
use super::scales::Scales;
use super::shapes::{EDGE_TERMS, shapes};
use crate::accuracy::Needs;
use crate::direct;
use crate::grid::{Layout, Region, Span};
use crate::job::Job;
use crate::kernels::{Matrix, add_product, ln, vectorize};
use crate::quadrature::{Motion, Rule, estimate};
use crate::runtime::Poll;
use besselrot_problem::Result;

/// The most values in a patch. More share the cost of a rule better, but skip less of k.
const MOST_VALUES: usize = 64;
/// The nodes that are summed at once, so that every term and kink there stays in the second cache.
const CHUNK: usize = 192;
/// A patch's rule follows the rows to this many times the usual frequency. That leaves 1/81 of
/// the usual error, which the terms would otherwise have to reproduce.
const FINER_ROWS: f64 = 3.0;
/// It follows this part of that frequency between the rows, or its own error on the kinks that are
/// tried there would use up the share. A third as much was enough on the race's cases.
const BETWEEN_ROWS: f64 = 0.3;
/// The nanoseconds in one node of a patch [, and for each of its values].
const NODE_COST: [f64; 2] = [100.0, 10.0];

pub(super) struct Patch {
    region: Region,
    spans: Vec<Span>,
    needs: Needs,
    /// Each point's cell on each axis. Neighbours follow one another.
    points: Vec<Vec<usize>>,
}

/// The patches of a region, less what its mirror image fills. Neighbours follow one another.
pub(super) fn patches(job: &Job, region: &Region) -> Vec<Patch> {
    let patch = |region: Region| {
        let spans = region.spans(&job.axes);
        let mut needs = Needs::new(job, &spans);
        (needs.levels.iter_mut()).for_each(|need| need.rough *= FINER_ROWS);
        let corner = |point: Region| point.ranges.iter().map(|range| range.start).collect();
        Patch {
            points: parts(region.clone(), 1).into_iter().map(corner).collect(),
            region,
            spans,
            needs,
        }
    };
    let most = (MOST_VALUES / job.products.len()).max(1);
    parts(region.clone(), most).into_iter().map(patch).collect()
}

/// Halves the longest axis until no part has more than `most` points.
fn parts(region: Region, most: usize) -> Vec<Region> {
    let longest = (0..region.ranges.len()).max_by_key(|axis| region.ranges[*axis].len());
    let Some(axis) = longest.filter(|_| region.points() > most) else {
        return vec![region];
    };
    let middle = region.ranges[axis].start.midpoint(region.ranges[axis].end);
    let halves = region.split(axis, middle, false).into_iter();
    halves.flat_map(|half| parts(half, most)).collect()
}

impl Patch {
    pub fn values(&self, job: &Job) -> usize {
        self.points.len() * job.products.len()
    }

    /// Whether a tail's remainder would be needed below the first level.
    pub fn is_open_low(&self) -> bool {
        self.needs.open_low
    }

    /// Whether anything beyond this k matters.
    pub fn reaches_past(&self, k: f64) -> bool {
        self.needs.open_high || self.needs.end > k
    }

    /// Raises each level's demand to its own.
    pub fn add_demands(&self, job: &Job, demands: &mut [Demand]) {
        let levels = job.levels.levels.iter().zip(&self.needs.levels);
        for (demand, (level, need)) in demands.iter_mut().zip(levels) {
            if need.matters {
                let motion = self.motion(job, level.lo);
                demand.importance = demand.importance.max(need.importance);
                demand.frequency = (demand.frequency).max(motion.most * level.hi + motion.slope);
            }
        }
    }

    /// An estimate of the nanoseconds that [`rows`](Self::rows) takes.
    pub fn cost(&self, job: &Job, split: f64) -> f64 {
        let size = estimate(job, &self.needs, (0.0, split), &|k| self.followed(job, k));
        size.fine * (NODE_COST[0] + NODE_COST[1] * self.values(job) as f64)
    }

    fn motion(&self, job: &Job, k: f64) -> Motion {
        direct::motion(job, &self.spans, k)
    }

    /// What its rule follows: the products, and the kinks that are tried between the rows.
    fn followed(&self, job: &Job, k: f64) -> Motion {
        let (motion, levels) = (self.motion(job, k), job.levels.within(k, f64::INFINITY));
        let rough = (self.needs.levels[levels].first()).map_or(0.0, |need| need.rough);
        Motion {
            most: motion.most.max(BETWEEN_ROWS * rough),
            ..motion
        }
    }

    /// A row for each product at each point, for a block with this layout and this share of the
    /// tolerance. None if the terms cannot meet that share at some point.
    pub fn rows(
        &self,
        (job, layout, scales): (&Job, &Layout, &Scales),
        (elements, kinks): (&[Element], &[Kinks]),
        (split, share): (f64, f64),
        poll: Poll<'_>,
    ) -> Result<Option<Vec<Row>>> {
        let rule = Rule::new(job, &self.needs, (0.0, split), &|k| self.followed(job, k))?;
        let (mut all, mut first) = (Vec::new(), 0);
        for (index, (element, kinks)) in elements.iter().zip(kinks).enumerate() {
            // A node that rounds to just past an element that has no neighbour is still its own.
            let limit = match elements.get(index + 1) {
                Some(next) => element.hi.midpoint(next.lo),
                None => f64::INFINITY,
            };
            let nodes = first..first + rule.k[first..].partition_point(|k| *k < limit);
            first = nodes.end;
            if !nodes.is_empty() {
                let rule = (&rule.k[nodes.clone()], &rule.measure[nodes]);
                all.push(self.integrals(job, (element, kinks), rule, poll)?);
            }
        }
        let lanes = (0..job.products.len()).flat_map(|product| {
            (self.points.iter()).map(move |cells: &Vec<usize>| (product, cells))
        });
        let row = |(lane, (product, cells)): (usize, (usize, &Vec<usize>))| {
            let place = (product, layout.position(cells));
            Row::new(
                place,
                scales.allowed_error(job, product, cells),
                (&all, lane),
                share,
            )
        };
        Ok(lanes.enumerate().map(row).collect())
    }

    /// Those on one element, by these nodes and weights of the rule.
    fn integrals<'a>(
        &self,
        job: &Job,
        (element, kinks): (&'a Element, &'a Kinks),
        (k, measure): (&[f64], &[f64]),
        poll: Poll<'_>,
    ) -> Result<Integrals<'a>> {
        let (lanes, terms) = (self.values(job), element.terms.len());
        let functions = terms + kinks.len();
        let (mut sums, mut sizes) = (vec![0.0; functions * lanes], vec![0.0; lanes]);
        let (layout, mut values) = (Layout::new(&self.region, 0), Vec::new());
        for (k, measure) in k.chunks(CHUNK).zip(measure.chunks(CHUNK)) {
            poll()?;
            let (mut t, count) = (k.to_vec(), k.len());
            vectorize(
                #[inline(always)]
                || {
                    (t.iter_mut())
                        .for_each(|k| *k = 2.0 * ln(*k / element.lo) / element.width - 1.0)
                },
            );
            values.resize(functions * count, 0.0);
            let (own, rest) = values.split_at_mut(terms * count);
            shapes(&t, element.width, own);
            kinks.values(&t, element.width, rest);
            let products = self.products(job, &layout, (k, measure))?;
            for (size, row) in sizes.iter_mut().zip(products.chunks(count)) {
                *size += row.iter().map(|term| term.abs()).sum::<f64>();
            }
            add_product(
                &mut sums,
                lanes,
                Matrix::new(&values, functions, count, count),
                Matrix::new(&products, lanes, count, count).transposed(),
            );
        }
        let mut left = sums.split_off(terms * lanes);
        Ok(Integrals {
            errors: errors(kinks, &sums, &mut left, lanes),
            element,
            term_sizes: &kinks.sizes,
            terms: sums,
            sizes,
        })
    }

    /// What multiplies v at each node, indexed [product][point][node].
    fn products(
        &self,
        job: &Job,
        layout: &Layout,
        (k, measure): (&[f64], &[f64]),
    ) -> Result<Vec<f64>> {
        let (factors, count) = (direct::values(job, layout, k)?, k.len());
        let weights: Vec<f64> = measure.iter().zip(k).map(|(dk, k)| dk / k).collect();
        let mut all = weights.repeat(self.values(job));
        for (lane, row) in all.chunks_mut(count).enumerate() {
            let (product, point) = (lane / self.points.len(), lane % self.points.len());
            for (axis, (cell, range)) in self.points[point].iter().zip(&layout.ranges).enumerate() {
                let kind = job.factor_sets[axis].members[product];
                let own = &factors[axis][(kind * range.len() + cell - range.start) * count..];
                (row.iter_mut().zip(own)).for_each(|(term, factor)| *term *= factor);
            }
        }
        Ok(all)
    }
}

/// Bounds on the error with the edge terms alone, and then with each [`TERM_STEP`] more, indexed
/// [step][lane]. `terms` and `left` have the integrals of each term and of each kink.
fn errors(kinks: &Kinks, terms: &[f64], left: &mut [f64], lanes: usize) -> Vec<f64> {
    let count = terms.len() / lanes;
    let (mut errors, mut most) = (Vec::new(), vec![0.0; lanes]);
    let mut first = 0;
    for end in (EDGE_TERMS..=count).step_by(TERM_STEP) {
        let (taken, at) = (end - first, errors.len());
        errors.resize(at + lanes, 0.0);
        vectorize(
            #[inline(always)]
            || {
                for order in &kinks.orders {
                    most.fill(0.0);
                    for kink in order.clone() {
                        let left = &mut left[kink * lanes..][..lanes];
                        let own = &kinks.terms[kink * count + first..][..taken];
                        for (c, integrals) in own.iter().zip(terms[first * lanes..].chunks(lanes)) {
                            (left.iter_mut().zip(integrals)).for_each(|(left, a)| *left -= c * a);
                        }
                        for (most, left) in most.iter_mut().zip(left) {
                            *most = if *most > left.abs() {
                                *most
                            } else {
                                left.abs()
                            };
                        }
                    }
                    (errors[at..].iter_mut().zip(&most)).for_each(|(sum, most)| *sum += most);
                }
            },
        );
        first = end;
    }
    errors
}
