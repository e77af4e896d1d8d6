//! A factor on a band that starts at K, as a sum of waves t^P Re(e^(ikρ) E(t)) with t = K/k.
//!
//! A point is one wave and a bin is two, one for each edge. What is not yet oscillating freely at
//! K is a wave of radius ρ = 0, whose envelope E is the function itself. P is 1 for j and ½ for J, and
//! one more for a bin.

use super::primitive::{LEAST_WAVE_ARGUMENT, Orders, constant, edge_envelopes, primitives};
use super::values::{arguments, bin_offsets, bin_rule, order_values, volume};
use super::{FactorSet, turning_point};
use crate::grid::{Span, bounds};
use besselrot_kernels::{Buffer, LANES, LEAST_CYLINDRICAL_WAVE, hankel_envelopes};
use besselrot_problem::{Cell, Geometry};
use num_complex::Complex64;

/// One wave of each cell.
pub(crate) struct WaveSet {
    pub radii: Vec<f64>,
    /// The parts of the envelopes, indexed [kind][node][cell], with rows `stride` apart: a
    /// whole number of vectors.
    pub real: Buffer,
    pub imaginary: Buffer,
    pub stride: usize,
    /// Whether it is the constant of a disc, which falls by half a power more than P.
    pub is_constant: bool,
}

/// A point is rotated from this many times its turning point ν. An envelope's modulus is
/// (1 − ν²/x²)^(−¼), so from here on none passes 1.16, and the waves cancel no more than the
/// function's own oscillation does.
pub(crate) const FREE_RATIO: f64 = 1.5;
/// A bin's edges are separate waves from this phase across it. Their sum is then as large as
/// either.
const EDGE_PHASE: f64 = 1.0;
/// It keeps k × radius past a threshold after rounding.
const PAST_THRESHOLD: f64 = 1.0 + 1e-12;

/// The least kr at which a point is rotated. At kr = 1, j₀ is as large as its wave. J's envelope is
/// an asymptotic series, which holds only further out.
fn point_start(factor_set: &FactorSet) -> f64 {
    (FREE_RATIO * turning_point(factor_set.top())).max(match factor_set.geometry() {
        Geometry::Spherical => 1.0,
        Geometry::Cylindrical => LEAST_CYLINDRICAL_WAVE,
    })
}

fn edge_start(factor_set: &FactorSet) -> f64 {
    (FREE_RATIO * turning_point(factor_set.top() + 1)).max(LEAST_WAVE_ARGUMENT)
}

/// The k from which every cell is made of free waves, with envelopes that are smooth out to ∞.
pub(crate) fn wave_start(span: &Span, factor_set: &FactorSet) -> f64 {
    PAST_THRESHOLD
        * match span.narrowest {
            _ if span.hi == 0.0 => 0.0,
            None => point_start(factor_set) / span.lo,
            Some(width) => (edge_start(factor_set) / span.least_positive).max(EDGE_PHASE / width),
        }
}

/// P: the power of 1/k with which the factor falls.
pub(crate) fn wave_power(span: &Span, geometry: Geometry) -> f64 {
    geometry.fall() * f64::from(span.hi > 0.0) + f64::from(span.narrowest.is_some())
}

/// Whether the cells start with a disc: a ring from r = 0.
///
/// Its primitive's constant leaves 1/k², which is t^P √t. No polynomial follows that out to t = 0, so
/// on a band that reaches to ∞ it is a wave set of its own.
pub(crate) fn has_disc(span: &Span, geometry: Geometry) -> bool {
    geometry == Geometry::Cylindrical && span.narrowest.is_some() && span.lo == 0.0
}

/// Bounds on how fast the envelopes change on a band.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct EnvelopeMotion {
    /// The phase of the free waves' envelopes at the band's start, Σ ℓ(ℓ+1)/2kr. It falls as 1/k.
    pub phase: f64,
    /// The frequency in k of what is not rotated.
    pub frequency: f64,
    /// The power of k with which what is not rotated can rise.
    pub slope: f64,
}

impl EnvelopeMotion {
    /// The envelope motion of a product.
    pub fn plus(self, other: Self) -> Self {
        Self {
            phase: self.phase + other.phase,
            frequency: self.frequency + other.frequency,
            slope: self.slope + other.slope,
        }
    }
}

/// The envelope motion of one factor on a band that starts at `start`.
pub(crate) fn envelope_motion(span: &Span, factor_set: &FactorSet, start: f64) -> EnvelopeMotion {
    if span.hi == 0.0 {
        return EnvelopeMotion::default();
    }
    let (l, least) = (f64::from(factor_set.top()), start * span.least_positive);
    let binned = f64::from(u8::from(span.narrowest.is_some()));
    let phase = match start * span.hi >= point_start(factor_set) {
        true => (l + binned) * (l + 1.0 + binned) / (2.0 * least.max(point_start(factor_set))),
        false => 0.0,
    };
    let threshold = span
        .narrowest
        .map_or(point_start(factor_set), |_| edge_start(factor_set));
    let (frequency, slope) = match span.narrowest {
        _ if least < threshold => (span.hi.min((threshold + binned) / start), l),
        Some(width) if start * width < EDGE_PHASE => (EDGE_PHASE / start, 0.0),
        _ => (0.0, 0.0),
    };
    EnvelopeMotion {
        phase,
        frequency,
        slope,
    }
}

/// How a cell is written on a band.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// Not rotated.
    Slow,
    /// A point's wave.
    Point,
    /// One wave at the middle of a bin whose edges' waves would cancel.
    Middle,
    /// The outer edge's wave, and the rest not rotated.
    Outer,
    /// The waves of both edges.
    Edges,
}

fn form(cell: Cell, factor_set: &FactorSet, start: f64) -> Form {
    match cell {
        Cell::Point(r) if start * r >= point_start(factor_set) => Form::Point,
        Cell::Point(_) => Form::Slow,
        Cell::Bin { lo, hi } => match start * (hi - lo) >= EDGE_PHASE {
            true if start * lo >= edge_start(factor_set) => Form::Edges,
            true if start * hi >= edge_start(factor_set) => Form::Outer,
            false if start * lo >= point_start(factor_set) => Form::Middle,
            _ => Form::Slow,
        },
    }
}

/// The distinct radii, rising, of these cells' waves on the band that starts at `start`.
pub(crate) fn wave_radii(factor_set: &FactorSet, cells: &[Cell], start: f64) -> Vec<f64> {
    let radii = |cell: &Cell| match form(*cell, factor_set, start) {
        Form::Slow => [0.0; 2],
        Form::Point | Form::Middle => [cell.radius(); 2],
        Form::Outer => [0.0, bounds(*cell).1],
        Form::Edges => bounds(*cell).into(),
    };
    let mut radii: Vec<f64> = cells.iter().flat_map(radii).collect();
    radii.sort_by(f64::total_cmp);
    radii.dedup();
    radii
}

/// Waves of a run of cells: their radii, and [real, imaginary] indexed [order][cell][node]. An
/// empty imaginary part is 0.
type Run = (Vec<f64>, [Vec<f64>; 2]);

/// The waves of these cells, which have this span, on the band from `start` to `end`, at the nodes `t`.
pub(crate) fn wave_sets(
    factor_set: &FactorSet,
    (cells, span): (&[Cell], &Span),
    (start, end): (f64, f64),
    t: &[f64],
) -> Vec<WaveSet> {
    let power = wave_power(span, factor_set.geometry());
    let constant_apart = end.is_infinite() && has_disc(span, factor_set.geometry());
    let (plain, orders) = (factor_set.plain(), &factor_set.orders);
    let stride = cells.len().next_multiple_of(LANES);
    let empty = || {
        let zeros = Buffer::zeros(orders.len() * t.len() * stride);
        WaveSet {
            radii: vec![0.0; cells.len()],
            real: zeros.clone(),
            imaginary: zeros,
            stride,
            is_constant: false,
        }
    };

    let form = |cell: &Cell| form(*cell, factor_set, start);
    if cells.iter().all(|cell| form(cell) == Form::Point) {
        return vec![point_wave_set(factor_set, cells, start, t)];
    }
    let mut wave_sets: Vec<WaveSet> = Vec::new();
    let mut first = 0;
    for run in cells.chunk_by(|a, b| form(a) == form(b)) {
        let waves = match form(&run[0]) {
            Form::Slow => vec![slow(plain, run, power, start, t)],
            Form::Point => vec![points(plain, run, start, t)],
            Form::Middle => vec![middles(plain, run, start, t)],
            Form::Outer if constant_apart => vec![edges(plain, run, true, start, t)],
            Form::Outer => vec![
                edges(plain, run, true, start, t),
                rests(plain, run, start, t),
            ],
            Form::Edges => [true, false]
                .map(|outer| edges(plain, run, outer, start, t))
                .into(),
        };
        for (index, (radii, parts)) in waves.into_iter().enumerate() {
            if index == wave_sets.len() {
                wave_sets.push(empty());
            }
            let wave_set = &mut wave_sets[index];
            wave_set.radii[first..][..run.len()].copy_from_slice(&radii);
            for (part, out) in parts
                .iter()
                .zip([&mut wave_set.real, &mut wave_set.imaginary])
            {
                for (block, out) in part
                    .chunks(run.len() * t.len())
                    .zip(out.chunks_mut(t.len() * stride))
                {
                    for (c, nodes) in block.chunks(t.len()).enumerate() {
                        let column = out[first + c..].iter_mut().step_by(stride);
                        column.zip(nodes).for_each(|(out, value)| *out = *value);
                    }
                }
            }
        }
        first += run.len();
    }
    if constant_apart {
        let mut constants = empty();
        let size = 1.0 / volume(plain.0, start, 0.0, span.least_positive);
        for (row, index) in constants.real.chunks_mut(stride).zip(0..) {
            row[0] = size * constant(plain.0, orders[index / t.len()]);
        }
        wave_sets.push(WaveSet {
            is_constant: true,
            ..constants
        });
    }
    for wave_set in &mut wave_sets {
        wave_set.real = Buffer::of(&factor_set.combine(wave_set.real.to_vec()));
        wave_set.imaginary = Buffer::of(&factor_set.combine(wave_set.imaginary.to_vec()));
    }
    wave_sets
}

/// The usual case, computed in the wave set's own order.
fn point_wave_set(factor_set: &FactorSet, cells: &[Cell], start: f64, t: &[f64]) -> WaveSet {
    let radii: Vec<f64> = cells.iter().map(|cell| cell.radius()).collect();
    let mut units: Vec<f64> = radii.iter().map(|r| 1.0 / (start * r)).collect();
    units.resize(cells.len().next_multiple_of(LANES), 0.0);
    let mut parts = [0, 1].map(|_| vec![0.0; factor_set.orders.len() * t.len() * units.len()]);
    let [real, imaginary] = &mut parts;
    let (geometry, orders) = factor_set.plain();
    hankel_envelopes(geometry, orders, &arguments(t, &units), real, imaginary);
    units
        .iter_mut()
        .for_each(|unit| *unit = geometry.to_fall(*unit));
    let [real, imaginary] = parts.map(|mut part| {
        for row in part.chunks_mut(units.len()) {
            row.iter_mut()
                .zip(&units)
                .for_each(|(value, unit)| *value *= unit);
        }
        Buffer::of(&factor_set.combine(part))
    });
    WaveSet {
        radii,
        real,
        imaginary,
        stride: units.len(),
        is_constant: false,
    }
}

fn slow(plain: Orders<'_>, cells: &[Cell], power: f64, start: f64, t: &[f64]) -> Run {
    let k: Vec<f64> = t.iter().map(|t| start / t).collect();
    let mut values = order_values(plain, cells, &k);
    let falls: Vec<f64> = t.iter().map(|t| t.powf(power)).collect();
    for (value, fall) in values.iter_mut().zip(falls.iter().cycle()) {
        *value /= fall;
    }
    (vec![0.0; cells.len()], [values, Vec::new()])
}

fn points(plain: Orders<'_>, cells: &[Cell], start: f64, t: &[f64]) -> Run {
    let radii: Vec<f64> = cells.iter().map(|cell| cell.radius()).collect();
    let parts = point_envelopes(plain, &radii, start, t);
    (radii, parts)
}

/// e(kr)/(Kr)^P, indexed [order][radius][node].
fn point_envelopes(
    (geometry, orders): Orders<'_>,
    radii: &[f64],
    start: f64,
    t: &[f64],
) -> [Vec<f64>; 2] {
    let units: Vec<f64> = radii.iter().map(|r| 1.0 / (start * r)).collect();
    let [mut real, mut imaginary] = [0, 1].map(|_| vec![0.0; orders.len() * radii.len() * t.len()]);
    hankel_envelopes(
        geometry,
        orders,
        &arguments(&units, t),
        &mut real,
        &mut imaginary,
    );
    let sizes: Vec<f64> = units.iter().map(|unit| geometry.to_fall(*unit)).collect();
    [real, imaginary].map(|part| scaled(part, &sizes, t.len()))
}

fn middles(plain @ (geometry, orders): Orders<'_>, cells: &[Cell], start: f64, t: &[f64]) -> Run {
    let mut parts = [0, 1].map(|_| vec![0.0; orders.len() * cells.len() * t.len()]);
    for (c, cell) in cells.iter().enumerate() {
        let (lo, hi) = bounds(*cell);
        let (radii, weights) = bin_rule(geometry, lo, hi);
        let [real, imaginary] = point_envelopes(plain, &radii, start, t);
        // Rounded radii would shift the bin, by more of its width the thinner it is.
        let offsets = bin_offsets(lo, hi).map(|offset| (lo - cell.radius()) + offset);
        for (g, (offset, weight)) in offsets.iter().zip(weights).enumerate() {
            for (n, t_n) in t.iter().enumerate() {
                let turn = Complex64::from_polar(weight / t_n, start / t_n * offset);
                for o in 0..orders.len() {
                    let from = (o * radii.len() + g) * t.len() + n;
                    let term = turn * Complex64::new(real[from], imaginary[from]);
                    parts[0][(o * cells.len() + c) * t.len() + n] += term.re;
                    parts[1][(o * cells.len() + c) * t.len() + n] += term.im;
                }
            }
        }
    }
    (cells.iter().map(|cell| cell.radius()).collect(), parts)
}

fn edges(
    plain @ (geometry, _): Orders<'_>,
    cells: &[Cell],
    outer: bool,
    start: f64,
    t: &[f64],
) -> Run {
    let edge = |cell: &Cell| {
        let (lo, hi) = bounds(*cell);
        let (radius, sign) = if outer { (hi, 1.0) } else { (lo, -1.0) };
        (
            radius,
            sign * geometry.to_fall(start * radius) / volume(geometry, start, lo, hi),
        )
    };
    let (radii, sizes): (Vec<f64>, Vec<f64>) = cells.iter().map(edge).unzip();
    let units: Vec<f64> = radii.iter().map(|r| 1.0 / (start * r)).collect();
    let parts = edge_envelopes(plain, &arguments(&units, t));
    (radii, parts.map(|part| scaled(part, &sizes, t.len())))
}

/// What is left of a bin without its outer wave: C − F(k lo).
fn rests(plain @ (geometry, orders): Orders<'_>, cells: &[Cell], start: f64, t: &[f64]) -> Run {
    let k: Vec<f64> = t.iter().map(|t| start / t).collect();
    let rest = |cell: &Cell| {
        let (lo, hi) = bounds(*cell);
        (lo, 1.0 / volume(geometry, start, lo, hi))
    };
    let (inner, sizes): (Vec<f64>, Vec<f64>) = cells.iter().map(rest).unzip();
    let mut values = primitives(plain, &arguments(&inner, &k));
    for (order, row) in orders.iter().zip(values.chunks_mut(cells.len() * t.len())) {
        let c = constant(geometry, *order);
        for (value, t) in row.iter_mut().zip(t.iter().cycle()) {
            *value = (c - *value) * geometry.to_fall(*t);
        }
    }
    (
        vec![0.0; cells.len()],
        [scaled(values, &sizes, t.len()), Vec::new()],
    )
}

/// Multiplies rows of `length` values by `sizes`, which repeat for each order.
fn scaled(mut rows: Vec<f64>, sizes: &[f64], length: usize) -> Vec<f64> {
    for (row, size) in rows.chunks_mut(length).zip(sizes.iter().cycle()) {
        row.iter_mut().for_each(|value| *value *= size);
    }
    rows
}
