//! Kernels on common distances: tracers of one term each.

use crate::check::require;
use besselrot::{Error, Interpolation, Result, Source};
use besselrot_angular::{Term, check_distances};

/// The spectra, their distances and the tracers, as `angular_spectra` takes them.
type Arguments = (Vec<Source>, Option<Vec<f64>>, Vec<Vec<Term>>);

/// Kernels K(χ) on common distances, each with its spin.
///
/// Each is read as a [`Term`] reads its rows.
#[derive(Clone, Debug)]
pub struct Kernels {
    /// Of spin 0.
    terms: Vec<Term>,
    spins: Vec<u32>,
}

impl Kernels {
    /// Kernels of spin 0, each with a value at every distance. There must be at least two
    /// distances, which all rise or all fall and may include 0. One given twice is a jump.
    pub fn new(chi: &[f64], kernels: &[impl AsRef<[f64]>]) -> Result<Self> {
        check_distances(chi)?;
        require!(!kernels.is_empty(), "at least one kernel is needed");
        let term = |(number, kernel): (usize, &[f64])| {
            Term::new(chi, kernel)
                .map_err(|cause| Error::Invalid(format!("kernel number {number}: {cause}")))
        };
        let numbered = (1..).zip(kernels.iter().map(AsRef::as_ref));
        Ok(Self {
            terms: numbered.map(term).collect::<Result<_>>()?,
            spins: vec![0; kernels.len()],
        })
    }

    /// The same with these spins, each 0 or 2: one for each kernel, or one for all.
    pub fn with_spins(self, spins: &[u32]) -> Result<Self> {
        let count = self.terms.len();
        require!(
            spins.len() == count || spins.len() == 1,
            "there are {} spins for {count} kernels; give one for each, or one for all",
            spins.len()
        );
        let spins = spins.iter().copied().cycle().take(count).collect();
        let kernels = Self { spins, ..self };
        kernels.tracers().and(Ok(kernels))
    }

    /// The same with this function between the rows. The default is [`Interpolation::Auto`].
    pub fn with_interpolation(self, interpolation: Interpolation) -> Result<Self> {
        let refit = |term: Term| term.with_interpolation(interpolation);
        let terms = self.terms.into_iter().map(refit).collect::<Result<_>>()?;
        Ok(Self { terms, ..self })
    }

    /// The arguments for one spectrum, or for one on each row.
    pub(super) fn with_power(&self, power: &[Source]) -> Result<Arguments> {
        let (chi, tracers) = (self.terms[0].chi(), self.tracers()?);
        if power.len() == 1 {
            return Ok((power.into(), None, tracers));
        }
        require!(
            power.len() == chi.len(),
            "there are {} power spectra for {} distances; give one for each, or one for all",
            power.len(),
            chi.len()
        );
        let mut rows = Vec::from_iter(chi.into_iter().zip(power.iter().cloned()));
        for pair in rows.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            require!(
                pair[0].1.p() == pair[1].1.p(),
                "the distance {} is given twice, with two different spectra; a kernel may jump, but \
                 P(k, chi) may not",
                pair[0].0
            );
        }
        rows.dedup_by_key(|row| row.0);
        let (chi, power): (Vec<f64>, Vec<Source>) = rows.into_iter().unzip();
        let values = || power.iter().flat_map(Source::p);
        if values().any(|p| *p < 0.0) || values().all(|p| *p > 0.0) {
            return Ok((power, Some(chi), tracers));
        }
        // 0 has no logarithm, so √P becomes a transfer on a spectrum of 1.
        let roots = |source: &Source| Vec::from_iter(source.p().iter().map(|p| p.sqrt()));
        let (roots, unit) = (
            Vec::from_iter(power.iter().map(roots)),
            |source: &Source| source.with_p(&vec![1.0; source.k().len()]),
        );
        let carrying = |terms: &Vec<Term>| Ok(vec![terms[0].clone().with_transfer(&roots)?]);
        Ok((
            power.iter().map(unit).collect::<Result<_>>()?,
            Some(chi),
            tracers.iter().map(carrying).collect::<Result<_>>()?,
        ))
    }

    fn tracers(&self) -> Result<Vec<Vec<Term>>> {
        let tracer = |(term, spin): (&Term, &u32)| Ok(vec![term.clone().with_spin(*spin)?]);
        self.terms.iter().zip(&self.spins).map(tracer).collect()
    }
}
