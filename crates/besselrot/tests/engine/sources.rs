//! The sources that the tests share.

use besselrot::{Grid, Source, Tails};
use std::sync::LazyLock;

/// The linear matter spectrum from CAMB, k = 10⁻⁴ … 100.
pub fn camb(tails: Tails) -> Source {
    static CAMB: LazyLock<Source> = LazyLock::new(|| {
        let text = include_str!("../../../../reference/data/planck15_linear.dat");
        let row = |line: &str| {
            let (k, p) = line.split_once(' ').unwrap();
            (k.parse::<f64>().unwrap(), p.parse::<f64>().unwrap())
        };
        let rows = text.lines().filter(|line| !line.starts_with('#'));
        let (k, p): (Vec<f64>, Vec<f64>) = rows.map(row).unzip();
        Source::from_table(&k, &p).unwrap()
    });
    CAMB.clone().with_tails(tails)
}

/// `rows` values of `p`, evenly spaced in ln k.
pub fn tabulated(p: impl Fn(f64) -> f64, k_min: f64, k_max: f64, rows: usize) -> Source {
    let k = Grid::logarithmic(k_min, k_max, rows).unwrap().radii();
    Source::from_table(&k, &k.iter().map(|k| p(*k)).collect::<Vec<_>>()).unwrap()
}

/// P = kⁿ on the whole axis, exactly.
pub fn power_law(n: f64) -> Source {
    let flat = tabulated(|_| 1.0, 1e-4, 1e3, 8).with_tails(Tails::PowerLaw);
    flat.with_k_power(n).unwrap()
}

/// P = e^(−k²), exactly.
pub fn gaussian() -> Source {
    power_law(0.0).with_smooth(1.0).unwrap()
}

/// A number from −1 to 1 that looks random (SplitMix64's finaliser).
pub fn noise(seed: u64, index: usize) -> f64 {
    let mut x = seed.wrapping_add((index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((x ^ (x >> 31)) >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

/// A spectrum as a survey gives it: even rows, noise that changes its sign, and hard edges.
pub fn measured(seed: u64) -> Source {
    let k = Grid::linear(0.005, 0.6, 80).unwrap().radii();
    let p = |(i, k): (usize, &f64)| 1e4 * (0.01 / (0.01 + k) + 0.04 * noise(seed, i));
    let p: Vec<f64> = k.iter().enumerate().map(p).collect();
    Source::from_table(&k, &p).unwrap().with_tails(Tails::Zero)
}
