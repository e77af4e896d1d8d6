//! How much the values lean on what lies beyond the table, to within a factor of a few.
//!
//! The power law that would continue the table is summed against the factors' amplitudes at the
//! corners of the grid and the ends of its diagonal. A stretch in which the product oscillates
//! counts only for the radian next to the table.

use crate::factors::{Kind, log_magnitude, turning_point};
use crate::grid::bounds;
use crate::job::Job;
use crate::profile::Gains;
use crate::request::Request;
use crate::warning::Warning;
use besselrot_problem::{Cell, End, Factor, Geometry, PowerLaw, Weight, limits};
use std::collections::BTreeSet;
use std::f64::consts::LN_2;

/// The size, in units of the scale, that draws a warning.
pub(super) const NOTABLE: f64 = 1e-3;
/// A term this small, and falling, ends the sum: all the steps left could not make it notable.
const NEGLIGIBLE: f64 = 1e-3 * NOTABLE;
/// Steps in ln k, three decades in all.
const STEP: f64 = 0.35;
const STEPS: u32 = 20;

/// For each factor, the mean by which the envelopes and the scale's bound overstate the true effect
/// on random cuts of a CAMB table.
const OVERSTATED: f64 = 1.25;

/// One source's integral at one probe of one product.
#[derive(Clone)]
struct Lean {
    /// The product, which of the radii are 0, and the probe.
    place: (usize, usize, usize),
    source: usize,
    /// Whether the product's two factors differ, and the batch also has the square of each.
    is_cross: bool,
    log_scale: f64,
    /// For each end: the size in units of that scale, and whether it is extrapolated.
    ends: [(f64, bool); 2],
}

/// What each source's integrals owe to its tails, in the order of their places.
#[derive(Clone, Default)]
pub(crate) struct Leans(Vec<Lean>);

impl Leans {
    /// The jobs' sources count from `first`.
    pub fn add(&mut self, request: &Request, jobs: &[Job], first: usize) {
        let pair = |product: &[Factor]| match product {
            [a, b] => Some([a, b].map(Kind::of)),
            _ => None,
        };
        let pairs = BTreeSet::from_iter(request.products.iter().filter_map(|each| pair(each)));
        let is_cross =
            |[a, b]: [Kind; 2]| a != b && pairs.contains(&[a, a]) && pairs.contains(&[b, b]);
        for job in jobs {
            let (probes, axes) = (probes(job), job.axes.iter().zip(&job.root.ranges));
            let root = axes.fold(0, |all, (axis, range)| {
                2 * all + usize::from(range.start < axis.zeros)
            });
            for source in 0..job.weights.len() {
                let tails = [End::Low, End::High].map(|end| Tail::new(job, source, end));
                for product in 0..job.products.len() {
                    for (probe, cells) in probes.iter().enumerate() {
                        let log_scale = job.log_scale(source, product, cells);
                        let lean = |tail: &Tail| (tail.size(product, cells, log_scale), tail.used);
                        self.0.push(Lean {
                            place: (job.products[product], root, probe),
                            source: first + job.sources[source],
                            is_cross: pair(&request.products[job.products[product]])
                                .is_some_and(is_cross),
                            log_scale,
                            ends: (tails.each_ref()).map(|t| t.as_ref().map_or((0.0, false), lean)),
                        });
                    }
                }
            }
        }
        self.0.sort_by_key(|lean| lean.place);
    }

    /// The warnings for sources that have each grown so, and the largest part of a value's scale
    /// that each makes. With `shares`, indexed [source][product], their integrals are added up.
    pub fn judge(&self, growths: &[Gains], shares: Option<&[f64]>) -> (Vec<Warning>, Vec<f64>) {
        let (mut worst, mut parts) = ([[0.0f64; 2]; 2], vec![0.0f64; growths.len()]);
        let gains: Vec<[f64; 2]> = growths.iter().map(|(_, at)| at.map(f64::exp)).collect();
        let mut scales = Vec::new();
        for sum in (self.0).chunk_by(|a, b| shares.is_some() && a.place == b.place) {
            scales.clear();
            match shares {
                None => scales.push(1.0),
                // Its own shares can be slight. It counts beside the squares, which bound it.
                Some(_) if sum[0].is_cross => continue,
                Some(shares) => {
                    let products = shares.len() / growths.len();
                    let log = |lean: &Lean| lean.log_scale + growths[lean.source].0;
                    let unit = sum.iter().map(log).fold(f64::MIN, f64::max);
                    let share = |lean: &Lean| shares[lean.source * products + lean.place.0].abs();
                    scales.extend(sum.iter().map(|l| share(l) * (log(l) - unit).exp()));
                }
            }
            let (total, mut sizes) = (scales.iter().sum::<f64>(), [[0.0; 2]; 2]);
            for (lean, scale) in sum.iter().zip(&scales).filter(|(_, scale)| **scale > 0.0) {
                parts[lean.source] = parts[lean.source].max(scale / total);
                for (end, (size, used)) in lean.ends.into_iter().enumerate() {
                    sizes[end][usize::from(used)] += size * gains[lean.source][end] * scale / total;
                }
            }
            let pairs = (worst.as_flattened_mut().iter_mut()).zip(sizes.as_flattened());
            pairs.for_each(|(worst, size)| *worst = worst.max(*size));
        }
        let cases = [End::Low, End::High].map(|end| [(end, false), (end, true)]);
        let warning = |&(end, extrapolated): &(End, bool)| {
            let size = worst[end as usize][usize::from(extrapolated)].min(f64::MAX);
            (size > NOTABLE).then_some(Warning::BeyondTable {
                end,
                extrapolated,
                size,
                nearby: None,
            })
        };
        let warnings = cases.as_flattened().iter().filter_map(warning).collect();
        (warnings, parts)
    }
}

/// Points of the job's region, each a cell of every axis. They depend on the region alone.
fn probes(job: &Job) -> Vec<Vec<Cell>> {
    let axes = || job.axes.iter().zip(&job.root.ranges);
    let least = axes()
        .map(|(axis, range)| axis.cell(range.start).radius())
        .fold(0.0, f64::max);
    let greatest = axes()
        .map(|(axis, range)| axis.cell(range.end - 1).radius())
        .fold(f64::INFINITY, f64::min);
    let at = |axis: usize, radius: f64| {
        let range = &job.root.ranges[axis];
        job.axes[axis].cell(job.axes[axis].first_from(range, radius).min(range.end - 1))
    };
    let near = |radius: f64| (0..job.axes.len()).map(|axis| at(axis, radius)).collect();
    let mut probes: Vec<Vec<Cell>> = [0.0, least, greatest, f64::INFINITY].map(near).into();
    probes.dedup();
    // Beside the diagonal, on which odd orders cancel; or where three or more radii do.
    if let [others @ .., _] = &near(least)[..]
        && !others.is_empty()
    {
        let sum: f64 = others.iter().map(|cell| cell.radius()).sum();
        let radius = if others.len() > 1 { sum } else { sum.next_up() };
        probes.push([others, &[at(others.len(), radius)]].concat());
    }
    probes
}

/// What lies beyond one end of a job's source.
pub(super) struct Tail<'a> {
    job: &'a Job,
    end: End,
    law: PowerLaw,
    /// Whether it is extrapolated, and not dropped.
    pub used: bool,
    /// ln k|w| at the end before smoothing, and the smoothing's pσ².
    log_edge: f64,
    damping: f64,
}

/// A factor at one cell.
#[derive(Clone, Copy, Default)]
struct Wave {
    leading: u32,
    radius: f64,
    width: f64,
}

impl<'a> Tail<'a> {
    /// None if nothing lies there, or if a cut at the origin has its own warning.
    pub fn new(job: &'a Job, source: usize, end: End) -> Option<Self> {
        let (weight, options) = (&job.weights[source], job.weights[source].source());
        let law = Weight::outlook(options, end).filter(|_| end == End::Low || !weight.is_cut())?;
        let power = f64::from(options.source_power());
        Some(Self {
            job,
            end,
            law,
            used: weight.tail(end).is_some(),
            log_edge: (1.0 + options.rise()) * law.k.ln() + power * law.p.abs().ln()
                - job.geometry().divisor().ln(),
            damping: power * options.smooth().powi(2),
        })
    }

    /// Its integral at these cells, in units of e^`log_unit`.
    pub fn size(&self, product: usize, cells: &[Cell], log_unit: f64) -> f64 {
        let (mut all, mut count) = ([Wave::default(); limits::MAX_FACTORS], 0);
        for (set, cell) in self.job.factor_sets.iter().zip(cells) {
            all[count] = Wave {
                leading: set.kinds[set.members[product]].leading,
                radius: cell.radius(),
                width: bounds(*cell).1 - bounds(*cell).0,
            };
            count += usize::from(cell.radius() > 0.0);
        }
        // In the order in which they start to oscillate.
        let onset = |wave: &Wave| (turning_point(wave.leading) + 1.0) / wave.radius;
        all[..count].sort_by(|a, b| onset(a).total_cmp(&onset(b)));
        let (all, outward) = (&all[..count], [-1.0, 1.0][self.end as usize]);
        let (geometry, mut sum, mut before) = (self.job.geometry(), 0.0, 0.0);
        for step in 0..STEPS {
            let term = |run: f64| {
                let k = self.law.k * (outward * run).exp();
                let waves = &all[..all.partition_point(|wave| onset(wave) < k)];
                let amplitude = |wave: &Wave| {
                    // sinc² x over its first lobe, and its mean 1/2x² beyond.
                    let square = (0.5 * k * wave.width).powi(2);
                    let averaged = (1.0 + 2.0 * square / (1.0 + 4.0 / square)).recip();
                    log_magnitude(geometry, wave.leading, (k * wave.radius).ln())
                        + 0.5 * averaged.ln()
                };
                let log = self.log_edge - log_unit + (self.law.exponent + 1.0) * outward * run
                    - self.damping * k * k
                    + all.iter().map(amplitude).sum::<f64>()
                    - LN_2 * waves.len().saturating_sub(1) as f64;
                let (frequency, strength) = slowest(geometry, waves, k);
                (STEP * log.exp() * strength, STEP * k * frequency)
            };
            let (size, radians) = term(STEP * (f64::from(step) + 0.5));
            if radians <= 1.0 {
                sum += size;
            } else if step == 0 {
                let (size, radians) = term(0.0);
                sum += size / radians.max(1.0);
            }
            let is_over = self.end == End::High && radians > 1.0 && count == 1;
            if is_over || (size <= before && size < NEGLIGIBLE) {
                break;
            }
            before = size;
        }
        sum / OVERSTATED.powi(count as i32)
    }
}

/// The least frequency in a product of waves, and the part of that wave's amplitude that counts.
fn slowest(geometry: Geometry, waves: &[Wave], k: f64) -> (f64, f64) {
    let [first, others @ ..] = waves else {
        return (0.0, 1.0);
    };
    if others.is_empty() {
        return (first.radius, 1.0);
    }
    let sum = |signs: u32| {
        let signed = |(i, wave): (usize, &Wave)| [1.0, -1.0][signs as usize >> i & 1] * wave.radius;
        (first.radius + others.iter().enumerate().map(signed).sum::<f64>()).abs()
    };
    let least = (0..1 << others.len()).map(sum).fold(f64::MAX, f64::min);
    let widths: f64 = waves.iter().map(|wave| 0.5 * wave.width).sum();
    // Each J brings an eighth of a turn too, and only in a pair are those sure to cancel.
    let is_sine = waves.iter().map(|wave| wave.leading + 1).sum::<u32>() % 2 == 1
        && (geometry == Geometry::Spherical || waves.len() == 2);
    if !is_sine || least > widths {
        return ((least - widths).max(0.0), 1.0);
    }
    // An odd number of quarter turns leaves the sine of the phases' slow drift.
    let drift = |wave: &Wave| {
        let edges = if wave.width > 0.0 { 2.0 } else { 0.0 };
        (0.5 * f64::from(wave.leading) * f64::from(wave.leading + 1) + edges) / (k * wave.radius)
    };
    let drift = waves.iter().map(drift).fold(0.0, f64::max);
    (0.0, (drift + k * least).min(1.0))
}
