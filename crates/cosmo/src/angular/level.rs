//! One lattice, the wavenumbers that go with it, and the Hankel transforms between the two.
//!
//! With g = √(2/π) k^(3/2) Δ, the spectra are C = ∫ g_a g_b d ln k, and g = Σᵣ √P(k, χᵣ) Tᵣ(k).
//! Each Tᵣ is a convolution in ln χ, so one FFT gives it at every k.

use super::cubic::{Cubic, Place, add};
use super::far::Far;
use super::kind::{Bessel, Kind};
use super::lattice::{Buffers, Lattice, Period, RINGING};
use super::mellin;
use super::power::Power;
use super::separation::{Separation, exponentiate};
use super::spreading::{gather, spread};
use super::term::Term;
use besselrot::kernels::vectorize;
use besselrot::{Error, Result, check_memory};
use num_complex::Complex64;
use std::f64::consts::PI;
use std::ops::Range;

/// A bound on the rounding error of a transform, relative to its norm. The phases, which reach
/// 10³ radians, set it. Wavenumbers at which the Bessel function is below it are left out.
pub(super) const ROUNDING: f64 = 1e-13;
/// Below this kχ, a Bessel function has its leading power to 2e-11. The transform there is
/// continued by that power, since a P that rises towards k = 0 would magnify its rounding.
const FLAT: f64 = 1e-5;
/// The largest lattice, and the most numbers held for all its transforms: about 2 GB together.
const MOST_NODES: usize = 1 << 22;
const MOST_NUMBERS: usize = 200_000_000;
/// The factor by which the cut near χ = 0 comes closer at each level, for kernels that vanish there
/// and for others. Either way the part that is cut falls by at least 4 for any ordinary P.
const APPROACH: [f64; 2] = [0.25, 0.0625];

/// What is asked, for given values of P and of the kernels.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub(super) ell: &'a [u32],
    pub(super) tracers: &'a [Vec<Term>],
    pub(super) power: &'a Power<'a>,
}

/// One multipole on a level.
pub(super) struct Order {
    /// Its index among those asked for.
    pub(super) index: usize,
    pub(super) ell: u32,
    /// Its wavenumbers, among the level's.
    pub(super) range: Range<usize>,
    pub(super) period: usize,
}

/// For each Bessel function, its factor on each mode.
pub(super) type Factors = Vec<Vec<Complex64>>;

/// The modes of one tracer's kernels: by period, by kind, and by function of its basis.
pub(super) type Modes = Vec<Vec<Vec<Vec<Complex64>>>>;

/// The Tᵣ of one tracer at one multipole.
#[derive(Clone)]
pub(super) struct Transform {
    /// By function, then by wavenumber.
    pub(super) rows: Vec<f64>,
    /// For each power of k, the sum of the norms of the transforms before that power.
    pub(super) norms: Vec<f64>,
}

/// All of a level that depends on neither the values of P nor those of the kernels.
pub(super) struct Level {
    pub(super) lattice: Lattice,
    pub(super) log_farthest: f64,
    /// Wavenumber i is at ln k = (`first` + i) × step − origin, and at that node of any period.
    first: i64,
    /// Where each wavenumber lies in the table of P.
    pub(super) places: Vec<Place>,
    pub(super) orders: Vec<Order>,
    pub(super) periods: Vec<Period>,
    pub(super) far: Far,
    /// Each tracer's different kinds of term, by rising power of k.
    kinds: Vec<Vec<Kind>>,
    bessels: Vec<Bessel>,
}

impl Level {
    /// The level `depth` halvings below `first_step`, for the multipoles with these indices.
    pub(super) fn new(
        (request, separation): (Request<'_>, &Separation),
        indices: &[usize],
        (first_step, depth): (f64, i32),
        tol: f64,
    ) -> Result<Self> {
        let terms = || request.tracers.iter().flatten();
        let step = first_step * 0.5f64.powi(depth);
        let nearest = terms().map(|term| nearest(term, depth, tol));
        let nearest = nearest.fold(f64::INFINITY, f64::min);
        let farthest = terms().map(|term| term.support().1).fold(0.0, f64::max);
        let (lattice, bessels) = (
            Lattice::new(step, nearest, farthest),
            distinct(terms().map(|term| term.kind.bessel)),
        );
        let node = |log_k: f64| ((log_k + lattice.origin) / step).floor() as i64;
        let span = |index: &usize| {
            let ell = request.ell[*index];
            let onsets = bessels.iter().filter_map(|b| b.log_onset(ell, ROUNDING));
            // A mode η of a kernel at χ answers at kχ = √(ℓ² + η²), and the taper ends at π/step.
            let highest = (f64::from(ell).hypot(PI / step) / nearest).ln() + 2.0 * RINGING * step;
            node(onsets.reduce(f64::min).unwrap_or(0.0) - farthest.ln())..node(highest)
        };
        let spans = Vec::from_iter(indices.iter().map(span));
        let first = spans.iter().map(|span| span.start).min().unwrap_or(0);
        let last = spans.iter().map(|span| span.end).max().unwrap_or(0);
        let size = |span: &Range<i64>| {
            let nodes = span.end.saturating_sub(span.start) as usize;
            Period::size_for(nodes.max(lattice.nodes).min(2 * MOST_NODES))
        };
        let sizes = distinct(spans.iter().map(size));
        let kinds = Vec::from_iter(request.tracers.iter().map(|terms| kinds(terms)));
        check_size(&sizes, &kinds, separation, request.ell[indices[0]])?;
        let order = |(&index, span): (&usize, &Range<i64>)| Order {
            index,
            ell: request.ell[index],
            range: (span.start - first) as usize..(span.end - first) as usize,
            period: position(&sizes, size(span)),
        };
        let place = |i: i64| request.power.place(i as f64 * step - lattice.origin);
        Ok(Self {
            log_farthest: farthest.ln(),
            first,
            places: (first..last).map(place).collect(),
            orders: indices.iter().zip(&spans).map(order).collect(),
            periods: sizes.iter().map(|size| Period::new(*size)).collect(),
            far: Far::new(request.tracers, request.power, &lattice, tol),
            lattice,
            kinds,
            bessels,
        })
    }

    pub(super) fn log_k(&self, wavenumber: usize) -> f64 {
        (self.first + wavenumber as i64) as f64 * self.lattice.step - self.lattice.origin
    }

    /// The number of the wavenumber at this ln k, with its fraction.
    pub(super) fn position(&self, log_k: f64) -> f64 {
        (log_k + self.lattice.origin) / self.lattice.step - self.first as f64
    }

    /// A tracer's kinds, in groups with one power of k.
    pub(super) fn groups(&self, tracer: usize) -> impl Iterator<Item = &[Kind]> {
        self.kinds[tracer].chunk_by(|a, b| a.k_power == b.k_power)
    }

    pub(super) fn factors(&self, order: &Order) -> Factors {
        let period = &self.periods[order.period];
        let eta = |mode: usize| 2.0 * PI * mode as f64 / (period.size as f64 * self.lattice.step);
        let plain = Vec::from_iter((0..period.modes()).map(|m| mellin::factor(order.ell, eta(m))));
        let of = |bessel: &Bessel| {
            let factor = |(m, plain): (usize, &Complex64)| bessel.mellin(order.ell, eta(m), *plain);
            plain.iter().enumerate().map(factor).collect()
        };
        self.bessels.iter().map(of).collect()
    }

    /// The modes of a tracer whose terms have these pieces.
    pub(super) fn project<'a>(
        &self,
        (tracer, terms): (usize, &[Term]),
        pieces: impl Fn(usize) -> &'a [Cubic],
        separation: &Separation,
    ) -> Result<Modes> {
        let (basis, length) = (&separation.bases[tracer], self.lattice.nodes);
        let mut nodes = vec![vec![0.0; basis.slices.len() * length]; self.kinds[tracer].len()];
        for (index, term) in terms.iter().enumerate() {
            let nodes = &mut nodes[position(&self.kinds[tracer], term.kind)];
            spread(
                &self.lattice,
                (term, pieces(index)),
                (&separation.grid, basis),
                nodes,
            )?;
        }
        let on_period = |period: &Period| {
            let mut buffers = period.buffers();
            let mut modes = |row: &[f64]| period.coefficients(row, &mut buffers);
            let of_kind = |nodes: &Vec<f64>| nodes.chunks(length).map(&mut modes).collect();
            nodes.iter().map(of_kind).collect()
        };
        Ok(self.periods.iter().map(on_period).collect())
    }

    /// Zeros in the shape of a tracer's modes.
    pub(super) fn blank_modes(&self, tracer: usize, separation: &Separation) -> Modes {
        let (kinds, rank) = (
            self.kinds[tracer].len(),
            separation.bases[tracer].slices.len(),
        );
        let blank =
            |period: &Period| vec![vec![vec![Complex64::ZERO; period.modes()]; rank]; kinds];
        self.periods.iter().map(blank).collect()
    }

    /// The transpose of [`project`](Self::project).
    pub(super) fn transpose_projection(
        &self,
        (tracer, terms): (usize, &[Term]),
        weights: &Modes,
        separation: &Separation,
    ) -> Vec<Vec<Cubic>> {
        let (basis, length) = (&separation.bases[tracer], self.lattice.nodes);
        let mut nodes = vec![vec![0.0; basis.slices.len() * length]; self.kinds[tracer].len()];
        for (period, weights) in self.periods.iter().zip(weights) {
            let mut buffers = period.buffers();
            let rows = nodes.iter_mut().flat_map(|nodes| nodes.chunks_mut(length));
            for (row, weights) in rows.zip(weights.iter().flatten()) {
                period.transpose_coefficients(weights, &mut buffers);
                add(row, 1.0, &buffers.nodes);
            }
        }
        let of_term = |term: &Term| {
            let mut pieces = vec![[0.0; 4]; term.pieces().len()];
            let nodes = &nodes[position(&self.kinds[tracer], term.kind)];
            gather(
                &self.lattice,
                (term, &mut pieces),
                (&separation.grid, basis),
                nodes,
            );
            pieces
        };
        terms.iter().map(of_term).collect()
    }

    pub(super) fn transform(
        &self,
        (order, factors): (&Order, &Factors),
        (tracer, modes): (usize, &Modes),
        buffers: &mut Buffers,
    ) -> Transform {
        let (period, modes, length) = (
            &self.periods[order.period],
            &modes[order.period],
            order.range.len(),
        );
        let (mut rows, mut norms) = (vec![0.0; modes[0].len() * length], Vec::new());
        for group in self.groups(tracer) {
            let (mut norm, reading) = (0.0, self.reading(order, group));
            for (r, row) in rows.chunks_mut(length).enumerate() {
                let Some(reading) = &reading else { break };
                vectorize(
                    #[inline(always)]
                    || {
                        buffers.modes.fill(Complex64::ZERO);
                        for kind in group {
                            let own = &modes[position(&self.kinds[tracer], *kind)][r];
                            let pairs = own
                                .iter()
                                .zip(&factors[position(&self.bessels, kind.bessel)]);
                            for (mode, (c, m)) in buffers.modes.iter_mut().zip(pairs) {
                                *mode += (c * m).conj();
                            }
                        }
                        period.synthesize(buffers);
                        norm += (sum_of_squares(&buffers.nodes) * self.lattice.step).sqrt();
                        reading.add(&mut buffers.nodes, row);
                    },
                );
            }
            norms.push(norm);
        }
        Transform { rows, norms }
    }

    /// The transpose of [`transform`](Self::transform), for the row of function r.
    pub(super) fn transpose_transform(
        &self,
        (order, factors): (&Order, &Factors),
        (tracer, modes): (usize, &mut Modes),
        (r, weights): (usize, &[f64]),
        buffers: &mut Buffers,
    ) {
        for group in self.groups(tracer) {
            let Some(reading) = self.reading(order, group) else {
                continue;
            };
            reading.transpose(weights, &mut buffers.nodes);
            self.periods[order.period].analyse(buffers);
            for kind in group {
                let own = &mut modes[order.period][position(&self.kinds[tracer], *kind)][r];
                let pairs = buffers
                    .modes
                    .iter()
                    .zip(&factors[position(&self.bessels, kind.bessel)]);
                (own.iter_mut().zip(pairs)).for_each(|(mode, (x, m))| *mode += (x * m).conj());
            }
        }
    }

    /// None if every term of the group is 0 at this multipole.
    fn reading(&self, order: &Order, group: &[Kind]) -> Option<Reading> {
        let bessels = || group.iter().map(|kind| kind.bessel);
        let lead = bessels()
            .filter_map(|b| b.lead(order.ell))
            .reduce(f64::min)?;
        let onset = bessels().filter_map(|b| b.log_onset(order.ell, ROUNDING));
        let anchor = self.position(onset.reduce(f64::min)?.max(FLAT.ln()) - self.log_farthest);
        let (range, k_power) = (order.range.clone(), group[0].k_power);
        let size = self.periods[order.period].size;
        let mut gains = Vec::new();
        if k_power != 0.0 {
            gains.extend(range.clone().map(|i| k_power * self.log_k(i)));
            exponentiate(&mut gains);
        }
        Some(Reading {
            turn: (self.first + range.start as i64).rem_euclid(size as i64) as usize,
            anchor: (anchor as usize).clamp(range.start, range.end - 1) - range.start,
            fall: (-(lead + 1.5) * self.lattice.step).exp(),
            gains,
        })
    }
}

/// How the nodes of a period become the values at an order's wavenumbers.
struct Reading {
    /// The node of the first wavenumber.
    turn: usize,
    /// Below this wavenumber the values fall by a constant factor.
    anchor: usize,
    fall: f64,
    /// kⁿ, or nothing for n = 0.
    gains: Vec<f64>,
}

impl Reading {
    #[inline(always)]
    fn add(&self, nodes: &mut [f64], row: &mut [f64]) {
        nodes.rotate_left(self.turn);
        (0..self.anchor)
            .rev()
            .for_each(|i| nodes[i] = self.fall * nodes[i + 1]);
        (nodes.iter_mut().zip(&self.gains)).for_each(|(node, gain)| *node *= gain);
        add(row, 1.0, nodes);
    }

    fn transpose(&self, weights: &[f64], nodes: &mut [f64]) {
        nodes.fill(0.0);
        nodes[..weights.len()].copy_from_slice(weights);
        (nodes.iter_mut().zip(&self.gains)).for_each(|(node, gain)| *node *= gain);
        (0..self.anchor).for_each(|i| nodes[i + 1] += self.fall * std::mem::take(&mut nodes[i]));
        nodes.rotate_right(self.turn);
    }
}

/// In lanes, so that it vectorises. Every period is a multiple of 16.
#[inline(always)]
fn sum_of_squares(values: &[f64]) -> f64 {
    let mut lanes = [0.0; 16];
    for chunk in values.as_chunks::<16>().0 {
        (lanes.iter_mut().zip(chunk)).for_each(|(lane, value)| *lane += value * value);
    }
    lanes.iter().sum()
}

/// Where a term is cut off. A lattice in ln χ cannot reach χ = 0, so it comes closer at each level,
/// and the comparison of levels judges the cut too.
fn nearest(term: &Term, depth: i32, tol: f64) -> f64 {
    match term.start() {
        None => term.knots()[0],
        Some((first, jumps)) => first * tol.sqrt() * APPROACH[usize::from(jumps)].powi(depth),
    }
}

fn kinds(terms: &[Term]) -> Vec<Kind> {
    let mut kinds = distinct(terms.iter().map(|term| term.kind));
    kinds.sort_by(|a, b| (a.k_power + 0.0).total_cmp(&(b.k_power + 0.0)));
    kinds
}

fn check_size(
    sizes: &[usize],
    kinds: &[Vec<Kind>],
    separation: &Separation,
    ell: u32,
) -> Result<()> {
    let (largest, count) = (sizes.iter().copied().max().unwrap_or(0), kinds.len());
    let rows = kinds.iter().zip(&separation.bases);
    let rows: usize = rows
        .map(|(kinds, basis)| kinds.len() * basis.slices.len())
        .sum();
    let numbers =
        sizes.iter().sum::<usize>() * rows + largest * (4 * count + separation.blends.len());
    let remedy = "loosen tol, smooth P, or write a very narrow kernel as a shell";
    if largest > MOST_NODES || numbers > MOST_NUMBERS {
        return Err(Error::Tolerance(format!(
            "the spectra at ell = {ell} would need {largest} points or more in ln k for each of \
             {count} tracers; {remedy}"
        )));
    }
    check_memory(
        8.0 * numbers as f64,
        "the lattice of the angular spectra",
        remedy,
    )
}

fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut kept, item| {
        if !kept.contains(&item) {
            kept.push(item);
        }
        kept
    })
}

/// The index of an item that is known to be there.
#[inline(always)]
fn position<T: PartialEq>(items: &[T], item: T) -> usize {
    items.iter().take_while(|other| **other != item).count()
}
