//! Sources at the edge of what a plan made for a fiducial covers, where its margins are thinnest.

use super::genes::Genes;
use super::spectra::places;
use super::trial::Trial;
use crate::cases::spec::Call;
use crate::schemes::likelihood::Covariance;
use anyhow::Result;
use besselrot::{Control, Plan, Source};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The edge is sought between these changes in ln P, by this many bisections: to 0.2%.
const CHANGES: [f64; 2] = [1e-13, 60.0];
const BISECTIONS: usize = 14;

/// Makes the trial's spectrum its fiducial, and moves the spectrum away from it: mostly to just
/// inside what the plan covers, sometimes less far or beyond.
pub fn move_away(genes: &mut Genes, trial: &mut Trial) -> Result<()> {
    let direction = direction(genes, trial)?;
    let gain = match genes.chance("moved amplitude", 0.3) {
        true => genes.decades("gain", -6.0, 6.0),
        false => 1.0,
    };
    let moved = |change: f64| -> Vec<f64> {
        let row = |(p, along): (&f64, &f64)| gain * p * (change * along).exp();
        trial.p.iter().zip(&direction).map(row).collect()
    };
    // Where the plan cannot be made, the trial itself will show why.
    let edge = catch_unwind(AssertUnwindSafe(|| edge(trial, &moved).ok()));
    let share = match genes.pick("way to the edge", &[(15, 0), (4, 1), (1, 2)]) {
        0 => 1.0,
        1 => genes.share("share of the way"),
        _ => genes.decades("share of the way", 0.0, 1.0),
    };
    let p = moved(share * edge.ok().flatten().unwrap_or(0.0));
    trial.fiducial = Some(std::mem::replace(&mut trial.p, p));
    Ok(())
}

/// The largest change that is covered.
fn edge(trial: &Trial, moved: &dyn Fn(f64) -> Vec<f64>) -> Result<f64> {
    let fiducial = trial.source()?;
    let covers: Box<dyn Fn(&Source) -> bool> = if trial.call == Call::Covariance {
        let plan = Covariance::new(&trial.problem()?, &fiducial, Control::default());
        Box::new(move |source| plan.as_ref().is_ok_and(|plan| plan.covers(source)))
    } else {
        let plan = Plan::batch(&trial.factors()?, trial.tol)?.with_fiducial(&fiducial)?;
        Box::new(move |source| plan.covers(source))
    };
    let [mut inside, mut outside] = CHANGES;
    for _ in 0..BISECTIONS {
        let middle = (inside * outside).sqrt();
        match fiducial.with_p(&moved(middle)) {
            Ok(source) if covers(&source) => inside = middle,
            _ => outside = middle,
        }
    }
    Ok(inside)
}

/// A change in ln P at each row, at most 1: one way of moving, or a mixture of two.
fn direction(genes: &mut Genes, trial: &Trial) -> Result<Vec<f64>> {
    let mut sum = vec![0.0; trial.k.len()];
    for way in 0..genes.count("ways of moving", 1, 2) {
        let (change, weight) = genes.of(way, |genes| {
            let weight = if way == 0 {
                1.0
            } else {
                genes.decades("weight", -6.0, 1.0)
            };
            (
                movement(genes, trial),
                weight * genes.pick("sense", &[(1, 1.0), (1, -1.0)]),
            )
        });
        let change = normalised(change?);
        sum.iter_mut()
            .zip(change)
            .for_each(|(sum, own)| *sum += weight * own);
    }
    Ok(normalised(sum))
}

fn normalised(mut change: Vec<f64>) -> Vec<f64> {
    change
        .iter_mut()
        .filter(|c| !c.is_finite())
        .for_each(|c| *c = 0.0);
    let largest = change
        .iter()
        .fold(f64::MIN_POSITIVE, |most, c| c.abs().max(most));
    change.iter().map(|c| c / largest).collect()
}

#[derive(Clone, Copy)]
enum Way {
    Tilt,
    Shift,
    Wiggle,
    Ring,
    Bump,
    Noise,
    CutOff,
    OneRow,
    EndRow,
    /// Where smoothing has all but ended the integrand, and a cover asks only for little mass.
    Damped,
}

fn movement(genes: &mut Genes, trial: &Trial) -> Result<Vec<f64>> {
    use Way::*;
    let ways = [
        Tilt, Shift, Wiggle, Ring, Bump, Noise, CutOff, OneRow, EndRow, Damped,
    ];
    let (k, rows) = (&trial.k, trial.k.len());
    let (way, place) = (
        genes.pick("way", &ways.map(|way| (1, way))),
        genes.share("where"),
    );
    let only = |row: usize| (0..rows).map(|i| f64::from(i == row)).collect();
    Ok(match way {
        Tilt => places(k).map(|t| t - place).collect(),
        Shift => {
            let (source, by) = (trial.source()?, genes.decades("shift", -3.0, -1.0).exp());
            let row =
                |(at, p): (&f64, &f64)| (source.interpolate((by * at).min(k[rows - 1])) / p).ln();
            k.iter().zip(&trial.p).map(row).collect()
        }
        Wiggle => {
            let radians = genes.decades("radians", 0.3, 3.3);
            places(k).map(|t| (radians * (t - place)).sin()).collect()
        }
        Ring => {
            // A wave in k at a radius of the grid, which adds up in phase with the factor's own.
            let radii = trial.grids[0].radii();
            let r =
                radii[(place * radii.len() as f64) as usize] * genes.count("harmonic", 1, 2) as f64;
            let end = genes.decades("swings", 0.5, 3.0);
            k.iter()
                .map(|k| (k * r).sin() * (-(k * r / end).powi(2)).exp())
                .collect()
        }
        Bump => {
            let width = genes.decades("width", -2.7, -0.5);
            places(k)
                .map(|t| (-((t - place) / width).powi(2)).exp())
                .collect()
        }
        Noise => std::iter::repeat_with(genes.noise("moves"))
            .take(rows)
            .collect(),
        CutOff => {
            let (width, side) = (
                genes.decades("width", -3.0, -0.5),
                genes.pick("side", &[(2, 1.0), (1, -1.0)]),
            );
            places(k)
                .map(|t| (side * (t - place) / width).exp().ln_1p())
                .collect()
        }
        Damped => {
            let (from, mut noise) = (3.0 + 6.0 * place, genes.noise("moves"));
            let rough = genes.decades("roughness", -6.0, -1.0);
            let row = |k: &f64| (k * trial.smooth - from).clamp(0.0, 1.0) * (1.0 + rough * noise());
            k.iter().map(row).collect()
        }
        OneRow => only((place * rows as f64) as usize),
        // The last rows set a tail's slope.
        EndRow => only([0, 1, rows - 2, rows - 1][(4.0 * place) as usize]),
    })
}
