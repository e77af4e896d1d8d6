//! The low band: Σ weight × Π j(k rᵢ) over a rule's nodes, as a matrix product.

use crate::axis::Span;
use crate::block::Sums;
use crate::control::Poll;
use crate::explanation::Note;
use crate::factors::turning_point;
use crate::job::Job;
use crate::kernels::{Buffer, Matrix, add_product, vectorize};
use crate::profile::Needs;
use crate::quadrature::{Motion, Rule, check_rounding, compress};
use besselrot_problem::{End, Result};

/// The Bessel values held at once, and the rows multiplied at once: both stay in the second cache.
const HELD_VALUES: usize = 1 << 16;
const ROWS: usize = 128;
/// Fewer on the diagonal, where a tile's width is wasted.
const DIAGONAL_ROWS: usize = 48;

/// The steps of Bessel recurrences between two chances to cancel: about a tenth of a second.
const POLLED_STEPS: usize = 1 << 30;

/// How the product of the factors moves from k on.
pub(crate) fn motion(job: &Job, spans: &[Span], k: f64) -> Motion {
    let most: f64 = spans.iter().map(|span| span.hi).sum();
    let (mut least, mut slope) = (-most, 0.0);
    for (span, family) in spans
        .iter()
        .zip(&job.families)
        .filter(|(span, _)| span.hi > 0.0)
    {
        let ratio = turning_point(family.top()) / (k * span.lo);
        if ratio <= 1.0 / 1.5 {
            least = least.max(span.lo * (1.0 - ratio * ratio).sqrt() - (most - span.hi));
            slope += 1.0;
        } else {
            slope += f64::from(family.top()).max(1.0);
        }
        slope += span.narrowest.map_or(0.0, |_| 2.0);
    }
    Motion {
        least,
        most,
        slope,
        cube: 0.0,
    }
}

/// Adds the integral from 0 to `split`.
pub(crate) fn add(
    job: &Job,
    needs: &Needs,
    spans: &[Span],
    split: f64,
    sums: &mut Sums,
    note: &mut Note,
    poll: Poll<'_>,
) -> Result<()> {
    let motion = |k: f64| motion(job, spans, k);
    let fine = Rule::new(job, needs, (0.0, split), &motion)?;
    let constant = spans.iter().all(|span| span.hi == 0.0);
    check_rounding(fine.rounding(needs))?;
    let rule = compress(job, needs, &fine, &motion, false);
    note.direct_nodes = rule.k.len();
    note.operations += 40.0 * (fine.k.len() * job.sources.len()) as f64;
    let steps = spans
        .iter()
        .zip(&job.families)
        .map(|(span, family)| span.count * (family.top() as usize + 20));
    let polled = (POLLED_STEPS / steps.sum::<usize>()).clamp(64, 2048);
    for first in (0..rule.k.len()).step_by(polled) {
        poll()?;
        let k = &rule.k[first..rule.k.len().min(first + polled)];
        contract(
            job,
            k,
            &|source, _| &rule.weights[source][first..],
            sums,
            note,
        );
    }
    if needs.open_low {
        add_remainder(job, End::Low, sums, note);
    }
    if needs.open_high && constant {
        add_remainder(job, End::High, sums, note);
    }
    Ok(())
}

/// Past the last level the integrand is a pure power k^e, whose integral is k/|e + 1| times its
/// value there.
fn add_remainder(job: &Job, end: End, sums: &mut Sums, note: &mut Note) {
    let levels = &job.levels.levels;
    let k = match end {
        End::Low => levels[0].lo,
        End::High => levels[levels.len() - 1].hi,
    };
    let mut weights = Vec::new();
    for weight in &job.weights {
        for product in 0..job.products.len() {
            let rise: u32 = job
                .families
                .iter()
                .map(|f| f.kinds[f.members[product]].leading)
                .sum();
            let exponent = weight.tail(end).map_or(0.0, |law| law.exponent) + f64::from(rise);
            weights.push([weight.value(k) * k / (exponent + 1.0).abs()]);
        }
    }
    contract(
        job,
        &[k],
        &|source, product| &weights[source * job.products.len() + product],
        sums,
        note,
    );
}

/// Adds the sum over the nodes `k`, given the weights of each source and product.
fn contract<'a>(
    job: &Job,
    k: &[f64],
    weights: &dyn Fn(usize, usize) -> &'a [f64],
    sums: &mut Sums,
    note: &mut Note,
) {
    let held: usize = job
        .families
        .iter()
        .zip(&sums.ranges)
        .map(|(f, range)| f.orders.len() * range.len())
        .sum();
    let chunks = k.len().div_ceil((HELD_VALUES / held).clamp(32, 512)).max(1);
    let chunk = k.len().div_ceil(chunks).next_multiple_of(8).max(1);
    let (row_cells, outer, columns, stride) = (
        sums.row_cells(),
        sums.outer.clone(),
        sums.columns(),
        sums.stride,
    );
    let tile = if sums.first_column(&row_cells, &(sums.rows - 1..sums.rows)) > 0 {
        DIAGONAL_ROWS
    } else {
        ROWS
    };
    let tiles = (0..sums.rows)
        .step_by(tile)
        .map(|first| first..sums.rows.min(first + tile));
    let tiles: Vec<_> = tiles
        .map(|rows| (rows.start, rows.len(), sums.first_column(&row_cells, &rows)))
        .collect();
    let (mut left, mut tables) = (Buffer::default(), vec![Buffer::default(); job.axes.len()]);
    let holders = sums.holders(job);
    let cells: Vec<_> = job
        .axes
        .iter()
        .zip(&sums.ranges)
        .map(|(axis, range)| axis.cells(range))
        .collect();
    for (index, k) in k.chunks(chunk).enumerate() {
        for (axis, table) in tables
            .iter_mut()
            .enumerate()
            .filter(|(axis, _)| holders[*axis] == *axis)
        {
            let (family, cells) = (&job.families[axis], &cells[axis]);
            note.operations +=
                (cells.len() * k.len()) as f64 * (50.0 + 3.0 * f64::from(family.top()));
            family.values(
                cells,
                k,
                table.take(family.kinds.len() * cells.len() * k.len()),
            );
        }
        for product in 0..job.products.len() {
            let table = |axis: usize| {
                let length = sums.ranges[axis].len() * k.len();
                &tables[holders[axis]].values()[job.families[axis].members[product] * length..]
                    [..length]
            };
            let inner = table(sums.inner);
            let factors: Vec<&[f64]> = outer.iter().map(|axis| table(*axis)).collect();
            for source in 0..job.sources.len() {
                let weights = &weights(source, product)[index * chunk..][..k.len()];
                for (first, rows, skipped) in tiles.iter().copied() {
                    let right = Matrix::new(
                        &inner[skipped * k.len()..],
                        columns - skipped,
                        k.len(),
                        k.len(),
                    )
                    .transposed();
                    let left = left.take(rows * k.len());
                    multiply_rows(weights, &factors, &row_cells[first * outer.len()..], left);
                    let sum = sums.rows_from(source * job.products.len() + product, first);
                    add_product(
                        &mut sum[skipped..],
                        stride,
                        Matrix::new(left, rows, k.len(), k.len()),
                        right,
                    );
                }
            }
        }
    }
    let each = tiles
        .iter()
        .map(|(_, rows, skipped)| rows * (2 * (columns - skipped) + outer.len()));
    note.operations += (k.len() * job.outputs() * each.sum::<usize>()) as f64;
}

/// Sets each row to the weights times its cell's values in each of `factors`.
fn multiply_rows(weights: &[f64], factors: &[&[f64]], row_cells: &[usize], rows: &mut [f64]) {
    let Some((first, rest)) = factors.split_first() else {
        return rows.copy_from_slice(weights);
    };
    let nodes = weights.len();
    vectorize(
        #[inline(always)]
        || {
            for (row, cells) in rows.chunks_mut(nodes).zip(row_cells.chunks(factors.len())) {
                for ((term, weight), value) in
                    row.iter_mut().zip(weights).zip(&first[cells[0] * nodes..])
                {
                    *term = weight * value;
                }
                for (factor, cell) in rest.iter().zip(&cells[1..]) {
                    row.iter_mut()
                        .zip(&factor[cell * nodes..])
                        .for_each(|(term, value)| *term *= value);
                }
            }
        },
    );
}
