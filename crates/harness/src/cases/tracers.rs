//! Tracers for angular spectra, as the oracle takes them, and the product run on the same.

use anyhow::Result;
use besselrot::{Control, Source};
use besselrot_angular_oracle::{Function, Term};
use besselrot_cosmo::{Output, angular_spectra};

/// A density and its redshift-space distortion, for a growth rate of half the bias.
pub(crate) fn distorted(density: Term) -> Vec<Term> {
    let values = Vec::from_iter(density.values.iter().map(|value| -0.5 * value));
    let distortion = Term::new(&density.chi, &values).with(Function::Derivative(2), 0.0);
    vec![density, distortion]
}

/// The oracle's tracers, as the product takes them.
pub(crate) fn terms(tracers: &[Vec<Term>]) -> Result<Vec<Vec<besselrot_cosmo::Term>>> {
    terms_on(tracers, &[], &[])
}

/// The same with their transfers tabulated on these axes.
pub(crate) fn terms_on(
    tracers: &[Vec<Term>],
    k: &[f64],
    chi: &[f64],
) -> Result<Vec<Vec<besselrot_cosmo::Term>>> {
    let term = |plain: &Term| {
        let term = match plain.chi[..] {
            [at] => besselrot_cosmo::Term::shell(at, plain.values[0]),
            _ => besselrot_cosmo::Term::new(&plain.chi, &plain.values),
        };
        let term = term?.with_k_power(plain.k_power)?;
        let term = match &plain.transfer {
            Some(transfer) => term.with_transfer(&transfer.table(k, chi))?,
            None => term,
        };
        Ok(match plain.function {
            Function::Derivative(order) => term.with_derivative(order),
            Function::Shear => term.with_spin(2),
            Function::Convergence => term.with_convergence(),
        }?)
    };
    tracers
        .iter()
        .map(|own| own.iter().map(term).collect())
        .collect()
}

/// The product's spectra for one P(k).
pub(crate) fn spectra(
    ell: &[u32],
    source: &Source,
    tracers: &[Vec<Term>],
    tol: f64,
) -> Result<Output> {
    let power = std::slice::from_ref(source);
    Ok(angular_spectra(
        ell,
        power,
        None,
        &terms(tracers)?,
        tol,
        Control::default(),
    )?)
}
