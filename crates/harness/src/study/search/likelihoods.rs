//! Problems for what a likelihood keeps: a matrix, a plan for multipoles, a covariance's tables.

use super::fiducials;
use super::genes::Genes;
use super::spectra::places;
use super::trial::{Kind, Trial, part};
use crate::cases::spec::Call;
use crate::{Geometry, Tails};
use anyhow::Result;
use besselrot_problem::Interpolation;

/// These have nodes for every swing of the factors, so their time follows the greatest k times the
/// greatest radius, and their number of values. Within these a call takes about a second.
const MOST_REACH: f64 = 2e4;
const MOST_VALUES: usize = 60;
/// The side of a covariance: more cells than this are mostly singular.
const MOST_CELLS: usize = 6;

/// Makes the trial the nearest problem for one of them. False if it reaches too far for any.
pub fn recast(genes: &mut Genes, trial: &mut Trial) -> Result<bool> {
    let radii = trial.grids.iter().flat_map(|grid| grid.radii());
    if trial.k[trial.k.len() - 1] * radii.fold(0.0, f64::max) > MOST_REACH {
        return Ok(false);
    }
    let is_spherical = u32::from(trial.geometry == Geometry::Spherical);
    let calls = [
        (1, Call::Matrix),
        (is_spherical, Call::Correlation),
        (2 * is_spherical, Call::Covariance),
    ];
    trial.call = genes.pick("likelihood's call", &calls);
    let (count, most) = match trial.call {
        Call::Covariance => (2, MOST_CELLS.pow(2)),
        Call::Correlation => (1, MOST_VALUES),
        _ => (trial.grids.len(), MOST_VALUES),
    };
    if trial.call == Call::Matrix {
        trial.tails = Tails::Zero;
    } else {
        let kind = Kind {
            order: trial.products[0][0].order / 2 * 2,
            derivative: 0,
        };
        trial.products = vec![vec![kind; count]];
        (trial.grids, trial.k_power) = (vec![trial.grids[0].clone(); count], 0.0);
    }
    while trial.size() > most {
        for grid in trial.grids.iter_mut().filter(|grid| grid.len() > 1) {
            *grid = part(grid, 0..grid.len(), 2)?;
        }
    }
    if trial.call == Call::Covariance {
        trial.source_power = 2;
        return fiducials::move_away(genes, trial).map(|()| true);
    }
    // Only for a P that changes sign is the problem's spline that of P itself.
    if trial.source()?.is_logarithmic() {
        let zero = genes.between("zero's place", 0.02, 0.98);
        (trial.p.iter_mut().zip(places(&trial.k))).for_each(|(p, t)| *p *= zero - t);
    }
    (trial.source_power, trial.interpolation) = (1, Interpolation::Spline);
    Ok(true)
}
