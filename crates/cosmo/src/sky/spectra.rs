//! Tables of C_ℓ on common multipoles.

use crate::check::require;
use crate::tails;
use besselrot::{Error, Interpolation, Result, Source, Tails};

/// An end of the table this close to a whole multipole is that multipole. Otherwise the rounding of a
/// logarithmic grid, even in single precision, could leave its term out.
const ROUNDING: f64 = 1e-6;

/// One or more angular spectra. Each is a [`Source`], with ℓ for k and nothing below its first row.
#[derive(Clone, Debug)]
pub struct SkySpectra {
    pub(super) sources: Vec<Source>,
    /// Each one's C₀, if the table has it. It is no row of a spline in ln ℓ.
    pub(super) monopoles: Option<Vec<f64>>,
}

impl SkySpectra {
    /// `values` has a row for each of the rising multipoles `ell`, with one value of each spectrum.
    /// So it may be the result of [`angular_spectra`](crate::angular_spectra).
    pub fn new(ell: &[f64], values: &[f64]) -> Result<Self> {
        let skipped = usize::from(ell.first() == Some(&0.0));
        require!(
            ell.len() >= 4 + skipped,
            "a spectrum needs at least 4 multipoles above 0, not {}",
            ell.len() - skipped
        );
        require!(
            !values.is_empty() && values.len().is_multiple_of(ell.len()),
            "ell has {} values, so the spectra need as many rows, but they have {} values in all",
            ell.len(),
            values.len()
        );
        for (row, multipole) in ell.iter().enumerate() {
            require!(
                multipole.is_finite()
                    && *multipole >= 0.0
                    && (row == 0 || *multipole > ell[row - 1]),
                "the multipoles must rise from 0 or above, but ell is {multipole} at index {row}"
            );
        }
        require!(
            skipped == 0 || ell[1] <= 1.0,
            "after ell = 0 the table must go on at 1, since a spline in ln ell cannot reach 0, but \
             goes on at {}; leave out the first row",
            ell[1]
        );
        let count = values.len() / ell.len();
        if let Some(place) = values.iter().position(|value| !value.is_finite()) {
            return Err(Error::Invalid(format!(
                "the spectra must be finite, but one is {} at ell = {}",
                values[place],
                ell[place / count]
            )));
        }
        let column = |spectrum: usize| {
            let rows = values[skipped * count + spectrum..].iter();
            Vec::from_iter(rows.step_by(count).copied())
        };
        let mut rows = ell[skipped..].to_vec();
        for end in [0, rows.len() - 1] {
            if (rows[end] - rows[end].round()).abs() < ROUNDING * rows[end].min(1e5) {
                rows[end] = rows[end].round();
            }
        }
        let mut sources = vec![Source::from_table(&rows, &column(0))?];
        for spectrum in 1..count {
            sources.push(sources[0].with_p(&column(spectrum))?);
        }
        let monopoles = (skipped == 1).then(|| values[..count].to_vec());
        Ok(Self { sources, monopoles })
    }

    /// The same with this beyond the last row. The default is [`Tails::Auto`].
    pub fn with_tails(self, tails: Tails) -> Self {
        let sources = self.sources.into_iter();
        Self {
            sources: sources.map(|source| source.with_tails(tails)).collect(),
            ..self
        }
    }

    /// The same with this function between the rows. The default is [`Interpolation::Auto`].
    pub fn with_interpolation(self, interpolation: Interpolation) -> Result<Self> {
        let sources = self.sources.into_iter();
        let sources = sources.map(|source| source.with_interpolation(interpolation));
        Ok(Self {
            sources: sources.collect::<Result<_>>()?,
            ..self
        })
    }

    /// The number of spectra.
    pub fn count(&self) -> usize {
        self.sources.len()
    }

    /// Those at these places.
    pub(super) fn select(&self, places: &[usize]) -> Self {
        Self {
            sources: places.iter().map(|i| self.sources[*i].clone()).collect(),
            monopoles: (self.monopoles.as_ref())
                .map(|all| places.iter().map(|i| all[*i]).collect()),
        }
    }

    /// An error unless these are the spectra of each two of so many tracers.
    pub(super) fn check_pairs(&self, tracers: usize) -> Result<()> {
        require!(
            tracers.checked_mul(tracers) == Some(self.count()),
            "{tracers} spins need {tracers} × {tracers} spectra, but there are {}",
            self.count()
        );
        Ok(())
    }

    /// What stands for them beyond each end.
    pub(super) fn tails(&self) -> [Tails; 2] {
        [Tails::Zero, tails::used(&self.sources)[1]]
    }

    /// The multipoles above 0.
    pub(super) fn rows(&self) -> &[f64] {
        self.sources[0].k()
    }
}
