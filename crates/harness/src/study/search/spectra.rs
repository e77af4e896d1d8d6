//! Random tables of P(k): a smooth shape, and any combination of what makes real tables hard.

use super::genes::Genes;
use crate::Source;
use crate::measure::significant;

/// The oracle's time grows with the rows, and the engine's choices stop changing well below this.
const MOST_ROWS: usize = 1500;

/// The rows of a table: k rising, and P.
pub fn rows(genes: &mut Genes, camb: &Source) -> (Vec<f64>, Vec<f64>) {
    let (k, mut p) = match genes.pick("shape", &[(2, 0), (3, 1), (15, 2)]) {
        0 => (camb.k().to_vec(), camb.p().to_vec()),
        1 => {
            let lo = genes.decades("lowest k", -3.9, -1.0);
            let hi = genes.decades("highest k", -0.7, 1.9);
            let k = spaced(genes, lo, hi);
            let p = k.iter().map(|k| camb.interpolate(*k)).collect();
            (k, p)
        }
        _ => {
            let mut lo = genes.decades("lowest k", -5.0, 0.0);
            if genes.chance("other unit", 0.1) {
                lo *= genes.decades("unit", -6.0, 6.0);
            }
            let hi = lo * genes.decades("span", 0.3, 7.0);
            let k = spaced(genes, lo, hi);
            let p = smooth(genes, &k);
            (k, p)
        }
    };
    type Feature = fn(&mut Genes, &[f64], &mut [f64]);
    let features: [(&str, f64, Feature); 7] = [
        ("wiggly", 0.25, wiggle),
        ("spiky", 0.15, spike),
        ("noisy", 0.2, scatter),
        ("signed", 0.15, change_sign),
        ("cut off", 0.15, cut_off),
        ("rescaled", 0.2, rescale),
        ("printed", 0.15, print),
    ];
    for (name, chance, apply) in features {
        if genes.chance(name, chance) {
            apply(genes, &k, &mut p);
        }
    }
    (k, p)
}

fn spaced(genes: &mut Genes, lo: f64, hi: f64) -> Vec<f64> {
    let rows = genes.count("rows", 4, MOST_ROWS);
    let along = (0..rows).map(|i| i as f64 / (rows - 1) as f64);
    let geometric = |t: f64| lo * (hi / lo).powf(t);
    match genes.pick("spacing", &[(5, 0), (2, 1), (2, 2), (1, 3)]) {
        0 => along.map(geometric).collect(),
        1 => {
            // A measured table starts at about its own step.
            let lo = lo.max(genes.between("first bin", 0.3, 2.0) * hi / (2 + rows) as f64);
            along.map(|t| lo + (hi - lo) * t).collect()
        }
        2 => {
            let size = 0.499 * genes.share("jitter") / (rows - 1) as f64;
            let mut noise = genes.noise("jitters");
            along.map(|t| geometric(t + size * noise())).collect()
        }
        _ => {
            // Two tables joined: this share of the rows covers that share of the range.
            let rows = genes.between("rows to the joint", 0.1, 0.9);
            let range = genes.between("range to the joint", 0.02, 0.98);
            let bent = |t: f64| match t < rows {
                true => range * t / rows,
                false => range + (1.0 - range) * (t - rows) / (1.0 - rows),
            };
            along.map(bent).map(geometric).collect()
        }
    }
}

/// Where each row lies in ln k, from 0 to 1.
pub fn places(k: &[f64]) -> impl Iterator<Item = f64> + use<'_> {
    let span = (k[k.len() - 1] / k[0]).ln();
    k.iter().map(move |at| (at / k[0]).ln() / span)
}

fn smooth(genes: &mut Genes, k: &[f64]) -> Vec<f64> {
    let middle = genes.between("middle", 0.1, 0.9);
    let x = k
        .iter()
        .map(|at| at / k[0] * (k[0] / k[k.len() - 1]).powf(middle));
    match genes.pick("smooth shape", &[(4, 0), (2, 1), (1, 2)]) {
        0 => {
            let low = genes.between("low slope", -2.5, 4.0);
            let high = genes.between("high slope", -6.0, 0.0);
            (x.map(|x| x.powf(low) * (1.0 + x * x).powf(0.5 * (high - low)))).collect()
        }
        1 => {
            let slope = genes.between("slope", -4.0, 1.0);
            let whole = genes.chance("whole slope", 0.3);
            (x.map(|x| x.powf(if whole { slope.round() } else { slope }))).collect()
        }
        _ => {
            let depth = genes.decades("depth", 0.5, 2.7);
            (places(k).map(|t| (-depth * (t - middle).powi(2)).exp())).collect()
        }
    }
}

fn multiply(p: &mut [f64], by: impl Iterator<Item = f64>) {
    p.iter_mut().zip(by).for_each(|(p, by)| *p *= by);
}

/// Waves that are even in ln k, or even in k and damped like acoustic ones.
fn wiggle(genes: &mut Genes, k: &[f64], p: &mut [f64]) {
    let height = 0.95 * genes.decades("wiggles' height", -3.0, 0.0);
    let radians = genes.decades("wiggles' phase", 0.5, 2.7);
    if genes.chance("acoustic", 0.5) {
        let end = k[(genes.between("wiggles' end", 0.3, 1.0) * k.len() as f64) as usize - 1];
        let wave = |x: f64| 1.0 + height * (radians * x).sin() * (-x * x).exp();
        multiply(p, k.iter().map(|k| wave(k / end)));
    } else {
        multiply(p, places(k).map(|t| 1.0 + height * (radians * t).sin()));
    }
}

/// Up to three lines, from narrower than a row to many rows wide.
fn spike(genes: &mut Genes, _: &[f64], p: &mut [f64]) {
    let rows = p.len() as f64;
    for line in 0..genes.count("lines", 1, 3) {
        genes.of(line, |genes| {
            let row = (genes.share("line's place") * rows).floor();
            let width = genes.decades("line's width", -0.7, 1.2);
            let height = genes.decades("line's height", -4.0, 4.0);
            let line = |i: u32| 1.0 + height * (-((f64::from(i) - row) / width).powi(2)).exp();
            multiply(p, (0..).map(line));
        });
    }
}

fn scatter(genes: &mut Genes, _: &[f64], p: &mut [f64]) {
    let least = genes.pick("faint noise", &[(2, -3.0), (1, -12.0)]);
    let size = genes.decades("noise", least, 0.0);
    let mut noise = genes.noise("noises");
    multiply(p, std::iter::repeat_with(|| (size * noise()).exp()));
}

/// A slow wave that crosses 0 or grazes it, noise about 0, or a spectrum that is negative throughout.
fn change_sign(genes: &mut Genes, k: &[f64], p: &mut [f64]) {
    match genes.pick("signs", &[(5, 0), (2, 1), (1, 2)]) {
        0 => {
            let radians = genes.decades("signs' phase", 0.3, 1.8);
            let power = genes.pick("zeros", &[(3, 1), (2, 2)]);
            multiply(p, places(k).map(|t| (radians * t + 1.0).cos().powi(power)));
        }
        1 => {
            let level = p[(genes.share("noise's level") * p.len() as f64) as usize].abs();
            let mut noise = genes.noise("added noises");
            p.iter_mut().for_each(|p| *p += level * noise());
        }
        _ => multiply(p, std::iter::repeat(-1.0)),
    }
}

/// Past some row, on either side: a steep fall, a step, the floor that codes write for 0, or 0.
fn cut_off(genes: &mut Genes, k: &[f64], p: &mut [f64]) {
    let edge = k[(genes.between("cut's place", 0.1, 0.9) * k.len() as f64) as usize];
    let side = genes.pick("cut's side", &[(3, 1), (1, -1)]);
    let kind = genes.pick("cut's kind", &[(3, 0), (1, 1), (1, 2), (1, 3)]);
    let steepness = genes.decades("cut's steepness", 0.0, 1.0);
    let floor = 1e-30 * p.iter().fold(0.0, |most, p| p.abs().max(most));
    for (k, p) in k.iter().zip(p) {
        let x = (k / edge).powi(side);
        *p = match kind {
            0 => *p * (-x.powf(steepness).min(150.0)).exp(),
            _ if x <= 1.0 => *p,
            1 => *p * 0.7 * steepness.powi(-4),
            2 => floor,
            _ => 0.0,
        };
    }
}

fn rescale(genes: &mut Genes, _: &[f64], p: &mut [f64]) {
    multiply(
        p,
        std::iter::repeat(genes.decades("amplitude", -12.0, 12.0)),
    );
}

/// The rounding of a text file.
fn print(genes: &mut Genes, _: &[f64], p: &mut [f64]) {
    let digits = genes.count("digits", 3, 10);
    p.iter_mut().for_each(|p| *p = significant(*p, digits));
}
