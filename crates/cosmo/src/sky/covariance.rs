//! The Gaussian covariance of correlation functions on the sky. With Ĉ = C + N,
//!
//! ```text
//! Σ (2ℓ+1)/(16π² f_sky) d̄(i) d̄′(j) [Ĉ_ac Ĉ_bd + Ĉ_ad Ĉ_bc ± (N_ac N_bd + N_ad N_bc)]
//! ```
//!
//! The last term is that of the B modes. Pure noise is summed in closed form. The rest is, for each
//! two spins, a table of d̄ d̄′ at the nodes times a table of the brackets there.

use super::doubts;
use super::field::Field;
use super::nodes::Pieces;
use super::spectra::SkySpectra;
use super::spin::{Spin, Statistic};
use super::sum::check_angles;
use super::wigner::{Wigner, areas, mean_product};
use super::window::Window;
use crate::Output;
use crate::check::{self, require};
use crate::definite::{MARGIN, dense, factorises, raise};
use crate::sites::Sites;
use besselrot::{Control, Error, Grid, Result, limits};
use besselrot_kernels::{Matrix, add_product, vectorize};
use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Mutex;

/// The tail is followed to a multipole that grows as the inverse cube root of the tolerance.
const MIN_TOL: f64 = 1e-9;
/// The shares of the tolerance: of the polynomials, and of the fraction by which the variances may be
/// raised.
const POLYNOMIAL_SHARE: f64 = 1e-3;
const RIDGE_SHARE: f64 = 0.4;
/// A batch of pieces ends at so many nodes, or at so many values of d̄ for each spin.
const BATCH_NODES: usize = 256;
const BATCH_VALUES: usize = 1 << 19;
/// The multipoles in one product, whose factors then stay in the first two caches.
const TERMS: usize = 128;

/// The covariance of every [`Statistic`] of tracers with these `spins` and white `noise`, in rings
/// whose edges are in minutes of arc. `spectra` holds C_ab for every a and b, in C order.
///
/// The rows are by statistic and then by ring. Every value is within `tol` of the root of its two
/// variances, and the matrix is positive definite.
pub fn angular_correlation_covariance(
    spectra: &SkySpectra,
    arcmin: &Grid,
    (spins, noise): (&[u32], &[f64]),
    sky_fraction: f64,
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    let edges = check_angles(arcmin, tol, MIN_TOL)?;
    require!(
        arcmin.edges().is_some(),
        "a covariance needs bins of angle, since noise has an infinite variance at a single one"
    );
    require!(
        sky_fraction > 0.0 && sky_fraction <= 1.0,
        "the sky fraction must be above 0 and at most 1, not {sky_fraction}"
    );
    let field = Field::new(spectra, spins, noise)?;
    let (statistics, bins) = (Statistic::all(spins)?, arcmin.len());
    let size = statistics.len() * bins;
    let values = limits::count_values([size, size])? + 10 * BATCH_NODES * bins * bins;
    let (what, remedy) = ("the covariance", "use fewer tracers or bins");
    besselrot::limits::check_memory(2.0 * 8.0 * values as f64, what, remedy)?;

    let window = Window::new(spectra.rows(), field.waves(&edges, tol)?, 4 * edges.len())?;
    let pieces = Pieces::new(spectra.rows(), &window);
    let pieces =
        (pieces.refined(&field.spectra.sources, 2, POLYNOMIAL_SHARE * tol)).unwrap_or(pieces);
    let groups = Group::all(&statistics, bins);
    let sum = Sum {
        field: &field,
        statistics: &statistics,
        groups: &groups,
        arcmin,
    };
    control.within([0.0, 0.95], |control| {
        sum.add_terms(&pieces, &window, control)
    })?;
    control.within([0.95; 2], |control| sum.add_rest(&window, control))?;

    let mut matrix = sum.matrix(1.0 / (16.0 * PI * PI * sky_fraction))?;
    check::all_finite(&matrix)?;
    make_definite(&mut matrix, (&statistics, bins), RIDGE_SHARE * tol, control)?;
    let mut warnings = Vec::new();
    for (tracer, noise) in noise.iter().enumerate() {
        let own = &field.spectra.sources[field.place(tracer, tracer)];
        doubts::of_variance(own, *noise, &edges, &mut warnings);
    }
    Output::new(matrix, vec![size, size], field.spectra.tails(), warnings)
}

/// The blocks whose rows have one spin and whose columns another.
struct Group {
    spins: [Spin; 2],
    /// Each block's two statistics. Of a block and its mirror image, one is listed.
    blocks: Vec<[usize; 2]>,
    /// Indexed [block][row][column].
    sums: Mutex<Vec<f64>>,
}

impl Group {
    fn all(statistics: &[Statistic], bins: usize) -> Vec<Self> {
        let mut groups = std::collections::BTreeMap::<_, Vec<_>>::new();
        for (row, column) in (0..statistics.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let mut block = [row, column];
            block.sort_by_key(|statistic| statistics[*statistic].spin);
            (groups.entry(block.map(|i| statistics[i].spin)).or_default()).push(block);
        }
        let group = |(spins, blocks): ([Spin; 2], Vec<[usize; 2]>)| Self {
            sums: Mutex::new(vec![0.0; blocks.len() * bins * bins]),
            spins,
            blocks,
        };
        groups.into_iter().map(group).collect()
    }
}

struct Sum<'a> {
    field: &'a Field<'a>,
    statistics: &'a [Statistic],
    groups: &'a [Group],
    arcmin: &'a Grid,
}

impl Sum<'_> {
    /// Adds the multipoles from the table's first to the window's end.
    fn add_terms(&self, pieces: &Pieces, window: &Window, control: Control<'_>) -> Result<()> {
        let (bins, (nodes, ranges)) = (self.arcmin.len(), pieces.nodes());
        let mut spins = Vec::from_iter(self.groups.iter().map(|group| group.spins[0]));
        spins.dedup();
        let wigners = Vec::from_iter(
            spins
                .iter()
                .map(|spin| Mutex::new(Wigner::new(*spin, self.arcmin))),
        );
        let mut first = 0;
        while first < ranges.len() {
            let (mut terms, mut multipoles) = (Vec::new(), Vec::new());
            for (piece, range) in pieces.0[first..].iter().zip(&ranges[first..]) {
                let (own, shares) = piece.terms(window);
                terms.push((
                    multipoles.len()..multipoles.len() + own.len(),
                    range.len(),
                    shares,
                ));
                multipoles.extend(own);
                if range.end - ranges[first].start >= BATCH_NODES
                    || multipoles.len() * bins >= BATCH_VALUES
                {
                    break;
                }
            }
            let batch = ranges[first].start..ranges[first + terms.len() - 1].end;
            let part = [first, first + terms.len()].map(|done| done as f64 / ranges.len() as f64);
            first += terms.len();
            control.within([part[0]; 2], |control| {
                let d = control.map(spins.len(), |spin| {
                    Ok(wigners[spin]
                        .lock()
                        .expect("no task has panicked")
                        .at(&multipoles))
                })?;
                let of = |spin: Spin| &d[spins.partition_point(|other| *other < spin)][..];
                let tables = |pair: [Spin; 2]| products(pair.map(of), &terms, bins);
                self.add(&self.at(&nodes[batch]), &tables, control)
            })?;
            control.report(part[1])?;
        }
        Ok(())
    }

    /// Adds ℓ = 0, if the table has it, and the mean of the terms that the window leaves out.
    fn add_rest(&self, window: &Window, control: Control<'_>) -> Result<()> {
        let (bins, beyond) = (self.arcmin.len(), window.beyond());
        if let Some(monopoles) = &self.field.spectra.monopoles {
            let table = |spins| vec![f64::from(spins == [Spin::Scalar; 2]); bins * bins];
            self.add(
                &Vec::from_iter(monopoles.iter().map(|c| vec![*c])),
                &table,
                control,
            )?;
        }
        let edges = self.arcmin.edges().expect("there are bins");
        let areas = areas(edges);
        let tables = |spins: [Spin; 2]| {
            let mut tables = vec![0.0; beyond.len() * bins * bins];
            for (table, (ell, weight)) in tables.chunks_mut(bins * bins).zip(&beyond) {
                // An edge is the outer one of the ring before it, and the inner one of the next.
                for (edge, angle) in edges.iter().enumerate() {
                    let mean = weight * (2.0 * ell + 1.0) * mean_product(spins, *angle, *ell);
                    let rings = edge.saturating_sub(1)..bins.min(edge + 1);
                    for (i, j) in rings
                        .clone()
                        .flat_map(|i| rings.clone().map(move |j| (i, j)))
                    {
                        let sign = if i == j { 1.0 } else { -1.0 };
                        table[i * bins + j] += sign * mean / (areas[i] * areas[j]);
                    }
                }
            }
            tables
        };
        let nodes = Vec::from_iter(beyond.iter().map(|(ell, _)| ell.ln()));
        self.add(&self.at(&nodes), &tables, control)
    }

    /// Each spectrum at these ln ℓ.
    fn at(&self, nodes: &[f64]) -> Vec<Vec<f64>> {
        let sources = &self.field.spectra.sources;
        let sites = Sites::new(&sources[0], nodes);
        sources.iter().map(|source| sites.power(source)).collect()
    }

    /// Adds the brackets of these `spectra` times the `tables`, which are indexed [node][row][column].
    fn add(
        &self,
        spectra: &[Vec<f64>],
        tables: &(dyn Fn([Spin; 2]) -> Vec<f64> + Sync),
        control: Control<'_>,
    ) -> Result<()> {
        let (field, nodes, each) = (self.field, spectra[0].len(), self.arcmin.len().pow(2));
        control.for_each(self.groups.len(), &|group| {
            let group = &self.groups[group];
            let mut brackets = vec![0.0; group.blocks.len() * nodes];
            for (block, bracket) in group.blocks.iter().zip(brackets.chunks_mut(nodes.max(1))) {
                for joins in self.joins(*block) {
                    let [one, other] = joins.map(|[a, b]| &spectra[field.place(a, b)]);
                    let [first, second] = joins.map(|[a, b]| field.noise(a, b));
                    for (sum, (one, other)) in bracket.iter_mut().zip(one.iter().zip(other)) {
                        *sum += one * (other + second) + first * other;
                    }
                }
            }
            let (tables, mut sums) = (
                tables(group.spins),
                group.sums.lock().expect("no task has panicked"),
            );
            let left = Matrix::new(&brackets, group.blocks.len(), nodes, nodes);
            add_product(
                &mut sums,
                each,
                left,
                Matrix::new(&tables, nodes, each, each),
            );
            Ok(())
        })
    }

    /// The two ways to join the tracers of one statistic to those of another.
    fn joins(&self, block: [usize; 2]) -> [[[usize; 2]; 2]; 2] {
        let [[a, b], [c, d]] = block.map(|statistic| self.statistics[statistic].tracers);
        [[[a, c], [b, d]], [[a, d], [b, c]]]
    }

    /// The sums and the pure noise, times `front`. Σ (2ℓ+1) d̄(i) d̄(j) is δ_ij over the ring's area.
    /// The B modes double that for ξ₊ and for ξ₋, and cancel it between the two.
    fn matrix(&self, front: f64) -> Result<Vec<f64>> {
        let (bins, areas) = (
            self.arcmin.len(),
            areas(self.arcmin.edges().expect("there are bins")),
        );
        let size = self.statistics.len() * bins;
        let mut matrix = check::zeros(&[size, size])?;
        for group in self.groups {
            let modes = match group.spins {
                [one, other] if one != other => 0.0,
                [Spin::Plus | Spin::Minus, _] => 2.0,
                _ => 1.0,
            };
            let sums = group.sums.lock().expect("no task has panicked");
            for (block, sums) in group.blocks.iter().zip(sums.chunks(bins * bins)) {
                let noise = |joins: [[usize; 2]; 2]| joins.map(|[a, b]| self.field.noise(a, b));
                let pure: f64 = self
                    .joins(*block)
                    .map(noise)
                    .iter()
                    .map(|[a, b]| a * b)
                    .sum();
                for (place, sum) in sums.iter().enumerate() {
                    let (i, j) = (place / bins, place % bins);
                    let value = front * (sum + f64::from(i == j) * modes * pure / areas[i]);
                    let (row, column) = (block[0] * bins + i, block[1] * bins + j);
                    (matrix[row * size + column], matrix[column * size + row]) = (value, value);
                }
            }
        }
        Ok(matrix)
    }
}

/// Σ share × d̄(i) d̄′(j) at each node, for pieces that each have some multipoles, a number of nodes
/// and their shares.
fn products(
    [left, right]: [&[f64]; 2],
    pieces: &[(Range<usize>, usize, Vec<f64>)],
    bins: usize,
) -> Vec<f64> {
    let (each, mut tables) = (bins * bins, Vec::new());
    let mut outer = vec![0.0; TERMS * each];
    for (multipoles, nodes, shares) in pieces {
        let start = tables.len();
        tables.resize(start + nodes * each, 0.0);
        for first in (0..multipoles.len()).step_by(TERMS) {
            let (count, from) = (
                TERMS.min(multipoles.len() - first),
                (multipoles.start + first) * bins,
            );
            let rows = left[from..].chunks(bins).zip(right[from..].chunks(bins));
            let terms = outer[..count * each].chunks_mut(each).zip(rows);
            vectorize(
                #[inline(always)]
                || {
                    for (outer, (left, right)) in terms {
                        for (row, left) in outer.chunks_mut(bins).zip(left) {
                            row.iter_mut()
                                .zip(right)
                                .for_each(|(x, right)| *x = left * right);
                        }
                    }
                },
            );
            let shares = Matrix::new(&shares[first..], *nodes, count, multipoles.len());
            add_product(
                &mut tables[start..],
                each,
                shares,
                Matrix::new(&outer, count, each, each),
            );
        }
    }
    tables
}

/// Raises the variances by the fraction `ridge` if the matrix needs that to be positive definite.
fn make_definite(
    matrix: &mut [f64],
    (statistics, bins): (&[Statistic], usize),
    ridge: f64,
    control: Control<'_>,
) -> Result<()> {
    let size = statistics.len() * bins;
    for (row, variance) in matrix.iter().step_by(size + 1).enumerate() {
        let Statistic { tracers, spin } = statistics[row / bins];
        require!(
            *variance > 0.0,
            "the variance of {} of tracers number {} and {} is {variance:e}: their spectra with \
             the noise must be positive",
            spin.name(),
            tracers[0] + 1,
            tracers[1] + 1
        );
    }
    let passes = |matrix: &[f64]| factorises(size, dense(matrix, size), MARGIN * ridge, control);
    if passes(matrix)? {
        return Ok(());
    }
    raise(matrix, ridge);
    passes(matrix)?.then_some(()).ok_or_else(|| {
        Error::Tolerance(
            "the covariance is not positive definite: some cross-spectrum exceeds the root of its \
             two own with their noise, in the table or in its tail; give the noise, or loosen tol"
                .into(),
        )
    })
}
