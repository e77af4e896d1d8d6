//! Whether the kept rule holds one call to the tolerance, and if not, why.

use super::admitted::Admitted;
use super::pieces;
use super::store::Kept;
use crate::rows::add_scaled;
use crate::two_point::integrals::{Integrals, Term};
use crate::two_point::shares::Field;
use besselrot::{Control, Result};
use std::f64::consts::PI;

/// The part of the tolerance that the bound may take. Power below the first node all but reaches the
/// bound, and the rest is for rounding.
const BOUND_SHARE: f64 = 0.5;

impl Kept {
    /// The call's integrals, or why it is not covered.
    pub fn admit<'a>(
        &'a self,
        field: &Field<'a>,
        control: Control<'_>,
    ) -> Result<std::result::Result<Admitted<'a>, String>> {
        let (parts, own) = (&field.spectrum.parts[..], &self.monopole);
        if field.spectrum.model.is_some() {
            let cause = "it is the linear model, and the fiducial is of multipoles";
            return Ok(Err(cause.into()));
        } else if (parts[0].k(), parts[0].smooth()) != (own.k(), own.smooth()) {
            let cause = "its wavenumbers or its smoothing are not the fiducial's";
            return Ok(Err(cause.into()));
        }
        let mut admitted = Admitted::new(self, parts, field.is_noisy());
        let shares = field.shares(admitted.terms(), None)?.swap_remove(0);
        let table = admitted.sum(&shares.of_terms, None, control)?.0;
        let errors = self.errors(field, &admitted);
        let spoilt = self.spoilt_cell(&errors, (&table, shares.white), field.volume);
        admitted.known = (shares.of_terms, table);
        Ok(spoilt.map_or(Ok(admitted), |cell| Err(self.cause(&errors, cell))))
    }

    /// For each band and for the tail, a bound on the error in the integral of S² + 2S/n, where
    /// S = Σ |P_L|, over the square of the envelope.
    fn errors(&self, field: &Field<'_>, admitted: &Admitted<'_>) -> Vec<f64> {
        let (rule, noise) = (&self.rule, 2.0 * field.noise[0]);
        let sizes = pieces::sizes(&field.spectrum.parts, &self.centres, &rule.radii);
        let of_piece = |piece: usize| {
            let [linear, square] = pieces::weighed(rule.errors[piece], sizes[piece]);
            square + if noise > 0.0 { noise * linear } else { 0.0 }
        };
        let of_term = |(term, [height, slope]): (&Term, &[f64; 2])| {
            let count = match term {
                Term::Square(_) => 1.0,
                Term::Cross(_) => 2.0,
                Term::Noise(_) => noise,
            };
            let tail = self.tail.as_ref().filter(|_| *height != 0.0);
            tail.map_or(0.0, |tail| count * height.abs() * tail.error(*slope))
        };
        let of_tail: f64 = admitted
            .terms()
            .iter()
            .zip(&admitted.laws)
            .map(of_term)
            .sum();
        let end = self.monopole.k()[self.monopole.k().len() - 1];
        let bands = rule
            .bands
            .iter()
            .map(|band| band.pieces.clone().map(of_piece).sum());
        bands
            .chain([of_tail * end.powi(3) / (2.0 * PI * PI)])
            .collect()
    }

    /// A cell whose variance, in this table and with this pure noise, may miss the tolerance.
    ///
    /// The integrand of a variance is within 2(2ℓ+1) (S² + 2S/n) j̄²/V. Its error bounds that of the
    /// other entries too, by the inequality of Cauchy and Schwarz.
    fn spoilt_cell(
        &self,
        errors: &[f64],
        (table, white): (&[f64], f64),
        volume: f64,
    ) -> Option<usize> {
        let cells = self.layout.bins;
        let mut bounds = vec![0.0; cells];
        for (error, squares) in errors.iter().zip(self.envelopes.chunks(cells)) {
            add_scaled(&mut bounds, *error, squares);
        }
        let blocks = self.layout.blocks.iter().zip(table.chunks(cells * cells));
        blocks
            .filter(|((a, b), _)| a == b)
            .find_map(|((order, _), block)| {
                let front = 2.0 * f64::from(2 * self.ell[*order] + 1) / volume;
                let holds = |cell: &usize| {
                    let noise = white * self.layout.white[order * cells + cell];
                    let variance = block[cell * (cells + 1)] + noise;
                    front * bounds[*cell] <= BOUND_SHARE * self.tol * variance
                        && variance.is_finite()
                };
                (0..cells).find(|cell| !holds(cell))
            })
    }

    /// What the band that spoils this cell most says of the call.
    fn cause(&self, errors: &[f64], cell: usize) -> String {
        let size =
            |band: &usize| (errors[*band] * self.envelopes[band * self.layout.bins + cell]).abs();
        let worst = (0..errors.len()).max_by(|a, b| size(a).total_cmp(&size(b)));
        let Some(worst) = worst.and_then(|band| self.rule.bands.get(band)) else {
            return "the tail of a multipole above the table rises, or falls very steeply".into();
        };
        let (first, last) = (self.rule.fine[0], self.rule.fine[self.rule.fine.len() - 1]);
        let more = "for its variances, it has far more power than the fiducial";
        match worst.has_nodes {
            false if worst.lo.ln() < first => format!("{more} below k = {:.1e}", first.exp()),
            false => format!("{more} above k = {:.1e}", last.exp()),
            true => format!(
                "it is far rougher or larger than the fiducial between k = {:.1e} and {:.1e}",
                worst.lo,
                self.rule.pieces[worst.pieces.end - 1].hi()
            ),
        }
    }
}
