//! One term of a tracer.

use crate::check::require;
use crate::cubic::{self, Cubic};
use crate::direction::{check_distances, turned};
use crate::doubts::Doubts;
use crate::kind::{Bessel, Kind};
use besselrot_problem::{Error, Interpolation, Result, Spline};
use std::fmt::Debug;
use std::sync::Arc;

/// Past this, kⁿ magnifies rounding beyond any tolerance.
const LARGEST_K_POWER: f64 = 8.0;

/// What made a term from a table of n(z), and can make it again. None says that it would not differ.
pub(crate) trait Origin: Debug + Send + Sync {
    /// The term for this function between the table's rows.
    fn with_interpolation(&self, interpolation: Interpolation) -> Result<Option<Term>>;
    /// The term on enough rows for this tolerance.
    fn within(&self, tol: f64) -> Result<Option<Term>>;
}

/// kⁿ ∫ dχ K(χ) t(k, χ) √P(k, χ) J(kχ), one of the terms that add up to a tracer's Δ(k).
///
/// J is j_ℓ, n is 0 and t is 1, until a method says otherwise.
#[derive(Clone, Debug)]
pub struct Term {
    pub(crate) kind: Kind,
    shape: Shape,
    transfer: Option<Arc<[Vec<f64>]>>,
    origin: Option<Arc<dyn Origin>>,
    /// Those of the table of n(z), where the rows were made from one.
    doubts: Option<Arc<Doubts>>,
    /// Whether the kernel holds a growth factor.
    pub(crate) has_growth: bool,
}

#[derive(Clone, Debug)]
enum Shape {
    /// One knot, and one piece whose constant is the weight.
    Shell([f64; 1], [Cubic; 1]),
    Rows(Arc<Rows>),
}

#[derive(Clone, Debug)]
struct Rows {
    spline: Spline,
    /// By rising distance.
    values: Vec<f64>,
    /// Whether the distances were given in falling order.
    reversed: bool,
    interpolation: Interpolation,
}

impl Rows {
    fn new(chi: &[f64], values: &[f64], interpolation: Interpolation) -> Result<Arc<Self>> {
        let reversed = check_distances(chi)?;
        require!(
            values.len() == chi.len(),
            "the kernel has {} values but chi has {}",
            values.len(),
            chi.len()
        );
        for (value, at) in values.iter().zip(chi) {
            require!(
                value.is_finite(),
                "the kernel must be finite, but is {value} at chi = {at}"
            );
        }
        let (chi, values) = (turned(chi, reversed), turned(values, reversed));
        Ok(Arc::new(Self {
            spline: Spline::of_kernel(chi, &values, interpolation)?,
            values,
            reversed,
            interpolation,
        }))
    }

    /// The same with these values, in the order first given.
    fn refit(&self, values: &[f64], interpolation: Interpolation) -> Result<Arc<Self>> {
        let chi = turned(self.spline.knots(), self.reversed);
        Self::new(&chi, values, interpolation)
    }
}

impl Term {
    /// The kernel K through at least two rows, whose distances all rise or all fall and may
    /// include 0. It is the not-a-knot cubic spline, and 0 beyond the rows. A distance given twice
    /// is a jump, and breaks are treated as in a source.
    pub fn new(chi: &[f64], values: &[f64]) -> Result<Self> {
        let rows = Rows::new(chi, values, Interpolation::Auto)?;
        Ok(Self::plain(Shape::Rows(rows)))
    }

    /// K = `weight` × δ(χ − `at`).
    pub fn shell(at: f64, weight: f64) -> Result<Self> {
        require!(
            at.is_finite() && at > 0.0,
            "a shell's distance must be positive and finite, not {at}"
        );
        require!(
            weight.is_finite(),
            "a shell's weight must be finite, not {weight}"
        );
        Ok(Self::plain(Shape::Shell([at], [[weight, 0.0, 0.0, 0.0]])))
    }

    fn plain(shape: Shape) -> Self {
        let (bessel, k_power) = (Bessel::Derivative(0), 0.0);
        let kind = Kind { bessel, k_power };
        Self {
            kind,
            shape,
            transfer: None,
            origin: None,
            doubts: None,
            has_growth: false,
        }
    }

    /// The kernel that `origin` made. Its rows stand for one spline, whatever they look like.
    pub(crate) fn made(
        chi: &[f64],
        values: &[f64],
        has_growth: bool,
        doubts: Doubts,
        origin: Arc<dyn Origin>,
    ) -> Result<Self> {
        Ok(Self {
            origin: Some(origin),
            doubts: Some(Arc::new(doubts)),
            has_growth,
            ..Self::plain(Shape::Rows(Rows::new(chi, values, Interpolation::Spline)?))
        })
    }

    /// The same with the kernel of `remade`, if there is one.
    fn adopt(self, remade: Option<Term>) -> Self {
        match remade {
            Some(remade) => Self {
                kind: self.kind,
                transfer: self.transfer,
                ..remade
            },
            None => self,
        }
    }

    /// The same on enough rows for this tolerance, if it was made from n(z).
    pub(crate) fn within(&self, tol: f64) -> Result<Self> {
        let remade = self.origin.as_ref().map(|origin| origin.within(tol));
        Ok(self.clone().adopt(remade.transpose()?.flatten()))
    }

    /// The same with J = j′ or j″, for 1 or 2. The derivative is with respect to the argument.
    pub fn with_derivative(self, derivative: u32) -> Result<Self> {
        require!(
            derivative <= 2,
            "a derivative must be 0, 1 or 2, not {derivative}"
        );
        self.with_bessel(Bessel::Derivative(derivative))
    }

    /// The same with J = √((ℓ+2)!/(ℓ−2)!) j_ℓ(x)/x², for spin 2. That is 0 below ℓ = 2.
    pub fn with_spin(self, spin: u32) -> Result<Self> {
        require!(matches!(spin, 0 | 2), "a spin must be 0 or 2, not {spin}");
        match spin {
            0 => Ok(self),
            _ => self.with_bessel(Bessel::Shear),
        }
    }

    /// The same with J = ℓ(ℓ+1) j_ℓ(x)/x², as in the lensing convergence.
    pub fn with_convergence(self) -> Result<Self> {
        self.with_bessel(Bessel::Convergence)
    }

    fn with_bessel(mut self, bessel: Bessel) -> Result<Self> {
        match (self.kind.bessel, bessel) {
            (Bessel::Derivative(0), _) | (Bessel::Derivative(_), Bessel::Derivative(_)) => {
                self.kind.bessel = bessel;
            }
            (old, new) => {
                require!(
                    old == new || new == Bessel::Derivative(0),
                    "a term takes only one of a derivative, spin 2 and convergence"
                );
            }
        }
        Ok(self)
    }

    /// The same times kⁿ.
    pub fn with_k_power(mut self, k_power: f64) -> Result<Self> {
        require!(
            k_power.abs() <= LARGEST_K_POWER,
            "a term's k-power must lie between -{LARGEST_K_POWER} and {LARGEST_K_POWER}, not \
             {k_power}"
        );
        self.kind.k_power = k_power;
        Ok(self)
    }

    /// The same with √P multiplied by a transfer t, which may change sign. It has one row, or one
    /// for each distance of P in their order, with a value at each of P's rising wavenumbers.
    pub fn with_transfer(mut self, rows: &[impl AsRef<[f64]>]) -> Result<Self> {
        let rows = Vec::from_iter(rows.iter().map(|row| row.as_ref().to_vec()));
        require!(
            !rows.is_empty() && rows.iter().all(|row| row.len() == rows[0].len().max(1)),
            "a transfer needs at least one row, and as many values on each"
        );
        require!(
            rows.iter().flatten().all(|t| t.is_finite()),
            "a transfer must be finite"
        );
        self.transfer = Some(rows.into());
        Ok(self)
    }

    /// The rows of the transfer, if there is one.
    pub fn transfer(&self) -> Option<&[Vec<f64>]> {
        self.transfer.as_deref()
    }

    /// The same with this function between its rows, or between those of the n(z) that it was made
    /// from. The default is [`Interpolation::Auto`].
    pub fn with_interpolation(mut self, interpolation: Interpolation) -> Result<Self> {
        if let Some(origin) = &self.origin {
            let remade = origin.with_interpolation(interpolation)?;
            return Ok(self.adopt(remade));
        }
        if let Shape::Rows(rows) = &self.shape
            && self.doubts.is_none()
            && rows.interpolation != interpolation
        {
            self.shape = Shape::Rows(rows.refit(&self.values(), interpolation)?);
        }
        Ok(self)
    }

    /// The same with other values on the same distances. A shell has one: its weight.
    pub fn with_values(&self, values: &[f64]) -> Result<Self> {
        let shape = match &self.shape {
            Shape::Rows(rows) => Shape::Rows(rows.refit(values, rows.interpolation)?),
            Shape::Shell([at], _) => Self::shell(*at, only_value(values)?)?.shape,
        };
        Ok(Self {
            shape,
            origin: None,
            ..self.clone()
        })
    }

    /// The distances, in the order given.
    pub fn chi(&self) -> Vec<f64> {
        turned(self.knots(), self.is_reversed())
    }

    /// The value at each distance.
    pub fn values(&self) -> Vec<f64> {
        turned(self.rising_values(), self.is_reversed())
    }

    /// K at any distance. At a jump it is the value on the far side. A shell has none.
    pub fn at(&self, chi: f64) -> Result<f64> {
        require!(!chi.is_nan(), "a distance must be a number, not {chi}");
        let Some(spline) = self.spline() else {
            return Err(Error::Invalid(
                "a shell has a weight, and no value at a distance".into(),
            ));
        };
        let (first, last) = self.support();
        Ok(if (first..=last).contains(&chi) {
            spline.value(chi)
        } else {
            0.0
        })
    }

    pub(crate) fn is_reversed(&self) -> bool {
        matches!(&self.shape, Shape::Rows(rows) if rows.reversed)
    }

    pub(crate) fn rising_values(&self) -> &[f64] {
        match &self.shape {
            Shape::Shell(_, [piece]) => &piece[..1],
            Shape::Rows(rows) => &rows.values,
        }
    }

    /// None for a shell.
    pub(crate) fn spline(&self) -> Option<&Spline> {
        match &self.shape {
            Shape::Shell(..) => None,
            Shape::Rows(rows) => Some(&rows.spline),
        }
    }

    pub(crate) fn knots(&self) -> &[f64] {
        match &self.shape {
            Shape::Shell(knot, _) => knot,
            Shape::Rows(rows) => rows.spline.knots(),
        }
    }

    pub(crate) fn pieces(&self) -> &[Cubic] {
        match &self.shape {
            Shape::Shell(_, piece) => piece,
            Shape::Rows(rows) => rows.spline.pieces(),
        }
    }

    /// What the user's table leaves in doubt.
    pub(crate) fn doubts(&self) -> Doubts {
        match &self.doubts {
            Some(doubts) => Doubts::clone(doubts),
            None => self.spline().map(Doubts::of).unwrap_or_default(),
        }
    }

    /// The first and the last distance.
    pub(crate) fn support(&self) -> (f64, f64) {
        let knots = self.knots();
        (knots[0], knots[knots.len() - 1])
    }

    /// The largest |K| on the rows.
    pub(crate) fn peak(&self) -> f64 {
        (self.rising_values().iter()).fold(0.0, |peak, value| value.abs().max(peak))
    }

    /// The kernel's part of a plan's values for this term, and the transfer's, which follows it.
    pub(crate) fn split<'a>(&self, values: &'a [f64]) -> Result<(&'a [f64], &'a [f64])> {
        let (own, Some(rows)) = (self.rising_values().len(), self.transfer()) else {
            return Ok((values, &[]));
        };
        let more = rows.len() * rows[0].len();
        require!(
            values.len() == own + more,
            "it has {own} values for its kernel and then {more} for its transfer, not {} in all",
            values.len()
        );
        Ok(values.split_at(own))
    }

    /// The change in the pieces for a change in the values, with the breaks held fixed.
    pub(crate) fn vary(&self, change: &[f64]) -> Result<Vec<Cubic>> {
        require!(
            change.iter().all(|value| value.is_finite()),
            "the change in a term's values must be finite"
        );
        Ok(match &self.shape {
            Shape::Shell(..) => vec![[only_value(change)?, 0.0, 0.0, 0.0]],
            Shape::Rows(rows) => {
                let change = turned(change, rows.reversed);
                rows.spline.with_values(&change)?.pieces().to_vec()
            }
        })
    }

    /// The transpose of [`vary`](Self::vary).
    pub(crate) fn gradient(&self, weights: &[Cubic]) -> Vec<f64> {
        match &self.shape {
            Shape::Shell(..) => vec![weights[0][0]],
            Shape::Rows(rows) => turned(&rows.spline.transpose(weights), rows.reversed),
        }
    }

    /// The bound on |K| over each piece.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = f64> {
        let widths = self.knots().windows(2).map(|ends| ends[1] - ends[0]);
        (self.pieces().iter().zip(widths)).map(|(c, width)| cubic::size(c, width))
    }
}

fn only_value(values: &[f64]) -> Result<f64> {
    require!(
        values.len() == 1,
        "a shell has one value, its weight, not {}",
        values.len()
    );
    Ok(values[0])
}
