//! A user's tables of distance and growth, as functions of redshift.

use crate::check::require;
use crate::cubic;
use crate::direction::turned;
use besselrot_kernels::gauss_legendre;
use besselrot_problem::{Result, Spline};

/// A table that starts at a redshift up to this is continued to the observer.
const NEARLY_HERE: f64 = 0.05;
/// By how much χ(z) may differ from that of flat ΛCDM. Mpc for Mpc/h is off by a third or more.
const UNIT_MISMATCH: f64 = 0.15;
/// A redshift within this of 0 is today's, but for the rounding of a code's last step.
const TODAY: f64 = 1e-10;
/// Within this fraction of the horizon, a printed χ may stop rising. The table ends there.
const AT_HORIZON: f64 = 1e-3;

/// Each function is a spline in ln(1 + z).
#[derive(Clone, Debug)]
pub(super) struct Expansion {
    /// The table's own redshifts, rising.
    z: Vec<f64>,
    /// The number of rows given, and whether they fell.
    given: usize,
    reversed: bool,
    distance: Spline,
    pub(super) growth_rate: Option<Spline>,
    pub(super) growth: Option<Spline>,
}

impl Expansion {
    pub(super) fn new(z: &[f64], chi: &[f64]) -> Result<Self> {
        require!(
            z.len() >= 4 && z.len() == chi.len(),
            "a background needs as many distances as redshifts, at least 4, not {} and {}",
            chi.len(),
            z.len()
        );
        let (given, reversed) = (z.len(), z[0] > z[1]);
        let (mut z, mut chi) = (turned(z, reversed), turned(chi, reversed));
        let horizon = chi[given - 1];
        if z[0].abs() <= TODAY && chi[0].abs() <= TODAY * horizon {
            (z[0], chi[0]) = (0.0, 0.0);
        }
        let rising = 1 + chi.windows(2).take_while(|chi| chi[0] < chi[1]).count();
        let is_level = |chi: &f64| (chi / horizon - 1.0).abs() <= AT_HORIZON;
        if rising >= 4 && chi[rising - 1..].iter().all(is_level) {
            z.truncate(rising);
            chi.truncate(rising);
        }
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
        let here: &[f64] = match z[0] > 0.0 && z[0] <= NEARLY_HERE {
            true => &[0.0],
            false => &[],
        };
        Ok(Self {
            distance: in_redshift(&[here, &z].concat(), &[here, &chi].concat())?,
            z,
            given,
            reversed,
            growth_rate: None,
            growth: None,
        })
    }

    /// The function through a value at each of the table's rows.
    pub(super) fn column(&self, name: &str, values: &[f64]) -> Result<Spline> {
        require!(
            values.len() == self.given && values.iter().all(|value| value.is_finite()),
            "{name} needs a finite value at each of the background's {} redshifts",
            self.given
        );
        in_redshift(&self.z, &turned(values, self.reversed)[..self.z.len()])
    }

    /// A wrong unit would scale every lensing spectrum by h⁴, and look right.
    pub(super) fn check_unit(&self, omega_m: f64, hubble_distance: f64) -> Result<()> {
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
        Ok(())
    }

    /// The first and the last redshift at which χ is known.
    pub(super) fn range(&self) -> [f64; 2] {
        let first = if self.z[0] <= NEARLY_HERE {
            0.0
        } else {
            self.z[0]
        };
        [first, self.z[self.z.len() - 1]]
    }

    /// χ, at a redshift that must be within the table.
    pub(super) fn distance(&self, z: f64) -> Result<f64> {
        let [first, last] = self.range();
        require!(
            z >= first && z <= last * (1.0 + 1e-9),
            "z = {z} is needed, but the background runs only from {first} to {last}"
        );
        Ok(self.chi(z))
    }

    pub(super) fn chi(&self, z: f64) -> f64 {
        self.distance.value(z.ln_1p())
    }

    /// dχ/dz.
    pub(super) fn slope(&self, z: f64) -> f64 {
        self.distance.slope(z.ln_1p()) / (1.0 + z)
    }

    /// The factor on every kernel.
    pub(super) fn grown(&self, z: f64) -> f64 {
        self.growth.as_ref().map_or(1.0, |d| d.value(z.ln_1p()))
    }

    /// D(0)/D(z): from the growth factor, or else from D = exp(−∫ f d ln(1 + z)).
    pub(super) fn inverse_growth(&self) -> Result<Spline> {
        require!(
            self.range()[0] == 0.0,
            "intrinsic alignments need the growth since today; start the background at z = 0"
        );
        let values = match (&self.growth, &self.growth_rate) {
            (Some(_), _) => Vec::from_iter(self.z.iter().map(|z| self.grown(0.0) / self.grown(*z))),
            (None, Some(rate)) => {
                let integral = |c: &[f64; 4], d: f64| {
                    d * cubic::value(&[c[0], c[1] / 2.0, c[2] / 3.0, c[3] / 4.0], d)
                };
                let mut logs = vec![-integral(&rate.pieces()[0], -rate.knots()[0])];
                for (c, x) in rate.pieces().iter().zip(rate.knots().windows(2)) {
                    logs.push(logs[logs.len() - 1] + integral(c, x[1] - x[0]));
                }
                logs.into_iter().map(f64::exp).collect()
            }
            (None, None) => {
                let cause = "intrinsic alignments need the background's growth rate";
                return Err(besselrot_problem::Error::Invalid(cause.into()));
            }
        };
        in_redshift(&self.z, &values)
    }
}

fn in_redshift(z: &[f64], values: &[f64]) -> Result<Spline> {
    Spline::new(z.iter().map(|z| z.ln_1p()).collect(), values)
}
