//! A factor's grid in rising order, and the extent of a run of its cells.

use besselrot_problem::{Cell, Grid, Result};
use std::ops::Range;

/// A grid is even if each radius is within this part of the largest from its place: the rounding of
/// lo + i × step, and of that radius itself.
const EVEN: f64 = 2.0 * f64::EPSILON;

/// A grid, sorted by radius.
pub(crate) struct Axis {
    sorted: Grid,
    /// Where each sorted cell stands in the caller's grid. None if that was sorted.
    places: Option<Vec<u32>>,
    /// The number of points at r = 0.
    pub zeros: usize,
    /// The spacing of the other points, or of the edges, if it is even.
    pub step: Option<f64>,
}

/// The extent of a run of cells.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub count: usize,
    /// The least and the greatest radius, edges included.
    pub lo: f64,
    pub hi: f64,
    /// The least radius above 0, if there is one.
    pub least_positive: f64,
    /// The width of the narrowest bin. None for points.
    pub narrowest: Option<f64>,
}

impl Axis {
    pub fn new(grid: &Grid) -> Result<Self> {
        let radius = |i: u32| grid.cell(i as usize).radius();
        let places = (!grid.cells().map(Cell::radius).is_sorted()).then(|| {
            let mut places: Vec<u32> = (0..grid.len() as u32).collect();
            places.sort_by(|a, b| radius(*a).total_cmp(&radius(*b)));
            places
        });
        let sorted = match &places {
            Some(places) => Grid::points(&places.iter().map(|i| radius(*i)).collect::<Vec<_>>())?,
            None => grid.clone(),
        };
        let zeros = (sorted.cells().take_while(|c| *c == Cell::Point(0.0))).count();
        let step = match sorted.edges() {
            Some(edges) => even_step(edges.len(), |i| edges[i]),
            None => even_step(sorted.len() - zeros, |i| sorted.cell(zeros + i).radius()),
        };
        Ok(Self {
            sorted,
            places,
            zeros,
            step,
        })
    }

    pub fn len(&self) -> usize {
        self.sorted.len()
    }

    pub fn cell(&self, index: usize) -> Cell {
        self.sorted.cell(index)
    }

    pub fn cells(&self, range: &Range<usize>) -> Vec<Cell> {
        range.clone().map(|index| self.cell(index)).collect()
    }

    /// The caller's index of a sorted cell.
    pub fn place(&self, index: usize) -> usize {
        (self.places.as_ref()).map_or(index, |places| places[index] as usize)
    }

    /// The first cell of `range` whose radius is at least `radius`, or the range's end.
    pub fn first_from(&self, range: &Range<usize>, radius: f64) -> usize {
        let (mut lo, mut hi) = (range.start, range.end);
        while lo < hi {
            let middle = lo.midpoint(hi);
            match self.cell(middle).radius() < radius {
                true => lo = middle + 1,
                false => hi = middle,
            }
        }
        lo
    }

    pub fn span(&self, range: &Range<usize>) -> Span {
        let (lo, second) = bounds(self.cell(range.start));
        let narrowest = self.sorted.edges().map(|edges| {
            let widths = edges[range.start..=range.end].windows(2);
            widths.map(|e| e[1] - e[0]).fold(f64::INFINITY, f64::min)
        });
        Span {
            count: range.len(),
            lo,
            hi: bounds(self.cell(range.end - 1)).1,
            least_positive: if lo > 0.0 { lo } else { second },
            narrowest,
        }
    }
}

/// A bin's edges, or a point's radius twice.
pub(crate) fn bounds(cell: Cell) -> (f64, f64) {
    match cell {
        Cell::Point(r) => (r, r),
        Cell::Bin { lo, hi } => (lo, hi),
    }
}

fn even_step(count: usize, radius: impl Fn(usize) -> f64) -> Option<f64> {
    let last = count.checked_sub(1).filter(|last| *last > 0)?;
    let (lo, hi) = (radius(0), radius(last));
    let step = (hi - lo) / last as f64;
    let fits = |i: usize| (radius(i) - (lo + step * i as f64)).abs() <= EVEN * hi;
    (step > 0.0 && (0..count).all(fits)).then_some(step)
}

/// Steps `index` to the next entry, in C order, of an array of this shape. False after the last.
pub(crate) fn advance(index: &mut [usize], shape: &[usize]) -> bool {
    for (i, length) in index.iter_mut().zip(shape).rev() {
        *i += 1;
        if *i < *length {
            return true;
        }
        *i = 0;
    }
    false
}
