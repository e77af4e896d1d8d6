//! The sum for ξ(θ), as weights on the spectrum at its nodes.

use super::doubts;
use super::nodes::Pieces;
use super::spectra::SkySpectra;
use super::spin::Spin;
use super::wigner::{ARCMIN, Wigner, areas, at_pole};
use super::window::{Waves, Window, check_fall};
use crate::Warning;
use crate::check::{self, require};
use crate::rows::dot;
use crate::sites::Sites;
use besselrot::{Control, End, Error, Grid, Result, Source, limits};
use besselrot_kernels::{Matrix, add_product};
use besselrot_problem::Weight;
use std::f64::consts::PI;

/// Rounding in the recurrence leaves about a tenth of this over a million multipoles.
const MIN_TOL: f64 = 1e-10;
/// The share of the tolerance of the window, and that of the polynomials. Both cost little, and a
/// value can lie far below its scale.
const SHARE: f64 = 1e-4;
/// The angles of one task: enough to share the recurrence's coefficients.
const ANGLES: usize = 64;

/// All of a sum but its pieces and its spectra.
pub(super) struct Sum {
    pub like: Source,
    pub has_monopole: bool,
    pub has_tail: bool,
    pub arcmin: Grid,
    spin: Spin,
    tol: f64,
    pub window: Window,
}

/// ξ = Σ weight × C at the nodes.
pub(super) struct Weights {
    /// ln ℓ.
    pub nodes: Vec<f64>,
    sites: Sites,
    /// Indexed [cell][node].
    pub values: Vec<f64>,
}

/// An error unless these are angles on a sphere, and `tol` is at least `least`.
pub(super) fn check_angles(arcmin: &Grid, tol: f64, least: f64) -> Result<Vec<f64>> {
    require!(
        (least..=limits::MAX_TOL).contains(&tol),
        "tol must lie from {least:e} to {:e} here, not {tol:e}",
        limits::MAX_TOL
    );
    let angles = arcmin.edges().map_or_else(|| arcmin.radii(), Vec::from);
    if let Some(angle) = angles.iter().find(|angle| **angle > 10_800.0) {
        return Err(Error::Invalid(format!(
            "an angle is in minutes of arc and at most 10800, not {angle}"
        )));
    }
    require!(
        arcmin.cells().all(|cell| cell.radius() > 0.0),
        "an angle must be above 0; use a bin that starts at 0"
    );
    Ok(angles)
}

impl Sum {
    pub fn new(
        like: &SkySpectra,
        has_tail: bool,
        arcmin: &Grid,
        spin: Spin,
        tol: f64,
    ) -> Result<Self> {
        let angles = check_angles(arcmin, tol, MIN_TOL)?;
        let positive = || angles.iter().copied().filter(|angle| *angle > 0.0);
        let ends = [f64::min, f64::max].map(|pick| positive().reduce(pick).expect("one is"));
        let waves = has_tail.then(|| Waves {
            frequencies: ends.map(|angle| ARCMIN * angle),
            depth: -(SHARE * tol).ln(),
            centre: 0.0,
        });
        Ok(Self {
            window: Window::new(like.rows(), waves, angles.len())?,
            like: like.sources[0].clone(),
            has_monopole: like.monopoles.is_some(),
            has_tail,
            arcmin: arcmin.clone(),
            spin,
            tol,
        })
    }

    /// Whether the first cell's d has a part with no wave, as a disc has unless d is 1 at its centre.
    fn has_steady_part(&self) -> bool {
        self.spin.orders()[0] > 0 && self.arcmin.edges().is_some_and(|edges| edges[0] == 0.0)
    }

    pub fn of_monopole(&self) -> f64 {
        f64::from(self.spin == Spin::Scalar) / (4.0 * PI)
    }

    pub fn weights(&self, pieces: &Pieces, control: Control<'_>) -> Result<Weights> {
        let (mut nodes, ranges) = pieces.nodes();
        let beyond = match self.has_steady_part() {
            true => self.window.beyond(),
            false => Vec::new(),
        };
        nodes.extend(beyond.iter().map(|(ell, _)| ell.ln()));
        let (cells, count) = (self.arcmin.len(), nodes.len());
        let mut values = check::zeros(&[cells, count])?;
        let (radii, parts) = (self.arcmin.radii(), cells.div_ceil(ANGLES));
        let sums = Vec::from_iter(values.chunks_mut(ANGLES * count).map(std::sync::Mutex::new));
        control.for_each_priced(
            &vec![self.window.last as f64 * ANGLES as f64; parts],
            &|part, poll| {
                let own = part * ANGLES..cells.min((part + 1) * ANGLES);
                let grid = match self.arcmin.edges() {
                    Some(edges) => Grid::bins(&edges[own.start..=own.end]),
                    None => Grid::points(&radii[own.clone()]),
                }?;
                let (mut wigner, cells) = (Wigner::new(self.spin, &grid), own.len());
                let mut sum = sums[part].lock().expect("no task has panicked");
                for (piece, range) in pieces.0.iter().zip(&ranges) {
                    let (multipoles, shares) = piece.terms(&self.window);
                    let (d, terms) = (wigner.at(&multipoles), multipoles.len());
                    let left = Matrix::new(&d, terms, cells, cells).transposed();
                    let right = Matrix::new(&shares, range.len(), terms, terms).transposed();
                    add_product(&mut sum[range.start..], count, left, right);
                    poll()?;
                }
                Ok(())
            },
        )?;
        drop(sums);
        if let Some(edges) = self.arcmin.edges() {
            let (area, order) = (areas(edges)[0], self.spin.orders()[0]);
            for (value, (ell, weight)) in values[count - beyond.len()..].iter_mut().zip(beyond) {
                *value = weight * (2.0 * ell + 1.0) * at_pole(order, ell) / area;
            }
        }
        values.iter_mut().for_each(|value| *value /= 4.0 * PI);
        Ok(Weights {
            sites: Sites::new(&self.like, &nodes),
            nodes,
            values,
        })
    }

    /// These pieces, halved where the spectra need that. None if they do nowhere.
    pub fn refined(&self, pieces: &Pieces, spectra: &SkySpectra) -> Option<Pieces> {
        pieces.refined(&spectra.sources, 1, SHARE * self.tol)
    }

    /// ξ, indexed [cell][spectrum].
    pub fn apply(
        &self,
        weights: &Weights,
        spectra: &SkySpectra,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<f64>> {
        let mut values = check::zeros(&[self.arcmin.len(), spectra.count()])?;
        for (index, source) in spectra.sources.iter().enumerate() {
            if let Some(law) = Weight::offered(source, End::High).filter(|_| self.has_steady_part())
            {
                check_fall(law.slope - 1.0)?;
            }
            let power = weights.sites.power(source);
            let monopole = spectra.monopoles.as_ref().map_or(0.0, |all| all[index]);
            let rows = weights.values.chunks(power.len());
            let xi =
                Vec::from_iter(rows.map(|row| dot(row, &power) + monopole * self.of_monopole()));
            let column = values[index..].iter_mut().step_by(spectra.count());
            column.zip(&xi).for_each(|(value, xi)| *value = *xi);
            doubts::of_correlation(source, (&self.arcmin, self.spin), &xi, warnings);
        }
        Ok(values)
    }
}
