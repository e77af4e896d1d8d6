//! Every chunk of a contraction, in one piece and in the order in which they are read.

use super::tables::Tables;
use besselrot_kernels::{Ahead, LANES, Vector};
use besselrot_problem::limits::MAX_FACTORS;
use bytemuck::{cast_slice, cast_slice_mut};
use std::ops::Range;

/// The most bytes by which fetching runs ahead of reading: a small part of the second cache.
const LEAD: usize = 128 << 10;

pub(super) struct Kept {
    values: Vec<Vector>,
    chunks: Vec<Record>,
}

/// Where a chunk's outer axes start, then its inner one, and where it ends.
struct Record {
    nodes: Range<usize>,
    outer: [usize; MAX_FACTORS],
    inner: Range<usize>,
}

impl Kept {
    /// For tables of so many bytes at so many nodes. Each is padded to a vector.
    pub fn with_capacity(bytes: usize, nodes: usize) -> Self {
        Self {
            values: Vec::with_capacity(
                bytes / size_of::<Vector>() + nodes / LANES + 3 * MAX_FACTORS,
            ),
            chunks: Vec::new(),
        }
    }

    pub fn push(&mut self, tables: &Tables<'_>) {
        let outer = tables.outer.map(|values| {
            let start = self.values.len();
            (self.values).resize(start + values.len().div_ceil(LANES), Vector::ZERO);
            cast_slice_mut(&mut self.values[start..])[..values.len()].copy_from_slice(values);
            start
        });
        self.values.extend_from_slice(tables.inner);
        self.chunks.push(Record {
            nodes: tables.nodes.clone(),
            outer,
            inner: self.values.len() - tables.inner.len()..self.values.len(),
        });
    }

    /// Each chunk, and what to fetch while so many tiles of it are summed.
    pub fn iter(&self, tiles: usize) -> impl Iterator<Item = (Tables<'_>, Ahead)> {
        self.chunks.iter().map(move |chunk| {
            let (start, end) = (chunk.outer[0], chunk.inner.end);
            let first = end.min(start + LEAD / size_of::<Vector>());
            let wanted = &self.values[first..self.values.len().min(first + (end - start))];
            let tables = Tables {
                nodes: chunk.nodes.clone(),
                outer: chunk
                    .outer
                    .map(|start| cast_slice(&self.values[start..end])),
                inner: &self.values[chunk.inner.clone()],
            };
            (
                tables,
                Ahead::new(
                    wanted.as_ptr(),
                    size_of_val(wanted),
                    tiles * chunk.nodes.len(),
                ),
            )
        })
    }
}
