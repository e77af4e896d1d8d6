//! The multipoles as a kept matrix, with their tails added where those count.

use super::compact::Compact;
use super::doubts::{Doubts, Weights};
use super::memo::Memo;
use super::pole::Pole;
use super::tail::{Law, Tail};
use crate::check::{self, require};
use crate::{Output, Warning};
use besselrot::{Control, End, Grid, Result, Source, Tails, limits};
use besselrot_problem::{LinearRows, Variation};
use std::fmt;

/// The part of the tolerance to which each entry of the matrix is kept. The entries near a row's
/// own stand for up to a few times its part of the scale.
const ENTRY_SHARE: f64 = 1.0 / 8.0;
/// Tails whose slopes differ by less than this share their warnings.
const SLOPE_STEP: f64 = 0.25;

/// [`correlation`](crate::correlation) on fixed wavenumbers, as fast as a product with a matrix, for
/// spectra of any shape and sign. It needs no fiducial, and never falls back. `Send + Sync`.
///
/// Its `poles` are indexed \[order\]\[k\], with k rising.
///
/// ```
/// use besselrot::{Control, Grid, Source};
/// use besselrot_cosmo::CorrelationPlan;
///
/// let (k, control) = (Grid::logarithmic(1e-4, 10.0, 300)?.radii(), Control::default());
/// let like = Source::from_table(&k, &[1.0; 300])?.with_smooth(1.0)?;
/// let plan = CorrelationPlan::new(&like, &[0, 2], &Grid::points(&[2.0])?, 1e-8, control)?;
/// let xi = plan.execute(&[1.0; 600], control)?;
/// assert!((xi.values()[0] - 0.00825830).abs() < 1e-8);
/// # Ok::<(), besselrot::Error>(())
/// ```
pub struct CorrelationPlan {
    rows: LinearRows,
    poles: Vec<Kept>,
    shape: [usize; 2],
}

/// All that is kept for one multipole.
struct Kept {
    pole: Pole,
    matrix: Compact,
    tails: [Tail; 2],
    weights: Weights,
    /// By a spectrum's marks and the slopes of its tails.
    doubts: Memo<([i32; 3], [Option<i32>; 2]), Doubts>,
}

impl CorrelationPlan {
    /// For spectra with the wavenumbers, smoothing and tails of `like`, whose P is not used. Every
    /// value is within `tol` × scale.
    pub fn new(
        like: &Source,
        ell: &[u32],
        grid: &Grid,
        tol: f64,
        control: Control<'_>,
    ) -> Result<Self> {
        check::plain(like)?;
        let (rows, poles) = (LinearRows::new(like)?, Pole::each(ell, grid, tol)?);
        let (cut, columns) = (like.clone().with_tails(Tails::Zero), like.k().len());
        let count = limits::count_values([ell.len() + 2, grid.len(), columns])?;
        besselrot::limits::check_memory(
            8.0 * count as f64,
            "the plan's matrix",
            "use fewer radii or rows",
        )?;
        let keep = |(i, pole): (usize, Pole)| {
            let part = [i, i + 1].map(|done| done as f64 / ell.len() as f64);
            let matrix = control.within(part, |control| signed(&pole, &cut, control))?;
            Ok(Kept {
                matrix: Compact::new(&matrix, columns, ENTRY_SHARE * tol),
                tails: [End::Low, End::High].map(|end| Tail::new(&pole, like, end)),
                weights: Weights::new(&matrix, columns),
                doubts: Memo::new(),
                pole,
            })
        };
        Ok(Self {
            poles: poles
                .into_iter()
                .enumerate()
                .map(keep)
                .collect::<Result<_>>()?,
            rows,
            shape: [ell.len(), grid.len()],
        })
    }

    /// The number of multipoles, and of radii.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// ξ_ℓ at each radius.
    pub fn execute(&self, poles: &[f64], control: Control<'_>) -> Result<Output> {
        let mut values = vec![0.0; self.shape.iter().product()];
        let doubts = self.fill(poles, &mut values, control)?;
        doubts.output(values, self.shape.to_vec())
    }

    /// The same into `place`. It returns the warnings.
    pub fn execute_into(
        &self,
        poles: &[f64],
        place: &mut [f64],
        control: Control<'_>,
    ) -> Result<Vec<Warning>> {
        check::place(place, &self.shape)?;
        let doubts = self.fill(poles, place, control)?;
        check::all_finite(place).map(|()| doubts.into_warnings())
    }

    fn fill(&self, poles: &[f64], values: &mut [f64], control: Control<'_>) -> Result<Doubts> {
        let mut doubts = Doubts::default();
        for ((kept, p), out) in self
            .each("poles", poles)?
            .zip(values.chunks_mut(self.shape[1]))
        {
            let marks = kept.weights.marks(p).ok_or_else(|| self.fault(kept, p))?;
            let laws = self.body(kept, p, out, control)?;
            laws.iter()
                .flatten()
                .for_each(|law| law.add([1.0, 0.0], out));
            let slopes = laws.map(|law| law.map(|law| (law.slope / SLOPE_STEP).round() as i32));
            let find = || {
                let source = self.rows.like().with_p(p)?;
                let adaptive = |control: Control<'_>| kept.pole.plan.execute_with(&source, control);
                Ok(Doubts::of(&control.within([1.0; 2], adaptive)?))
            };
            doubts.add(&*kept.doubts.get((marks, slopes), find)?);
        }
        Ok(doubts)
    }

    /// The derivative of ξ along `dp`, which is indexed as the poles are.
    pub fn jvp(&self, poles: &[f64], dp: &[f64], control: Control<'_>) -> Result<Output> {
        require!(
            dp.iter().all(|dp| dp.is_finite()),
            "the change in P must be finite"
        );
        let mut values = vec![0.0; self.shape.iter().product()];
        let changes = self.each("dp", dp)?.zip(values.chunks_mut(self.shape[1]));
        for ((kept, p), ((_, dp), out)) in self.each("poles", poles)?.zip(changes) {
            kept.weights.marks(p).ok_or_else(|| self.fault(kept, p))?;
            let laws = self.body(kept, p, out, control)?;
            kept.matrix.apply(dp, out);
            if laws.iter().any(Option::is_some) {
                let changes = self.rows.like().with_p(p)?.vary(dp)?.tails;
                for (law, change) in laws.iter().zip(changes) {
                    law.iter().for_each(|law| law.add(change, out));
                }
            }
        }
        Doubts::default().output(values, self.shape.to_vec())
    }

    /// The gradient of Σ `weights` × ξ in the poles: the transpose of [`jvp`](Self::jvp).
    pub fn vjp(&self, poles: &[f64], weights: &[f64], control: Control<'_>) -> Result<Vec<f64>> {
        let count = self.shape[0] * self.shape[1];
        require!(
            weights.len() == count && weights.iter().all(|weight| weight.is_finite()),
            "the weights must be finite, with one for each of the {count} values"
        );
        let mut all = Vec::with_capacity(poles.len());
        for ((kept, p), weights) in self
            .each("poles", poles)?
            .zip(weights.chunks(self.shape[1]))
        {
            kept.weights.marks(p).ok_or_else(|| self.fault(kept, p))?;
            let (mut gradient, mut values) = (vec![0.0; p.len()], vec![0.0; weights.len()]);
            let laws = self.body(kept, p, &mut values, control)?;
            if laws.iter().any(Option::is_some) {
                let source = self.rows.like().with_p(p)?;
                let mut along = |law: &Option<Law>, change: [f64; 2]| {
                    values.fill(0.0);
                    law.iter().for_each(|law| law.add(change, &mut values));
                    values
                        .iter()
                        .zip(weights)
                        .map(|(value, by)| value * by)
                        .sum()
                };
                let tails = laws.map(|law| [[1.0, 0.0], [0.0, 1.0]].map(|by| along(&law, by)));
                gradient = source.gradient(Variation {
                    tails,
                    ..Variation::zero(&source)
                });
            }
            kept.matrix.add_transposed(weights, &mut gradient);
            all.extend(gradient);
        }
        check::all_finite(&all).map(|()| all)
    }

    /// The linear map from the poles to ξ, indexed \[order\]\[radius\]\[k\]. It is refused where
    /// [`Plan::matrix`](besselrot::Plan::matrix) is, since it has no tails.
    pub fn matrix(&self, control: Control<'_>) -> Result<Vec<f64>> {
        let (like, [orders, radii]) = (self.rows.like(), self.shape);
        let mut all = check::zeros(&[orders, radii, like.k().len()])?;
        for (i, (kept, out)) in self
            .poles
            .iter()
            .zip(all.chunks_mut(radii * like.k().len()))
            .enumerate()
        {
            let part = [i, i + 1].map(|done| done as f64 / orders as f64);
            out.copy_from_slice(
                &control.within(part, |control| signed(&kept.pole, like, control))?,
            );
        }
        Ok(all)
    }

    /// Each multipole with its row of these values.
    fn each<'a>(
        &self,
        name: &str,
        values: &'a [f64],
    ) -> Result<impl Iterator<Item = (&Kept, &'a [f64])>> {
        let (orders, rows) = (self.shape[0], self.rows.like().k().len());
        require!(
            values.len() == orders * rows,
            "{name} must hold {orders} × {rows} values, for each multipole and each k, not {}",
            values.len()
        );
        Ok(self.poles.iter().zip(values.chunks(rows)))
    }

    /// Sets `out` to the integrals over the table, and returns the tails that count beside them.
    fn body(
        &self,
        kept: &Kept,
        p: &[f64],
        out: &mut [f64],
        control: Control<'_>,
    ) -> Result<[Option<Law>; 2]> {
        kept.matrix.apply(p, out);
        let law = |tail: &Tail| {
            let found = tail.may_matter(p, out).then(|| self.rows.tail(p, tail.end));
            let law = |found| tail.law((&kept.pole, self.rows.like()), found, control);
            found.flatten().map_or(Ok(None), law)
        };
        Ok([law(&kept.tails[0])?, law(&kept.tails[1])?])
    }

    /// Why this row has no marks.
    fn fault(&self, kept: &Kept, p: &[f64]) -> besselrot::Error {
        let mut rows = p.iter().zip(self.rows.like().k());
        rows.find(|(p, _)| !p.is_finite())
            .map_or_else(check::overflow, |(p, k)| {
                let order = kept.pole.factor.order();
                besselrot::Error::Invalid(format!(
                    "P{order} must be finite, but is {p} at k = {k:e}"
                ))
            })
    }
}

/// The engine's matrix, times i^ℓ.
fn signed(pole: &Pole, like: &Source, control: Control<'_>) -> Result<Vec<f64>> {
    let mut matrix = pole.plan.matrix(like, control)?;
    matrix.iter_mut().for_each(|entry| *entry *= pole.sign());
    Ok(matrix)
}

impl fmt::Debug for CorrelationPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CorrelationPlan")
            .field("shape", &self.shape)
            .finish_non_exhaustive()
    }
}
