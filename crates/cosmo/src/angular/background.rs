//! The tracers of number counts, shear and CMB lensing, from a table of redshift and distance.

use super::cubic::Place;
use super::term::{Term, turned};
use crate::check::require;
use besselrot::Result;
use besselrot::kernels::gauss_legendre;
use besselrot_problem::Spline;

/// c/H₀ in Mpc/h.
pub const HUBBLE_DISTANCE: f64 = 2997.92458;
/// The widest step in ln(1 + z) between a kernel's rows. A spline then follows H(z) to 1e-9.
const WIDEST_STEP: f64 = 0.01;
/// A table that starts at a redshift up to this is continued to the observer.
const NEARLY_HERE: f64 = 0.05;
/// By how much χ(z) may differ from that of flat ΛCDM. Mpc for Mpc/h is off by a third or more.
const UNIT_MISMATCH: f64 = 0.15;

/// A flat universe as its user tabulated it: the comoving distance at each redshift, and what else
/// a tracer needs. Nothing here computes a cosmology.
///
/// ```
/// use besselrot_cosmo::{Background, HUBBLE_DISTANCE, Population};
///
/// // Matter alone: χ = 2 (c/H₀)(1 − 1/√(1 + z)), and the growth rate is 1.
/// let z = Vec::from_iter((0..=40).map(|i| 0.05 * f64::from(i)));
/// let chi = Vec::from_iter(z.iter().map(|z| 2.0 * HUBBLE_DISTANCE * (1.0 - (1.0 + z).powf(-0.5))));
/// let background = Background::new(&z, &chi)?
///     .with_growth_rate(&[1.0; 41])?
///     .with_matter(1.0, HUBBLE_DISTANCE)?;
///
/// let population = Population::new(&[0.4, 0.5, 0.6], &[0.0, 1.0, 0.0])?;
/// let galaxies = background.number_counts(&population, &[1.5], true, Some(&[0.2]))?;
/// assert_eq!((galaxies.len(), background.shear(&population)?.len()), (3, 1));
/// # Ok::<(), besselrot::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Background {
    /// The table's own redshifts, rising, and whether they were given falling.
    z: Vec<f64>,
    reversed: bool,
    /// Each is a spline in ln(1 + z).
    distance: Spline,
    growth_rate: Option<Spline>,
    growth: Option<Spline>,
    /// (3/2) Ω_m (H₀/c)².
    lensing: Option<f64>,
}

/// The redshift distribution n(z) of some galaxies, in any normalisation.
#[derive(Clone, Debug)]
pub struct Population {
    /// A kernel in z.
    density: Term,
    total: f64,
}

impl Population {
    /// n(z) through these rows, as a [`Term`] would read them: a redshift given twice is a jump.
    pub fn new(z: &[f64], n: &[f64]) -> Result<Self> {
        let density = Term::new(z, n).map_err(|cause| {
            let cause = cause
                .to_string()
                .replace("chi", "z")
                .replace("distance", "redshift");
            besselrot::Error::Invalid(
                cause
                    .replace("the kernel", "n(z)")
                    .replace("a kernel", "n(z)"),
            )
        })?;
        let mut population = Self {
            density,
            total: 1.0,
        };
        population.total = (population.stretches().iter())
            .map(|s| population.integral(s, |_| 1.0))
            .sum();
        require!(
            population.total > 0.0 && population.total.is_finite(),
            "n(z) must have a positive integral, not {}",
            population.total
        );
        Ok(population)
    }

    /// The table's intervals, cut to [`WIDEST_STEP`].
    fn stretches(&self) -> Vec<Stretch> {
        let of_piece = |(piece, ends): (usize, &[f64])| {
            let rows = subdivided(ends);
            Vec::from_iter(rows.windows(2).map(|z| Stretch {
                piece,
                from: z[0],
                to: z[1],
            }))
        };
        let pieces = self.density.knots().windows(2).enumerate();
        pieces
            .filter(|(_, ends)| ends[0] < ends[1])
            .flat_map(of_piece)
            .collect()
    }

    fn place(&self, piece: usize, z: f64) -> Place {
        let past = z - self.density.knots()[piece];
        Place { piece, past }
    }

    /// ∫ n f dz over a stretch, with n normalised.
    fn integral(&self, stretch: &Stretch, f: impl Fn(f64) -> f64) -> f64 {
        let (rule, half) = (gauss_legendre(6), 0.5 * (stretch.to - stretch.from));
        let term = |(x, weight): (&f64, &f64)| {
            let z = stretch.from + half * (1.0 + x);
            weight * self.place(stretch.piece, z).of(self.density.pieces()) * f(z)
        };
        half / self.total * rule.nodes.iter().zip(&rule.weights).map(term).sum::<f64>()
    }

    /// The function through one value, or through one at each of the population's rows.
    fn function(&self, name: &str, values: &[f64]) -> Result<Term> {
        let rows = self.density.knots().len();
        require!(
            values.len() == 1 || values.len() == rows,
            "{name} has {} values; give one, or one for each of the {rows} redshifts of n(z)",
            values.len()
        );
        require!(
            values.iter().all(|v| v.is_finite()),
            "{name} must be finite"
        );
        (self.density).with_values(&Vec::from_iter(values.iter().copied().cycle().take(rows)))
    }
}

/// Redshifts within one piece of a population.
struct Stretch {
    piece: usize,
    from: f64,
    to: f64,
}

impl Background {
    /// The distances `chi` at four or more redshifts, which all rise or all fall.
    pub fn new(z: &[f64], chi: &[f64]) -> Result<Self> {
        require!(
            z.len() >= 4 && z.len() == chi.len(),
            "a background needs as many distances as redshifts, at least 4, not {} and {}",
            chi.len(),
            z.len()
        );
        let reversed = z[0] > z[1];
        let (z, chi) = (turned(z, reversed), turned(chi, reversed));
        for (name, values) in [("z", &z), ("chi", &chi)] {
            let rises = values.windows(2).all(|pair| pair[0] < pair[1]);
            require!(
                rises && values[0] >= 0.0 && values[values.len() - 1].is_finite(),
                "a background's {name} must be finite and not negative, and z and chi must rise or \
                 fall together"
            );
        }
        require!(
            (z[0] == 0.0) == (chi[0] == 0.0),
            "the distance must be 0 at z = 0 and only there, but is {} at z = {}",
            chi[0],
            z[0]
        );
        let here: &[f64] = if z[0] > 0.0 && z[0] <= NEARLY_HERE {
            &[0.0]
        } else {
            &[]
        };
        Ok(Self {
            distance: in_redshift(&[here, &z].concat(), &[here, &chi].concat())?,
            z,
            reversed,
            growth_rate: None,
            growth: None,
            lensing: None,
        })
    }

    /// The same with the growth rate f = d ln D / d ln a at each redshift, which distortion needs.
    pub fn with_growth_rate(self, growth_rate: &[f64]) -> Result<Self> {
        let growth_rate = Some(self.column("the growth rate", growth_rate)?);
        Ok(Self {
            growth_rate,
            ..self
        })
    }

    /// The same with every kernel multiplied by a growth factor D(z), for use with a single P(k).
    /// P(k, χ) holds the growth itself.
    pub fn with_growth(self, growth: &[f64]) -> Result<Self> {
        let growth = Some(self.column("the growth factor", growth)?);
        Ok(Self { growth, ..self })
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
        // A wrong unit would scale every lensing spectrum by h⁴ and look right.
        let z = self.z[usize::from(self.z[0] == 0.0)];
        let (rule, half) = (gauss_legendre(32), 0.5 * z.ln_1p());
        let term = |(x, weight): (&f64, &f64)| {
            let stretch = (half * (1.0 + x)).exp();
            half * weight * stretch / (omega_m * stretch.powi(3) + 1.0 - omega_m).sqrt()
        };
        let implied = self.chi(z) / rule.nodes.iter().zip(&rule.weights).map(term).sum::<f64>();
        require!(
            (implied / hubble_distance - 1.0).abs() <= UNIT_MISMATCH,
            "chi = {} at z = {z} means that c/H0 is about {implied:.4e} in the unit of chi, not \
             {hubble_distance}; give the Hubble distance in that unit",
            self.chi(z)
        );
        let lensing = Some(1.5 * omega_m / hubble_distance.powi(2));
        Ok(Self { lensing, ..self })
    }

    /// The distance at a redshift within the table.
    pub fn distance(&self, z: f64) -> Result<f64> {
        let last = self.z[self.z.len() - 1];
        let first = if self.z[0] <= NEARLY_HERE {
            0.0
        } else {
            self.z[0]
        };
        require!(
            z >= first && z <= last * (1.0 + 1e-9),
            "z = {z} is needed, but the background runs only from {first} to {last}"
        );
        Ok(self.chi(z))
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
        let bias = population.function("the bias", bias)?;
        let mut terms = vec![self.counts(population, |place, _| place.of(bias.pieces()))?];
        if distortion {
            let Some(rate) = &self.growth_rate else {
                let cause = "redshift-space distortion needs the background's growth rate";
                return Err(besselrot::Error::Invalid(cause.into()));
            };
            terms.push(
                self.counts(population, |_, z| -rate.value(z.ln_1p()))?
                    .with_derivative(2)?,
            );
        }
        if let Some(slope) = slope {
            let slope = population.function("the magnification's slope", slope)?;
            let lens = self.lens(population, |place| 5.0 * place.of(slope.pieces()) - 2.0)?;
            terms.push(lens.with_convergence()?);
        }
        Ok(terms)
    }

    /// The term of the shear of these sources.
    pub fn shear(&self, population: &Population) -> Result<Vec<Term>> {
        Ok(vec![self.lens(population, |_| 1.0)?.with_spin(2)?])
    }

    /// The term of the convergence of a source at the distance `source`, as the CMB is. Only lenses
    /// up to the redshift `z_max` count, if it is given.
    pub fn cmb_lensing(&self, source: f64, z_max: Option<f64>) -> Result<Vec<Term>> {
        let (mut below, mut above) = (0.0, z_max.unwrap_or(self.z[self.z.len() - 1]));
        require!(
            source > 0.0 && source.is_finite() && above > 0.0,
            "the source's distance and z_max must be positive and finite"
        );
        let reach = self.distance(above)?;
        require!(
            z_max.is_some() || source <= reach * (1.0 + 1e-6),
            "the background ends at chi = {reach}, before the source at {source}; extend it, or \
             give z_max to leave out the lenses beyond"
        );
        for _ in (0..f64::MANTISSA_DIGITS + 16).filter(|_| source < reach) {
            let middle = 0.5 * (below + above);
            *(if self.chi(middle) < source {
                &mut below
            } else {
                &mut above
            }) = middle;
        }
        let rows = subdivided(&[0.0, above]).into_iter();
        let lens = self.lens_on(rows.map(|z| (z, (1.0 - self.chi(z) / source).max(0.0))))?;
        Ok(vec![lens.with_convergence()?])
    }

    fn column(&self, name: &str, values: &[f64]) -> Result<Spline> {
        require!(
            values.len() == self.z.len() && values.iter().all(|value| value.is_finite()),
            "{name} needs a finite value at each of the background's {} redshifts",
            self.z.len()
        );
        in_redshift(&self.z, &turned(values, self.reversed))
    }

    fn chi(&self, z: f64) -> f64 {
        self.distance.value(z.ln_1p())
    }

    fn grown(&self, z: f64) -> f64 {
        self.growth.as_ref().map_or(1.0, |d| d.value(z.ln_1p()))
    }

    /// n(χ) times a factor.
    fn counts(&self, population: &Population, factor: impl Fn(Place, f64) -> f64) -> Result<Term> {
        let (mut chi, mut values, mut last) = (Vec::new(), Vec::new(), None);
        for Stretch { piece, from, to } in population.stretches() {
            // A piece that does not follow the last comes after a jump.
            let starts = last.replace(piece).is_none_or(|last| piece > last + 1);
            for z in starts.then_some(from).into_iter().chain([to]) {
                let (place, per_z) = (
                    population.place(piece, z),
                    self.distance.slope(z.ln_1p()) / (1.0 + z),
                );
                let n = place.of(population.density.pieces()) / (population.total * per_z);
                chi.push(self.distance(z)?);
                values.push(n * factor(place, z) * self.grown(z));
            }
        }
        Term::new(&chi, &values)
    }

    /// The lensing kernel of a population with these weights.
    fn lens(&self, population: &Population, weight: impl Fn(Place) -> f64) -> Result<Term> {
        let (first, last) = population.density.support();
        self.distance(last)?;
        // ∫ n dz and ∫ n/χ dz over the sources behind each row, from the farthest in.
        let (mut rows, mut behind) = (vec![(last, 0.0)], [0.0; 2]);
        let efficiency = |z: f64, [all, inverse]: [f64; 2]| (z, all - self.chi(z) * inverse);
        for stretch in population.stretches().iter().rev() {
            let weight = |z: f64| weight(population.place(stretch.piece, z));
            behind[0] += population.integral(stretch, weight);
            behind[1] += population.integral(stretch, |z| weight(z) / self.chi(z));
            rows.push(efficiency(stretch.from, behind));
        }
        if first > 0.0 {
            // The first row is repeated, since the kernel's curvature may jump there.
            rows.extend(
                subdivided(&[0.0, first])
                    .iter()
                    .rev()
                    .map(|z| efficiency(*z, behind)),
            );
        }
        self.lens_on(rows.into_iter().rev())
    }

    /// (3/2) Ω_m (H₀/c)² χ (1 + z) times the efficiency at each redshift.
    fn lens_on(&self, rows: impl Iterator<Item = (f64, f64)>) -> Result<Term> {
        let Some(strength) = self.lensing else {
            return Err(besselrot::Error::Invalid(
                "lensing needs the background's omega_m".into(),
            ));
        };
        let row = |(z, efficiency): (f64, f64)| {
            let chi = self.distance(z)?;
            Ok((chi, strength * chi * (1.0 + z) * efficiency * self.grown(z)))
        };
        let (chi, values): (Vec<f64>, Vec<f64>) = rows.map(row).collect::<Result<_>>()?;
        Term::new(&chi, &values)
    }
}

fn in_redshift(z: &[f64], values: &[f64]) -> Result<Spline> {
    Spline::new(z.iter().map(|z| z.ln_1p()).collect(), values)
}

/// Redshifts from the first of `ends` to the second, even in ln(1 + z). Where one step would not
/// do there are at least four rows, which a cubic needs.
fn subdivided(ends: &[f64]) -> Vec<f64> {
    let (start, length) = (ends[0].ln_1p(), ends[1].ln_1p() - ends[0].ln_1p());
    let parts = match (length / WIDEST_STEP).ceil() {
        ..=1.0 if ends[0] > 0.0 => 1.0,
        parts => parts.max(3.0),
    };
    let inner = (1..parts as u32).map(|i| (start + length * f64::from(i) / parts).exp_m1());
    [ends[0]]
        .into_iter()
        .chain(inner)
        .chain([ends[1]])
        .collect()
}
