//! The multipoles of the correlation function, from those of the power spectrum:
//!
//! ```text
//! ξ_ℓ(r) = i^ℓ ∫ k²dk/(2π²) P_ℓ(k) e^(−k²σ²) j_ℓ(kr)
//! ```
//!
//! Each P_ℓ is the spline of P itself, so that ξ_ℓ is linear in its rows but for the tails.

mod compact;
mod doubts;
mod memo;
mod plan;
mod pole;
mod tail;

pub use plan::CorrelationPlan;

use crate::Output;
use crate::check::{self, require};
use besselrot::{Control, Grid, Result, Source};
use besselrot_problem::LinearRows;
use doubts::Doubts;
use pole::Pole;

/// ξ_ℓ for each of these even orders, from a source for each, to within `tol` × scale. The axes are
/// the order and the radius.
///
/// ```
/// use besselrot::{Control, Grid, Source};
///
/// let gaussian = Source::from_fn(|_| 1.0, 1e-4, 20.0)?.with_smooth(1.0)?;
/// let (poles, at_2) = ([gaussian], Grid::points(&[2.0])?);
/// let xi = besselrot_cosmo::correlation(&poles, &[0], &at_2, 1e-8, Control::default())?;
/// assert!((xi.values()[0] - 0.00825830).abs() < 1e-8);
/// # Ok::<(), besselrot::Error>(())
/// ```
pub fn correlation(
    poles: &[Source],
    ell: &[u32],
    grid: &Grid,
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    let all = Pole::each(ell, grid, tol)?;
    require!(
        poles.len() == ell.len(),
        "ell has {} multipoles, so it needs as many spectra, not {}",
        ell.len(),
        poles.len()
    );
    let (mut values, mut doubts) = (check::zeros(&[ell.len(), grid.len()])?, Doubts::default());
    for (i, (pole, source)) in all.iter().zip(poles).enumerate() {
        check::plain(source)?;
        let source = LinearRows::new(source)?.like().with_p(source.p())?;
        let part = [i, i + 1].map(|done| done as f64 / ell.len() as f64);
        let table = control.within(part, |control| pole.plan.execute_with(&source, control))?;
        let own = values[i * grid.len()..].iter_mut().zip(table.values());
        own.for_each(|(value, found)| *value = pole.sign() * found);
        doubts.add(&Doubts::of(&table));
    }
    doubts.output(values, vec![ell.len(), grid.len()])
}
