//! The warnings about a multipole, and the marks by which a plan knows when they stay the same.
//!
//! A warning takes an adaptive call to find, and its size is right only to a factor of a few. So a
//! plan finds those of one spectrum, and repeats them for all whose ends and roughness weigh the
//! same to within a factor of 2.

use crate::{Output, Warning};
use besselrot::{Result, Table, Tails};
use besselrot_kernels::{LANES, Vector, with_simd};

/// Parts of the whole below this are not told apart. It is 1% of a value that is 1e-5 of its scale.
const LEAST_PART: f64 = 1e-7;
/// The rows that stand for an end, so that noise or a zero there does not change its mark.
pub(super) const END_ROWS: usize = 4;

#[derive(Default)]
pub(super) struct Doubts {
    warnings: Vec<besselrot::Warning>,
    tails: Option<[Tails; 2]>,
}

impl Doubts {
    pub fn of(table: &Table) -> Self {
        Self {
            warnings: table.warnings().to_vec(),
            tails: Some(table.tails()[0]),
        }
    }

    pub fn add(&mut self, other: &Self) {
        (other.warnings.iter().cloned()).for_each(|warning| warning.join(&mut self.warnings));
        let joint = |(own, other): ([Tails; 2], [Tails; 2])| {
            [0, 1].map(|end| {
                if own[end] == other[end] {
                    own[end]
                } else {
                    Tails::Auto
                }
            })
        };
        self.tails = self.tails.zip(other.tails).map(joint).or(other.tails);
    }

    pub fn output(self, values: Vec<f64>, shape: Vec<usize>) -> Result<Output> {
        let tails = self.tails.unwrap_or_default();
        Output::new(values, shape, tails, self.into_warnings())
    }

    pub fn into_warnings(self) -> Vec<Warning> {
        self.warnings.into_iter().map(Warning::Integral).collect()
    }
}

/// How much each row counts in the values.
pub(super) struct Weights(Vec<f64>);

impl Weights {
    /// From a matrix with so many columns.
    pub fn new(matrix: &[f64], columns: usize) -> Self {
        let mut weights = vec![0.0; columns];
        for row in matrix.chunks(columns) {
            let total = row.iter().map(|entry| entry.abs()).sum::<f64>();
            let total = total.max(f64::MIN_POSITIVE) * matrix.len() as f64;
            (weights.iter_mut().zip(row)).for_each(|(sum, entry)| *sum += entry.abs() / total);
        }
        Self(weights)
    }

    /// The octaves in which the weights of P's two ends and of its fourth differences lie, as parts
    /// of the whole. None unless P is finite.
    pub fn marks(&self, p: &[f64]) -> Option<[i32; 3]> {
        let (weights, count) = (&self.0[..], p.len());
        let body = count.saturating_sub(4) / LANES * LANES;
        let (whole, rough) = with_simd!(|simd| {
            let (mut whole, mut rough) = (Vector::ZERO, Vector::ZERO);
            for i in (0..body).step_by(LANES) {
                let near = &p[i..i + LANES + 4];
                let outer = Vector::load(near, 0).add(simd, Vector::load(near, 4));
                let inner = Vector::load(near, 1).add(simd, Vector::load(near, 3));
                let (middle, weight) = (Vector::load(near, 2), Vector::load(weights, i + 2));
                let fourth = outer.minus(simd, Vector::splat(4.0), inner);
                let fourth = fourth.plus(simd, Vector::splat(6.0), middle);
                whole = whole.plus(simd, weight, magnitude(middle));
                rough = rough.plus(simd, weight, magnitude(fourth));
            }
            (whole.total(), rough.total())
        });
        let sum = |rows: std::ops::Range<usize>| rows.map(|i| weights[i] * p[i].abs()).sum::<f64>();
        let whole = whole + sum(0..2) + sum(body + 2..count);
        let mark = |part: f64| libm::ilogb((part / whole).max(LEAST_PART));
        let parts = [sum(0..END_ROWS), sum(count - END_ROWS..count), rough];
        whole.is_finite().then(|| parts.map(mark))
    }
}

#[inline(always)]
fn magnitude(mut values: Vector) -> Vector {
    for value in &mut values.0 {
        *value = value.abs();
    }
    values
}
