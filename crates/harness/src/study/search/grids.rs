//! Random grids of radii.

use super::genes::Genes;
use crate::Grid;
use anyhow::Result;

/// `count` points or bins that end near `top`.
pub fn grid(genes: &mut Genes, top: f64, count: usize, binned: bool) -> Result<Grid> {
    let count = count + usize::from(binned);
    let mut radii = match genes.pick("grid", &[(4, 0), (2, 1), (3, 2), (2, 3)]) {
        0 => even(genes, top, count)?,
        1 => nearly_even(genes, top, count)?,
        2 => Grid::logarithmic(top * genes.decades("least r", -6.0, -0.1), top, count)?.radii(),
        _ => scattered(genes, top, count),
    };
    if binned {
        radii.sort_by(f64::total_cmp);
        radii.dedup();
        return Ok(Grid::bins(&radii)?);
    }
    if genes.chance("falling", 0.05) {
        radii.reverse();
    }
    Ok(Grid::points(&radii)?)
}

/// From 0, from a whole number of steps, from anywhere, or from a simple part of a step; or just beside.
fn even(genes: &mut Genes, top: f64, count: usize) -> Result<Vec<f64>> {
    let skipped = match genes.pick("start", &[(2, 0), (2, 1), (1, 2), (1, 3)]) {
        _ if count == 1 => return Ok(vec![top]),
        0 => 0.0,
        1 => genes.count("steps skipped", 1, 60) as f64,
        2 => genes.decades("steps skipped", -2.0, 3.5),
        _ => genes.count("steps skipped", 1, 60) as f64 / genes.count("parts", 2, 8) as f64,
    };
    let skipped = match genes.chance("missed start", 0.25) {
        true => skipped * (1.0 + genes.decades("miss", -15.0, -3.0)),
        false => skipped,
    };
    let first = top * skipped / (skipped + (count - 1) as f64);
    Ok(Grid::linear(first, top, count)?.radii())
}

/// Even but for noise, a drift or one stray radius: from rounding up to a fraction of a step.
fn nearly_even(genes: &mut Genes, top: f64, count: usize) -> Result<Vec<f64>> {
    let mut radii = even(genes, top, count)?;
    let size = genes.decades("unevenness", -16.0, -3.0);
    let mut noise = genes.noise("unevennesses");
    let stray = (genes.share("stray") * count as f64) as usize;
    let kind = genes.pick("uneven by", &[(1, 0), (1, 1), (1, 2)]);
    for (i, r) in radii.iter_mut().enumerate() {
        let shift = [noise(), *r / top, f64::from(i == stray)][kind];
        *r *= 1.0 + size * shift;
    }
    Ok(radii)
}

/// Unsorted, with zeros, repeats, near misses, and simple ratios at which waves resonate.
fn scattered(genes: &mut Genes, top: f64, count: usize) -> Vec<f64> {
    let mut noise = genes.noise("radii");
    let mut share = || 0.5 + 0.5 * noise();
    let decades = genes.between("radii's decades", 0.3, 7.0);
    let radius = |i: usize| match (share() * 10.0) as u32 {
        _ if i == 0 => 1.0,
        0 => 0.0,
        1 | 2 => 0.25 * (1.0 + (4.0 * share()).floor()),
        3 => 1.0 - 10f64.powf(-2.0 - 11.0 * share()),
        4..=6 => share(),
        _ => 10f64.powf(-decades * share()),
    };
    (0..count).map(radius).map(|r| r * top).collect()
}
