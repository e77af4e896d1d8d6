//! The radii at which one factor is wanted.

use crate::error::require;
use crate::{Result, limits};
use std::sync::Arc;

/// One entry of a [`Grid`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    /// The factor at this radius.
    Point(f64),
    /// The factor averaged over the shell `lo` < r < `hi` with weight r².
    Bin {
        /// The inner radius, which may be 0.
        lo: f64,
        /// The outer radius.
        hi: f64,
    },
}

impl Cell {
    /// The radius of a point, or the middle of a bin.
    pub fn radius(self) -> f64 {
        match self {
            Cell::Point(r) => r,
            Cell::Bin { lo, hi } => 0.5 * lo + 0.5 * hi,
        }
    }
}

/// Points in any order, or adjoining bins. Never empty, and cheap to clone.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    /// The points, or the bins' edges.
    radii: Arc<[f64]>,
    binned: bool,
}

impl Grid {
    /// Points at these radii, which may be unsorted, repeated or 0.
    pub fn points(radii: &[f64]) -> Result<Self> {
        require!(!radii.is_empty(), "a grid needs at least one radius");
        Self::checked(radii, false)
    }

    /// `count` evenly spaced points, both ends included.
    pub fn linear(lo: f64, hi: f64, count: usize) -> Result<Self> {
        Self::checked(&[lo, hi], false)?;
        Self::points(&spaced(lo, hi, count, |t| lo + (hi - lo) * t.0 / t.1)?)
    }

    /// `count` points evenly spaced in ln r, both ends included.
    pub fn logarithmic(lo: f64, hi: f64, count: usize) -> Result<Self> {
        Self::checked(&[lo, hi], false)?;
        require!(
            lo > 0.0 && hi > 0.0,
            "a logarithmic grid needs positive ends, not {lo} and {hi}"
        );
        let (from, to) = (lo.log10(), hi.log10());
        let radius = |t: (f64, f64)| 10f64.powf(from + (to - from) * t.0 / t.1);
        Self::points(&spaced(lo, hi, count, radius)?)
    }

    /// The bins between these rising edges.
    pub fn bins(edges: &[f64]) -> Result<Self> {
        require!(
            edges.len() >= 2,
            "bins need at least two edges, not {}",
            edges.len()
        );
        let grid = Self::checked(edges, true)?;
        for pair in edges.windows(2) {
            require!(
                pair[0] < pair[1],
                "bin edges must rise, but {} follows {}",
                pair[1],
                pair[0]
            );
        }
        Ok(grid)
    }

    /// `count` bins of equal width from `lo` to `hi`.
    pub fn even_bins(lo: f64, hi: f64, count: usize) -> Result<Self> {
        require!(count > 0, "a grid needs at least one bin");
        Self::bins(&Self::linear(lo, hi, count.saturating_add(1))?.radii)
    }

    fn checked(radii: &[f64], binned: bool) -> Result<Self> {
        for r in radii {
            require!(
                r.is_finite() && *r >= 0.0,
                "a radius must be finite and not negative, not {r}"
            );
        }
        check_memory(radii.len(), 1)?;
        // Adding 0 turns −0 into 0.
        let radii = radii.iter().map(|r| r + 0.0).collect();
        Ok(Self { radii, binned })
    }

    /// The number of points or bins.
    #[expect(clippy::len_without_is_empty, reason = "a grid is never empty")]
    pub fn len(&self) -> usize {
        self.radii.len() - usize::from(self.binned)
    }

    /// The edges, if this is a grid of bins.
    pub fn edges(&self) -> Option<&[f64]> {
        self.binned.then_some(&self.radii)
    }

    /// The entry at `index`.
    ///
    /// # Panics
    /// If `index` is not below [`len`](Self::len).
    pub fn cell(&self, index: usize) -> Cell {
        match self.edges() {
            Some(edges) => Cell::Bin {
                lo: edges[index],
                hi: edges[index + 1],
            },
            None => Cell::Point(self.radii[index]),
        }
    }

    /// Every entry, in order.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = Cell> + '_ {
        (0..self.len()).map(|index| self.cell(index))
    }

    /// The radius of every point, or the middle of every bin.
    pub fn radii(&self) -> Vec<f64> {
        self.cells().map(Cell::radius).collect()
    }
}

fn check_memory(count: usize, copies: usize) -> Result<()> {
    let bytes = 8.0 * count as f64 * copies as f64;
    limits::check_memory(bytes, "the grid", "use fewer radii")
}

/// `count` values with exact ends; `inner` takes the step's index and the number of steps.
fn spaced(lo: f64, hi: f64, count: usize, inner: impl Fn((f64, f64)) -> f64) -> Result<Vec<f64>> {
    limits::count_values([count])?;
    // They are listed, and then copied into the grid.
    check_memory(count, 2)?;
    let value = |i: usize| match i {
        0 => lo,
        _ if i + 1 == count => hi,
        _ => inner((i as f64, (count - 1) as f64)),
    };
    Ok((0..count).map(value).collect())
}
