//! A box of the table that is computed in one way.

use super::{Axis, Span};
use std::ops::Range;
use std::sync::Arc;

/// How a region stands to two axes whose exchange leaves the table as it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Symmetry {
    None,
    /// Their ranges start together, and the second's is no shorter. What lies beyond the diagonal
    /// also fills its mirror image.
    Diagonal(usize, usize),
    /// Their ranges do not overlap, and the region also fills its mirror image.
    Mirrored(usize, usize),
}

/// A range of sorted cells on each axis.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub ranges: Vec<Range<usize>>,
    pub symmetry: Symmetry,
}

impl Region {
    pub fn spans(&self, axes: &[Arc<Axis>]) -> Vec<Span> {
        axes.iter()
            .zip(&self.ranges)
            .map(|(axis, range)| axis.span(range))
            .collect()
    }

    pub fn points(&self) -> usize {
        self.ranges.iter().map(Range::len).product()
    }

    /// The points of the table that it fills.
    pub fn covered(&self) -> usize {
        let own = |i: usize, j: usize| self.points() / self.ranges[j].len() * self.ranges[i].len();
        match self.symmetry {
            Symmetry::None => self.points(),
            Symmetry::Mirrored(..) => 2 * self.points(),
            Symmetry::Diagonal(i, j) => 2 * self.points() - own(i, j),
        }
    }

    /// The earlier axis with which this one forms a diagonal.
    pub fn partner_of(&self, axis: usize) -> Option<usize> {
        match self.symmetry {
            Symmetry::Diagonal(i, j) if j == axis => Some(i),
            _ => None,
        }
    }

    /// The parts on either side of cell `at` of this axis. A cut across the diagonal leaves a part
    /// beside it, which stays with the part before the cut if they are to be `joined`.
    pub fn split(&self, axis: usize, at: usize, joined: bool) -> Vec<Self> {
        let part = |changes: &[(usize, usize)], symmetry: Symmetry| {
            let mut ranges = self.ranges.clone();
            for (axis, half) in changes {
                ranges[*axis] = [ranges[*axis].start..at, at..ranges[*axis].end][*half].clone();
            }
            Self { ranges, symmetry }
        };
        match self.symmetry {
            Symmetry::Diagonal(i, j) if axis == j && at >= self.ranges[i].end => {
                vec![
                    part(&[(j, 0)], self.symmetry),
                    part(&[(j, 1)], Symmetry::Mirrored(i, j)),
                ]
            }
            Symmetry::Diagonal(i, j) if (axis == i || axis == j) && joined => {
                vec![
                    part(&[(i, 0)], self.symmetry),
                    part(&[(i, 1), (j, 1)], self.symmetry),
                ]
            }
            Symmetry::Diagonal(i, j) if axis == i || axis == j => vec![
                part(&[(i, 0), (j, 0)], self.symmetry),
                part(&[(i, 0), (j, 1)], Symmetry::Mirrored(i, j)),
                part(&[(i, 1), (j, 1)], self.symmetry),
            ],
            _ => [0, 1]
                .map(|half| part(&[(axis, half)], self.symmetry))
                .into(),
        }
    }
}
