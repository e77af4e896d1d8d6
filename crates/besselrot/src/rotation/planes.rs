//! A complex number for each row and channel, four channels to a vector.

use besselrot_kernels::{LANES, Vector};
use bytemuck::{cast_mut, cast_ref};
use num_complex::Complex64;

/// The channels in a plane.
pub(super) const DEPTH: usize = LANES / 2;

/// Indexed [plane][row]. A plane is worked on alone, so that it stays in the first cache.
#[derive(Default)]
pub(super) struct Planes {
    vectors: Vec<Vector>,
    rows: usize,
}

impl Planes {
    pub fn zeros(channels: usize, rows: usize) -> Self {
        let mut planes = Self::default();
        planes.clear(channels, rows);
        planes
    }

    /// Makes it zeros of this shape.
    pub fn clear(&mut self, channels: usize, rows: usize) {
        self.rows = rows.max(1);
        self.vectors.clear();
        (self.vectors).resize(channels.div_ceil(DEPTH) * self.rows, Vector::ZERO);
    }

    pub fn is_empty(&self) -> bool {
        self.vectors.is_empty()
    }

    pub fn bytes(&self) -> usize {
        size_of::<Vector>() * self.vectors.capacity()
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn iter(&self) -> std::slice::ChunksExact<'_, Vector> {
        self.vectors.chunks_exact(self.rows)
    }

    pub fn iter_mut(&mut self) -> std::slice::ChunksExactMut<'_, Vector> {
        self.vectors.chunks_exact_mut(self.rows)
    }

    /// One channel, from this row on.
    #[inline(always)]
    pub fn channel(&self, channel: usize, row: usize) -> impl Iterator<Item = &Complex64> {
        let plane = &self.vectors[channel / DEPTH * self.rows..][..self.rows];
        (plane[row..].iter()).map(move |vector| &complex(vector)[channel % DEPTH])
    }

    #[inline(always)]
    pub fn channel_mut(
        &mut self,
        channel: usize,
        row: usize,
    ) -> impl Iterator<Item = &mut Complex64> {
        let plane = &mut self.vectors[channel / DEPTH * self.rows..][..self.rows];
        (plane[row..].iter_mut()).map(move |vector| &mut complex_mut(vector)[channel % DEPTH])
    }

    /// One channel in `R` rows from this one on.
    #[inline(always)]
    pub fn run<const R: usize>(&self, channel: usize, row: usize) -> [Complex64; R] {
        let (rows, mut run) = (
            &self.vectors[channel / DEPTH * self.rows + row..][..R],
            [Complex64::ZERO; R],
        );
        for (value, row) in run.iter_mut().zip(rows) {
            *value = complex(row)[channel % DEPTH];
        }
        run
    }

    /// Every channel of one row.
    pub fn row(&self, row: usize) -> impl Iterator<Item = &Complex64> {
        self.iter().flat_map(move |plane| complex(&plane[row]))
    }

    pub fn row_mut(&mut self, row: usize) -> impl Iterator<Item = &mut Complex64> {
        (self.iter_mut()).flat_map(move |plane| complex_mut(&mut plane[row]))
    }
}

#[inline(always)]
pub(super) fn complex(vector: &Vector) -> &[Complex64; DEPTH] {
    cast_ref(&vector.0)
}

#[inline(always)]
pub(super) fn complex_mut(vector: &mut Vector) -> &mut [Complex64; DEPTH] {
    cast_mut(&mut vector.0)
}
