//! Cases whose truth is a closed form, evaluated in MPFR.

use crate::measure::combinations;
use crate::{Case, Sample};
use anyhow::{Context, Result, bail, ensure};
use besselrot_mpfr::{closed_forms, cylindrical};
use besselrot_problem::{Geometry, Problem, Weight};
use serde::{Deserialize, Serialize};

/// A scale below this fraction of the table's largest counts as that floor.
const SCALE_FLOOR: f64 = 1e-30;

/// A table stands for a formula to 13 digits, and its tails to about 10.
const SAME_SOURCE: f64 = 1e-8;

/// A source whose integral against two Bessel functions is known.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ClosedForm {
    /// P = 1/(1 + k²), equal orders.
    Lorentzian,
    /// P = e^(−k²), equal orders.
    Gaussian,
    /// P = 1, weighted by the problem's k-power.
    PowerLaw,
}

impl ClosedForm {
    /// Fails unless w(k) is this form's, far into both tails: the values would be of another source.
    fn check_source(self, weight: &Weight) -> Result<()> {
        let (formula, p): (&str, &dyn Fn(f64) -> f64) = match self {
            Self::Lorentzian => ("1/(1 + k²)", &|k| 1.0 / (1.0 + k * k)),
            Self::Gaussian => ("exp(−k²)", &|k| (-k * k).exp()),
            Self::PowerLaw => ("kⁿ", &|k| k.powf(weight.source().k_power())),
        };
        for k in (-40..=40).map(|step| 10f64.powf(f64::from(step) / 4.0)) {
            let geometry = weight.source().geometry();
            let measure = k.powi(geometry.dimension() as i32 - 1) / geometry.divisor();
            let (found, wanted) = (weight.value(k), measure * p(k));
            ensure!(
                !wanted.is_normal() || (found / wanted - 1.0).abs() <= SAME_SOURCE,
                "the closed form is for P = {formula} at every k, but at k = {k:.1e} the source \
                 gives w = {found:.6e} and not {wanted:.6e}; leave out source, cut, tails and smooth"
            );
        }
        Ok(())
    }

    /// The problem, whose source must be this one, with exact values on the sub-grid `picks`.
    /// Since P > 0, the scale is sqrt(f_ℓℓ(a, a) f_ℓ′ℓ′(b, b)).
    pub fn case(self, name: &str, problem: Problem, picks: Vec<Vec<usize>>) -> Result<Case> {
        let [first, second] = problem.factors() else {
            bail!("case {name}: a closed form needs two factors");
        };
        let plain = [first, second].map(|f| f.derivative() == 0 && f.grid().edges().is_none());
        ensure!(
            plain == [true; 2] && (self == Self::PowerLaw || first.order() == second.order()),
            "case {name}: no closed form is known for these factors"
        );
        self.check_source(&Weight::new(problem.source(), &[first, second])?)
            .with_context(|| format!("case {name}"))?;
        let exact = |orders: [u32; 2], radii: [f64; 2]| self.exact(&problem, orders, radii);
        let orders = [first.order(), second.order()];
        let radius = |axis: usize, place: usize| {
            [first, second][axis]
                .grid()
                .cell(picks[axis][place])
                .radius()
        };
        let norms = |axis: usize| -> Result<Vec<f64>> {
            let norm = |place| {
                Ok(exact([orders[axis]; 2], [radius(axis, place); 2])?
                    .value
                    .sqrt())
            };
            (0..picks[axis].len()).map(norm).collect()
        };
        let norms = [norms(0)?, norms(1)?];
        let largest: f64 = (norms.iter().map(|n| n.iter().copied().fold(0.0, f64::max))).product();
        let sample = |place: &Vec<usize>| {
            let truth = exact(orders, [radius(0, place[0]), radius(1, place[1])])?;
            let scale = (norms[0][place[0]] * norms[1][place[1]]).max(SCALE_FLOOR * largest);
            Ok(Sample::new(truth.value, truth.bound, scale))
        };
        let places: Vec<Vec<usize>> = picks.iter().map(|p| (0..p.len()).collect()).collect();
        let samples = combinations(&places)
            .iter()
            .map(sample)
            .collect::<Result<_>>()?;
        let case = Case::from_samples(name, problem, picks, samples)?;
        Ok(case.with_oracle(match self {
            Self::Lorentzian => |problem, at| Self::Lorentzian.values(problem, at),
            Self::Gaussian => |problem, at| Self::Gaussian.values(problem, at),
            Self::PowerLaw => |problem, at| Self::PowerLaw.values(problem, at),
        }))
    }

    /// The value and its bound, with no scale.
    fn exact(self, problem: &Problem, orders: [u32; 2], [a, b]: [f64; 2]) -> Result<Sample> {
        let n = problem.source().k_power();
        let found = match (problem.geometry(), self) {
            (Geometry::Spherical, Self::Lorentzian) => closed_forms::lorentzian(orders[0], a, b),
            (Geometry::Spherical, Self::Gaussian) => closed_forms::gaussian(orders[0], a, b),
            (Geometry::Spherical, Self::PowerLaw) => closed_forms::power_law(n, orders, [a, b]),
            (Geometry::Cylindrical, Self::Lorentzian) => cylindrical::lorentzian(orders[0], a, b),
            (Geometry::Cylindrical, Self::Gaussian) => cylindrical::gaussian(orders[0], a, b),
            (Geometry::Cylindrical, Self::PowerLaw) => cylindrical::power_law(n, orders, [a, b]),
        }?;
        Ok(Sample::new(found.value, found.bound, f64::NAN))
    }

    /// The same at these positions of a table of two factors.
    fn values(self, problem: &Problem, positions: &[usize]) -> Result<Vec<Sample>> {
        let factors = problem.factors();
        let value = |at: &usize| {
            let index = besselrot_romberg::index_of(&problem.shape(), *at);
            let radii = [0, 1].map(|i| factors[i].grid().cell(index[i]).radius());
            self.exact(problem, [0, 1].map(|i| factors[i].order()), radii)
        };
        positions.iter().map(value).collect()
    }
}
