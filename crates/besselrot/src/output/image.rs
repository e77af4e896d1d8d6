//! Where a block's sums go within one product's table, and how they are written there.

use crate::grid::{Layout, Region, Symmetry};
use crate::job::Job;
use crate::request::Request;
use besselrot_kernels::{LANES, Vector, square, transpose, with_simd};
use bytemuck::cast_slice;
use std::ops::Range;

/// The rows that are turned into columns at once. Eight such columns stay in the first cache.
const TURNED_ROWS: usize = 16 * LANES;
/// The rows by which fetching runs ahead of writing. Two take as long as main memory's answer.
const LEAD_ROWS: usize = 2;

/// Where a row or a column of a block goes. A value is written if its row's and its column's
/// ranks add up to more than 0.
#[derive(Clone, Copy)]
struct Place {
    offset: usize,
    rank: isize,
}

/// Rows or columns whose places adjoin, and whose ranks change by a `step` of at most 1.
struct Run {
    indices: Range<usize>,
    first: Place,
    step: isize,
}

/// Where a block's sums go as they are, and mirrored. No place is in both.
pub(crate) struct Images {
    own: Image,
    mirror: Option<Image>,
    /// The number of values that they fill.
    pub(super) covered: usize,
}

pub(super) struct Image {
    rows: Vec<Place>,
    columns: Vec<Place>,
    along: Along,
    /// The largest offset.
    pub last: usize,
}

/// The direction in which values are written.
enum Along {
    /// Each row is in one piece.
    Rows(Run),
    /// Each column is in a piece for each of these runs of rows.
    Columns(Vec<Run>),
}

impl Images {
    pub fn new(request: &Request, job: &Job, region: &Region, layout: &Layout) -> Self {
        let shape = &request.shape()[1..];
        let mut strides: Vec<usize> = (1..=shape.len())
            .map(|i| shape[i..].iter().product())
            .collect();
        let (mut signs, mut corner) = (vec![0; strides.len()], 1);
        if let Symmetry::Diagonal(i, j) = region.symmetry {
            (signs[i], signs[j], corner) = (-1, 1, 0);
        }
        let (own, mut mirror) = (Image::new(job, layout, &strides, (&signs, 1)), None);
        if let Symmetry::Diagonal(i, j) | Symmetry::Mirrored(i, j) = region.symmetry {
            strides.swap(i, j);
            mirror = Some(Image::new(job, layout, &strides, (&signs, corner)));
        }
        Self {
            own,
            mirror,
            covered: region.covered(),
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Image> {
        [&self.own].into_iter().chain(&self.mirror)
    }

    pub fn bytes(&self) -> usize {
        let runs = |image: &Image| match &image.along {
            Along::Rows(_) => 0,
            Along::Columns(runs) => size_of_val(&runs[..]),
        };
        let places = size_of::<Place>() * (self.own.rows.len() + self.own.columns.len());
        self.iter().map(|image| places + runs(image)).sum()
    }

    /// The transpose of storing: sets each sum to the total of the `values` at the places it fills.
    pub fn gather(&self, values: &[f64], origins: &[usize], layout: &Layout, sums: &mut [f64]) {
        sums.fill(0.0);
        for (origin, sums) in origins.iter().zip(sums.chunks_mut(layout.len())) {
            for (index, sums) in sums.chunks_mut(layout.stride).enumerate() {
                for image in self.iter() {
                    image.add_row(&values[*origin..], image.rows[index], sums);
                }
            }
        }
    }
}

impl Image {
    /// For the values whose `corner` + Σ sign × cell is positive.
    fn new(
        job: &Job,
        layout: &Layout,
        strides: &[usize],
        (signs, corner): (&[isize], isize),
    ) -> Self {
        let places = |axis: usize| -> Vec<Place> {
            let place = |cell: usize| Place {
                offset: job.axes[axis].place(cell) * strides[axis],
                rank: signs[axis] * cell as isize,
            };
            layout.ranges[axis].clone().map(place).collect()
        };
        let columns = places(layout.inner);
        let corner = Place {
            offset: 0,
            rank: corner,
        };
        let rows = layout.outer.iter().fold(vec![corner], |rows, axis| {
            let places = places(*axis);
            let join = |a: &Place, b: &Place| Place {
                offset: a.offset + b.offset,
                rank: a.rank + b.rank,
            };
            rows.iter()
                .flat_map(|a| places.iter().map(move |b| join(a, b)))
                .collect()
        });
        let farthest =
            |places: &[Place]| places.iter().map(|place| place.offset).max().unwrap_or(0);
        Self {
            along: match <[Run; 1]>::try_from(runs(&columns)) {
                Ok([run]) => Along::Rows(run),
                Err(_) => Along::Columns(runs(&rows)),
            },
            last: farthest(&rows) + farthest(&columns),
            rows,
            columns,
        }
    }

    /// Adds the table's values in one row to its sums.
    fn add_row(&self, table: &[f64], row: Place, sums: &mut [f64]) {
        if let Along::Rows(run) = &self.along {
            let (part, offset) = run.written(run.indices.clone(), row);
            let values = table.get(offset..).unwrap_or_default();
            return (sums[part].iter_mut().zip(values)).for_each(|(sum, value)| *sum += value);
        }
        for (sum, column) in sums.iter_mut().zip(&self.columns) {
            if row.rank + column.rank > 0 {
                *sum += table[row.offset + column.offset];
            }
        }
    }

    /// Writes the sums, whose rows are `stride` apart, into the table at `start`.
    ///
    /// # Safety
    /// The table must be valid for writes at every sum of a row's and a column's offset.
    pub unsafe fn store(&self, start: *mut f64, sums: &[f64], stride: usize) {
        let lead = self.lead();
        let write = |offset: usize, values: &[f64]| {
            let later = start.wrapping_add(offset).wrapping_add(lead);
            for at in (0..values.len()).step_by(LANES) {
                Vector::prefetch(later.wrapping_add(at).cast());
            }
            if !values.is_empty() {
                // SAFETY: each call below has adjoining places of one row, or of one column.
                unsafe {
                    (start.add(offset)).copy_from_nonoverlapping(values.as_ptr(), values.len())
                };
            }
        };
        match &self.along {
            Along::Rows(run) => {
                for (row, sums) in self.rows.iter().zip(sums.chunks(stride)) {
                    let (part, offset) = run.written(run.indices.clone(), *row);
                    write(offset, &sums[part]);
                }
            }
            Along::Columns(runs) => {
                let tops = (0..).step_by(TURNED_ROWS);
                for (top, sums) in tops.zip(sums.chunks(TURNED_ROWS * stride)) {
                    let rows = top..self.rows.len().min(top + TURNED_ROWS);
                    self.write_columns(runs, rows, (sums, stride), write);
                }
            }
        }
    }

    /// From a piece to the one that is written a little later, on a sorted grid. Pieces are too short
    /// for the processor to fetch them ahead by itself.
    fn lead(&self) -> usize {
        let (places, later) = match self.along {
            Along::Rows(_) => (&self.rows, LEAD_ROWS),
            Along::Columns(_) => (&self.columns, LANES),
        };
        let distance = |place: &Place| place.offset.wrapping_sub(places[0].offset);
        places.get(later).map_or(0, distance)
    }

    /// Turns the sums of these rows into columns, and gives `write` each piece with its offset.
    fn write_columns(
        &self,
        runs: &[Run],
        rows: Range<usize>,
        (sums, stride): (&[f64], usize),
        write: impl Fn(usize, &[f64]),
    ) {
        let runs = &runs[runs.partition_point(|run| run.indices.end <= rows.start)..];
        let runs = &runs[..runs.partition_point(|run| run.indices.start < rows.end)];
        let highest = |places: &[Place]| places.iter().map(|place| place.rank).max().unwrap_or(0);
        let rank = highest(&self.rows[rows.clone()]);
        let mut turned = [[Vector::ZERO; TURNED_ROWS / LANES]; LANES];
        let groups = (0..).step_by(LANES).zip(self.columns.chunks(LANES));
        with_simd!(|simd| {
            for (first, columns) in groups.filter(|(_, columns)| rank + highest(columns) > 0) {
                #[expect(clippy::needless_range_loop, reason = "`tile` is the inner index")]
                for tile in 0..rows.len().div_ceil(LANES).min(TURNED_ROWS / LANES) {
                    transpose(
                        simd,
                        square(sums, tile * LANES * stride + first, stride),
                        #[inline(always)]
                        |c, at, part| turned[c][tile].0[at..][..part.len()].copy_from_slice(part),
                    );
                }
                for (column, turned) in columns.iter().zip(&turned) {
                    for run in runs {
                        let (part, offset) = run.written(rows.clone(), *column);
                        if !part.is_empty() {
                            let values: &[f64] = cast_slice(turned);
                            write(offset, &values[part.start - rows.start..][..part.len()]);
                        }
                    }
                }
            }
        });
    }
}

impl Run {
    /// Those of its indices among `wanted` that are written where it meets a row or column at this
    /// place, and the offset of the first.
    #[inline(always)]
    fn written(&self, wanted: Range<usize>, across: Place) -> (Range<usize>, usize) {
        let (Range { start, end }, rank) = (self.indices.clone(), self.first.rank + across.rank);
        let (lo, hi) = match self.step {
            1 => (start + (1 - rank).max(0) as usize, end),
            -1 => (start, end.min(start + rank.max(0) as usize)),
            _ => (start, if rank > 0 { end } else { start }),
        };
        let hi = hi.min(wanted.end);
        let lo = lo.max(wanted.start);
        (
            lo.min(hi)..hi,
            self.first.offset + across.offset + (lo - start),
        )
    }
}

fn runs(places: &[Place]) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for (index, place) in places.iter().enumerate() {
        if let Some(run) = runs.last_mut() {
            let (before, is_new) = (places[index - 1], run.indices.len() == 1);
            let step = place.rank - before.rank;
            if place.offset == before.offset + 1 && (step == run.step || is_new && step.abs() == 1)
            {
                (run.indices.end, run.step) = (index + 1, step);
                continue;
            }
        }
        runs.push(Run {
            indices: index..index + 1,
            first: *place,
            step: 0,
        });
    }
    runs
}
