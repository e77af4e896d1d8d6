//! The tracers of number counts, shear and CMB lensing, from a table of redshift and distance.

mod expansion;
mod population;
mod recipe;
mod resample;

use crate::check::require;
use crate::term::Term;
use besselrot_problem::{Error, Result};
use expansion::Expansion;
pub use population::Population;
use recipe::{Formula, Recipe, Weighted};
use std::sync::Arc;

/// c/H₀ in Mpc/h.
pub const HUBBLE_DISTANCE: f64 = 2997.92458;
/// C₁ρ_crit of the alignment model, for the conventional C₁ = 5e-14 Mpc³/(h² M_☉).
const ALIGNMENT_UNIT: f64 = 5e-14 * 2.775_366_27e11;

/// A flat universe as its user tabulated it: the comoving distance at each redshift, and what else
/// a tracer needs. Nothing here computes a cosmology.
///
/// Its terms keep the tolerance of any call for the function that the table of n(z) stands for, and
/// [`Term::with_interpolation`] acts on that table.
#[derive(Clone, Debug)]
pub struct Background {
    expansion: Arc<Expansion>,
    /// Ω_m and c/H₀.
    matter: Option<(f64, f64)>,
}

impl Background {
    /// The distances `chi` at four or more redshifts, which all rise or all fall.
    pub fn new(z: &[f64], chi: &[f64]) -> Result<Self> {
        Ok(Self {
            expansion: Arc::new(Expansion::new(z, chi)?),
            matter: None,
        })
    }

    /// The same with the growth rate f = d ln D / d ln a at each redshift, which distortion needs.
    pub fn with_growth_rate(mut self, growth_rate: &[f64]) -> Result<Self> {
        let column = self.expansion.column("the growth rate", growth_rate)?;
        Arc::make_mut(&mut self.expansion).growth_rate = Some(column);
        Ok(self)
    }

    /// The same with every kernel multiplied by a growth factor D(z), for use with a single P(k).
    /// P(k, χ) holds the growth itself, and refuses such kernels.
    pub fn with_growth(mut self, growth: &[f64]) -> Result<Self> {
        let column = self.expansion.column("the growth factor", growth)?;
        Arc::make_mut(&mut self.expansion).growth = Some(column);
        Ok(self)
    }

    /// The same with Ω_m and c/H₀, which lensing needs. c/H₀ is in the unit of the distances: it is
    /// [`HUBBLE_DISTANCE`] for Mpc/h.
    pub fn with_matter(self, omega_m: f64, hubble_distance: f64) -> Result<Self> {
        require!(
            omega_m > 0.0 && omega_m <= 1.0,
            "omega_m must be above 0 and at most 1, not {omega_m}"
        );
        require!(
            hubble_distance > 0.0 && hubble_distance.is_finite(),
            "the Hubble distance must be positive and finite, not {hubble_distance}"
        );
        self.expansion.check_unit(omega_m, hubble_distance)?;
        let matter = Some((omega_m, hubble_distance));
        Ok(Self { matter, ..self })
    }

    /// The distance at a redshift within the table.
    pub fn distance(&self, z: f64) -> Result<f64> {
        self.expansion.distance(z)
    }

    /// The terms of number counts: b n j; −f n j″ if `distortion`; and (5s − 2) times the
    /// convergence if the slope s = d log₁₀ N/dm is given. `bias` and `slope` have one value, or one
    /// at each of the population's redshifts.
    pub fn number_counts(
        &self,
        population: &Population,
        bias: &[f64],
        distortion: bool,
        slope: Option<&[f64]>,
    ) -> Result<Vec<Term>> {
        let biased = weighted(population, "the bias", bias, |bias| bias)?;
        let mut terms = vec![self.term(Formula::Counts(biased, None))?];
        if distortion {
            let rate = self.expansion.growth_rate.clone();
            require!(
                rate.is_some(),
                "redshift-space distortion needs the background's growth rate"
            );
            let infall = Formula::Counts(uniform(population, -1.0), rate);
            terms.push(self.term(infall)?.with_derivative(2)?);
        }
        if let Some(slope) = slope {
            let name = "the magnification's slope";
            let magnified = weighted(population, name, slope, |s| 5.0 * s - 2.0)?;
            let lens = Formula::Lens(magnified, self.strength()?);
            terms.push(self.term(lens)?.with_convergence()?);
        }
        Ok(terms)
    }

    /// The term of the shear of these sources.
    pub fn shear(&self, population: &Population) -> Result<Vec<Term>> {
        let lens = Formula::Lens(uniform(population, 1.0), self.strength()?);
        Ok(vec![self.term(lens)?.with_spin(2)?])
    }

    /// The term of the sources' intrinsic alignment, to be added to their shear. In the non-linear
    /// alignment model it is −A C₁ρ_crit Ω_m n D(0)/D(z), with spin 2 and C₁ρ_crit = 0.013877. The
    /// `amplitude` A has one value, or one at each of the population's redshifts.
    pub fn alignment(&self, population: &Population, amplitude: &[f64]) -> Result<Vec<Term>> {
        let unit = -ALIGNMENT_UNIT * self.matter()?.0;
        let aligned = weighted(population, "the alignment", amplitude, |a| a * unit)?;
        let shapes = Formula::Counts(aligned, Some(self.expansion.inverse_growth()?));
        Ok(vec![self.term(shapes)?.with_spin(2)?])
    }

    /// The term of the convergence of a source at the distance `source`, as the CMB is. Only lenses
    /// up to the redshift `z_max` count, if it is given.
    pub fn cmb_lensing(&self, source: f64, z_max: Option<f64>) -> Result<Vec<Term>> {
        let (mut below, mut last) = (0.0, z_max.unwrap_or(self.expansion.range()[1]));
        require!(
            source > 0.0 && source.is_finite() && last > 0.0,
            "the source's distance and z_max must be positive and finite"
        );
        let reach = self.distance(last)?;
        require!(
            z_max.is_some() || source <= reach * (1.0 + 1e-6),
            "the background ends at chi = {reach}, before the source at {source}; extend it, or \
             give z_max to leave out the lenses beyond"
        );
        // Bisection, from a table that may reach z = 10¹⁴.
        for _ in (0..2 * f64::MANTISSA_DIGITS).filter(|_| source < reach) {
            let middle = 0.5 * (below + last);
            match self.expansion.chi(middle) < source {
                true => below = middle,
                false => last = middle,
            }
        }
        let strength = self.strength()?;
        let plane = Formula::Plane {
            source,
            last,
            strength,
        };
        Ok(vec![self.term(plane)?.with_convergence()?])
    }

    fn term(&self, formula: Formula) -> Result<Term> {
        Recipe::term(&self.expansion, formula)
    }

    fn matter(&self) -> Result<(f64, f64)> {
        let missing = || Error::Invalid("lensing needs the background's omega_m".into());
        self.matter.ok_or_else(missing)
    }

    /// (3/2) Ω_m (H₀/c)². Lenses lie all the way from the observer, so the table must too.
    fn strength(&self) -> Result<f64> {
        let (omega_m, hubble_distance) = self.matter()?;
        self.distance(0.0)?;
        Ok(1.5 * omega_m / hubble_distance.powi(2))
    }
}

fn weighted(
    population: &Population,
    name: &str,
    values: &[f64],
    weight: impl Fn(f64) -> f64,
) -> Result<Weighted> {
    let weights = population.column(name, values)?.into_iter().map(weight);
    Ok(Weighted(population.clone(), weights.collect()))
}

fn uniform(population: &Population, weight: f64) -> Weighted {
    Weighted(population.clone(), vec![weight; population.n.len()])
}
