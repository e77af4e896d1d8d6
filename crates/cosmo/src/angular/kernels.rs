//! Kernels on common distances: tracers of one term each.

use super::term::{Term, check_distances};
use crate::check::require;
use besselrot::{Error, Result};
use besselrot_problem::Interpolation;

/// Kernels K(χ) on common distances, each with its spin.
///
/// Between rows, K √P is the not-a-knot cubic spline in χ, with the jumps and breaks that a
/// [`Term`] would have. Beyond them it is zero.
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

    pub(super) fn tracers(&self) -> Result<Vec<Vec<Term>>> {
        let tracer = |(term, spin): (&Term, &u32)| Ok(vec![term.clone().with_spin(*spin)?]);
        self.terms.iter().zip(&self.spins).map(tracer).collect()
    }
}
