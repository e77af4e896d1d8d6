//! The tables that a case can name.

use super::families;
use anyhow::Result;
use besselrot_problem::Source;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Table {
    /// The linear matter spectrum.
    #[default]
    Camb,
    /// Every 64th row of it: long spline pieces.
    Coarse,
    /// 120 even rows of it to k = 0.6, with noise that turns some of them negative.
    Measured,
    /// P = 1 from k = 0.01 to 100.
    Flat,
    /// P = 1/(1 + k²).
    Lorentzian,
}

impl Table {
    /// The source, with only the rows in the range `cut`.
    pub fn source(self, cut: Option<(f64, f64)>) -> Result<Source> {
        let rows = |source: Source| {
            source
                .k()
                .iter()
                .copied()
                .zip(source.p().to_vec())
                .collect()
        };
        let mut rows: Vec<(f64, f64)> = match self {
            Table::Camb => rows(families::camb()?),
            Table::Coarse => Vec::into_iter(rows(families::camb()?))
                .step_by(64)
                .collect(),
            Table::Measured => measured(&families::camb()?),
            Table::Flat => [0.01, 0.1, 1.0, 10.0, 100.0].map(|k| (k, 1.0)).to_vec(),
            Table::Lorentzian => rows(families::lorentzian()?),
        };
        if let Some((lo, hi)) = cut {
            rows.retain(|(k, _)| (lo..=hi).contains(k));
        }
        let (k, p): (Vec<f64>, Vec<f64>) = rows.into_iter().unzip();
        Ok(Source::from_table(&k, &p)?)
    }
}

fn measured(smooth: &Source) -> Vec<(f64, f64)> {
    let row = |i: u64| {
        let k = i as f64 / 200.0;
        // Cubes modulo a prime are irregular, and the same on every platform.
        let noise = (i * i * i * 7919 % 1009) as f64 / 504.0 - 1.0;
        let p = smooth.interpolate(k);
        (k, (p + (0.2 * p + 400.0) * noise).round())
    };
    (1..=120).map(row).collect()
}
