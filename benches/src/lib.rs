//! What the benchmarks share: the CAMB spectrum and the cases.
//!
//! ```text
//! cargo bench -p besselrot-benches [-- FILTER]           time, cold and warm
//! cargo run --release -p besselrot-benches --bin stages  where the time goes
//! cargo run --release -p besselrot-benches --bin memory  peak memory against the output's size
//! cargo run --release -p besselrot-benches --bin growth  how time and memory grow
//! ```

pub mod cost;

use besselrot::{Factor, Grid, Problem, Result, Source, Tails};
use besselrot_tables::{Columns, Selection};

/// The linear matter spectrum from CAMB, cut at the ends of its table.
pub fn camb() -> Result<Source> {
    let bytes = include_bytes!("../../reference/data/planck15_linear.dat");
    let spectra = Selection::default().pick(&Columns::parse("planck15_linear.dat", bytes)?)?;
    Ok(spectra.source()?.with_tails(Tails::Zero))
}

/// The same rows with P multiplied by k^`tilt`, as a sampler's next step might be.
pub fn tilted(source: &Source, tilt: f64) -> Result<Source> {
    let rows = source.k().iter().zip(source.p());
    let p: Vec<f64> = rows.map(|(k, p)| p * k.powf(tilt)).collect();
    Ok(Source::from_table(source.k(), &p)?.with_tails(source.tails()))
}

/// These orders, all on one grid.
pub fn factors(orders: &[u32], grid: &Grid) -> Result<Vec<Factor>> {
    (orders.iter().map(|order| Factor::new(*order, grid.clone()))).collect()
}

/// The named cases, each on the CAMB spectrum at the default tolerance.
pub fn cases() -> Result<Vec<(&'static str, Problem)>> {
    let source = camb()?;
    let cases: [(&str, &[u32], Grid); 6] = [
        ("paper", &[2, 2], Grid::linear(0.0, 100.0, 101)?),
        ("large", &[2, 2], Grid::linear(0.1, 200.0, 2000)?),
        ("scattered", &[4, 4], Grid::logarithmic(0.1, 200.0, 1000)?),
        ("order-50", &[50, 50], Grid::linear(2.0, 102.0, 101)?),
        ("far", &[10, 10], Grid::logarithmic(100.0, 5000.0, 64)?),
        ("cube", &[0, 2, 4], Grid::linear(0.0, 100.0, 101)?),
    ];
    let case =
        |(name, orders, grid)| Ok((name, Problem::new(source.clone(), factors(orders, &grid)?)?));
    cases.into_iter().map(case).collect()
}
