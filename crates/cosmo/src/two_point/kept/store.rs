//! All that a fiducial of multipoles keeps.

use super::envelope::Envelope;
use super::pieces;
use super::rule::{Demand, Rule};
use super::tables::Tables;
use super::tail::Tail;
use crate::sites::Sites;
use crate::two_point::layout::Layout;
use besselrot::{Cell, Control, Error, Factor, Grid, Result, Source, Tails, Warning};

/// The most values kept for the tail: 128 MB.
const MOST_TAIL_VALUES: usize = 16_000_000;

pub(in crate::two_point) struct Kept {
    pub(super) monopole: Source,
    pub(super) ell: Vec<u32>,
    pub(super) layout: Layout,
    pub(super) rule: Rule,
    pub(super) tables: Tables,
    pub(super) tail: Option<Tail>,
    pub(super) nodes: Sites,
    pub(super) centres: Sites,
    /// e^(−k²σ²) at the fine nodes.
    pub(super) damping: Vec<f64>,
    /// The square of the envelope, indexed [band][cell]. The last band is the tail.
    pub(super) envelopes: Vec<f64>,
    /// The fiducial's, without shot noise and with it.
    pub(super) warnings: [Vec<Warning>; 2],
    pub(super) tol: f64,
}

impl Kept {
    /// For the fiducial's `parts`, and blocks with these `products` of the orders `ell` on a grid. An
    /// [`Error::Limit`] says why no call can be covered.
    pub fn new(
        parts: &[Source],
        (ell, grid, products): (&[u32], &Grid, &[Vec<Factor>]),
        tol: f64,
        mut warnings: [Vec<Warning>; 2],
        control: Control<'_>,
    ) -> Result<Self> {
        let (monopole, highest) = (&parts[0], ell.iter().copied().fold(0, u32::max));
        let envelopes = Vec::from_iter(grid.cells().map(|cell| Envelope::new(cell, highest)));
        let outer = grid.cells().map(|cell| match cell {
            Cell::Point(r) | Cell::Bin { hi: r, .. } => r,
        });
        let demand = Demand {
            parts,
            grazes: &pieces::grazes(parts),
            envelopes: &envelopes,
            binned: grid.edges().is_some(),
            frequency: 2.0 * outer.fold(0.0, f64::max),
            rows: ell.len() * grid.len(),
            ends_with_table: monopole.smooth() == 0.0 && monopole.tails() != Tails::Zero,
            tol,
        };
        let (mut rule, layout) = (Rule::new(&demand, control)?, Layout::new(ell, grid));
        let end = monopole.k()[monopole.k().len() - 1];
        if rule.leaves_tail
            && Tail::terms(tol) * products.len() * grid.len().pow(2) > MOST_TAIL_VALUES
        {
            let cause =
                "the fiducial's tail would need too large a table for so many bins; smooth it";
            return Err(Error::Limit(cause.into()));
        }
        let damping = |x: &f64| (-(x.exp() * monopole.smooth()).powi(2)).exp();
        let squares = |lo: f64| envelopes.iter().map(move |envelope| envelope.square(lo));
        let squares = rule.bands.iter().flat_map(|band| squares(band.lo));
        let squares = squares
            .chain(envelopes.iter().map(|envelope| envelope.far_square(end)))
            .collect();
        for list in &mut warnings {
            list.retain(|warning| !matches!(warning, Warning::Breaks { .. }));
        }
        Ok(Self {
            monopole: monopole.clone(),
            ell: ell.to_vec(),
            tables: Tables::new(&mut rule, (ell, grid), layout.blocks.clone(), control)?,
            tail: (rule
                .leaves_tail
                .then(|| Tail::new(end, products, tol, control)))
            .transpose()?,
            layout,
            nodes: Sites::new(monopole, &rule.fine),
            centres: pieces::centres(monopole, &rule.pieces),
            damping: rule.fine.iter().map(damping).collect(),
            envelopes: squares,
            rule,
            warnings,
            tol,
        })
    }

    pub(super) fn smoothed(&self, mut values: Vec<f64>) -> Vec<f64> {
        (values.iter_mut().zip(&self.damping)).for_each(|(value, damping)| *value *= damping);
        values
    }
}
