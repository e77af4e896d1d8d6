//! Prints the peak heap memory of a whole call against the size of its output.

use besselrot::{Factor, Grid, Plan, Result, Tails, limits};
use besselrot_benches::cost::{VALUE_BYTES, peak_bytes};
use besselrot_benches::{camb, cases, factors};
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

fn main() -> Result<()> {
    let even = |count: usize| Grid::linear(0.0, 100.0, count);
    let scattered = |count: usize| Grid::logarithmic(0.1, 200.0, count);
    let mut jobs: Vec<(&str, Vec<Vec<Factor>>)> = Vec::new();
    for (name, problem) in cases()? {
        jobs.push((name, vec![problem.factors().to_vec()]));
    }
    for (name, orders, grid) in [
        (
            "large, ten times the output",
            &[2, 2][..],
            Grid::linear(0.1, 200.0, 6325)?,
        ),
        ("scattered, ten times the output", &[4, 4], scattered(3163)?),
        ("cube, ten times the output", &[0, 2, 4], even(218)?),
        ("scattered cube", &[0, 2, 4], scattered(101)?),
        (
            "scattered cube, ten times the output",
            &[0, 2, 4],
            scattered(218)?,
        ),
        ("bins", &[0, 2], Grid::even_bins(0.0, 200.0, 1000)?),
        ("one factor", &[2], scattered(1_000_000)?),
        ("four factors", &[0, 1, 2, 3], even(32)?),
    ] {
        jobs.push((name, vec![factors(orders, &grid)?]));
    }
    for (name, count) in [
        ("orders 0 to 20", 101),
        ("orders 0 to 20, ten times the output", 320),
    ] {
        let product = |order: u32| factors(&[order; 2], &even(count)?);
        jobs.push((name, (0..=20).map(product).collect::<Result<_>>()?));
    }
    println!("| case | output, MB | peak, MB | ratio | peak with power-law tails, MB |");
    println!("|---|---|---|---|---|");
    for (name, products) in jobs {
        let plan = || Plan::batch(&products, limits::DEFAULT_TOL);
        let output = (plan()?.shape().iter().product::<usize>() * VALUE_BYTES) as f64 / 1e6;
        let peak = |tails: Tails| {
            let source = camb()?.with_tails(tails);
            peak_bytes(&HEAP, || plan()?.execute(&source)).map(|bytes| bytes as f64 / 1e6)
        };
        let (cut, continued) = (peak(Tails::Zero)?, peak(Tails::Auto)?);
        println!(
            "| {name} | {output:.2} | {cut:.2} | {:.2} | {continued:.2} |",
            cut / output
        );
    }
    Ok(())
}
