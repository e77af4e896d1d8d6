//! Angular spectra against the oracles of `reference/angular`, and against closed forms.

mod background;
mod chain;
mod kernels;
mod plan;
mod tracers;
mod transfers;

use crate::tabulate;
use besselrot::{Control, Grid, Result, Source};
use besselrot_angular_oracle::{Function, Term as Plain};
use besselrot_cosmo::{Output, Term, angular_spectra};
use besselrot_judge::{Judgement, Sample, compare};

fn even(lo: f64, hi: f64, rows: usize) -> Vec<f64> {
    Grid::linear(lo, hi, rows).unwrap().radii()
}

fn matter(k: f64) -> f64 {
    4e6 * k / (1.0 + (k / 0.02).powi(2)).powi(2)
}

/// A spectrum at each distance, whose small scales grow faster than its large ones.
fn evolving(chi: &[f64], last_k: f64) -> Vec<Source> {
    let at = |chi: &f64| {
        let growth = 1.0 / (1.0 + chi / 800.0);
        tabulate(1e-4, last_k, 80, |k| {
            matter(k) * growth.powi(2) * (k * growth / 0.05).hypot(1.0)
        })
    };
    chi.iter().map(at).collect()
}

fn bell(centre: f64, width: f64, weight: f64) -> Plain {
    let kernel = |chi: f64| weight / width * (-0.5 * ((chi - centre) / width).powi(2)).exp();
    Plain::sampled(centre - 4.0 * width, centre + 4.0 * width, 25, kernel)
}

/// The oracle's tracers, as the product takes them.
fn terms(tracers: &[Vec<Plain>]) -> Vec<Vec<Term>> {
    terms_on(tracers, &[], &[])
}

/// The same with their transfers tabulated on these axes.
fn terms_on(tracers: &[Vec<Plain>], k: &[f64], chi: &[f64]) -> Vec<Vec<Term>> {
    let term = |plain: &Plain| {
        let term = match plain.chi[..] {
            [at] => Term::shell(at, plain.values[0]),
            _ => Term::new(&plain.chi, &plain.values),
        };
        let term = term?.with_k_power(plain.k_power)?;
        let term = match &plain.transfer {
            Some(transfer) => term.with_transfer(&transfer.table(k, chi))?,
            None => term,
        };
        match plain.function {
            Function::Derivative(order) => term.with_derivative(order),
            Function::Shear => term.with_spin(2),
            Function::Convergence => term.with_convergence(),
        }
    };
    let tracer = |terms: &Vec<Plain>| terms.iter().map(term).collect::<Result<_>>().unwrap();
    tracers.iter().map(tracer).collect()
}

fn spectra(ell: &[u32], power: &Source, tracers: &[Vec<Plain>], tol: f64) -> Result<Output> {
    let power = std::slice::from_ref(power);
    angular_spectra(ell, power, None, &terms(tracers), tol, Control::default())
}

#[track_caller]
fn assert_confirmed(truth: &[Sample], values: &[f64], tol: f64) {
    let found = compare(truth, values, tol);
    println!("error {:.1e} at a tol of {tol:e}", found.error);
    assert_eq!(
        found.judgement,
        Judgement::Confirmed,
        "{found:?} at {tol:e}"
    );
}
