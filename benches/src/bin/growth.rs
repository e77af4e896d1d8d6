//! Prints how time and memory grow with one setting at a time, as Markdown tables.
//!
//! The rest is as in the paper: the CAMB spectrum, orders 2 and 2, 101 even radii up to 100, and
//! the default tolerance. Times are the least of repeated calls, on every core.

use besselrot::{Grid, Problem, Result, Source, Tails, integrate};
use besselrot_benches::cost::{VALUE_BYTES, cold_and_warm, peak_bytes};
use besselrot_benches::{camb, factors};
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

fn main() -> Result<()> {
    let source = camb()?;
    let on = |orders: &[u32], grid: Grid| Problem::new(source.clone(), factors(orders, &grid)?);
    let even = |r_max: f64, count: f64| Grid::linear(r_max / count, r_max, count as usize);
    let paper = on(&[2, 2], even(100.0, 101.0)?)?;
    let sizes = [30.0, 100.0, 300.0, 1000.0, 3000.0];
    table("even radii a side", &sizes, |n| {
        on(&[2, 2], even(100.0, n)?)
    })?;
    table("logarithmic radii a side", &sizes, |n| {
        on(&[2, 2], Grid::logarithmic(0.1, 100.0, n as usize)?)
    })?;
    table(
        "even radii a side, three factors",
        &[20.0, 50.0, 100.0, 200.0],
        |n| on(&[0, 2, 4], even(100.0, n)?),
    )?;
    table(
        "order",
        &[1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0],
        |order| on(&[order as u32; 2], even(100.0, 101.0)?),
    )?;
    // Radii this far out keep the turning point of the highest order within the table.
    let far = Grid::linear(1000.0, 5000.0, 101)?;
    let high = [100.0, 300.0, 1000.0, 3000.0, 10_000.0];
    table("order, at radii from 1000 to 5000", &high, |order| {
        on(&[order as u32; 2], far.clone())
    })?;
    table("order, in bins from 1000 to 5000", &high, |order| {
        on(&[order as u32; 2], Grid::bins(&far.radii())?)
    })?;
    let k_max = source.k()[source.k().len() - 1];
    table("k_max × r_max", &[1e2, 1e3, 1e4, 1e5, 1e6, 1e7], |reach| {
        on(&[2, 2], even(reach / k_max, 101.0)?)
    })?;
    table("rows in the table", &[1e2, 1e3, 1e4, 1e5, 1e6], |rows| {
        let k = Grid::logarithmic(source.k()[0], k_max, rows as usize)?.radii();
        let p: Vec<f64> = k.iter().map(|k| source.interpolate(*k)).collect();
        let resampled = Source::from_table(&k, &p)?.with_tails(Tails::Zero);
        Problem::new(resampled, paper.factors().to_vec())
    })?;
    table("tol", &[1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12], |tol| {
        paper.clone().with_tol(tol)
    })
}

/// A row for each setting, and the power of the setting that the last step's growth amounts to.
fn table(name: &str, settings: &[f64], problem_at: impl Fn(f64) -> Result<Problem>) -> Result<()> {
    println!("| {name} | cold, ms | warm, ms | peak, MB | output, MB | operations, millions |");
    println!("|---|---|---|---|---|---|");
    let mut rows = Vec::new();
    for &setting in settings {
        let problem = problem_at(setting)?;
        let [cold, warm] = cold_and_warm(&problem)?;
        let table = integrate(&problem)?;
        let row = [
            cold * 1e3,
            warm * 1e3,
            peak_bytes(&HEAP, || integrate(&problem))? as f64 / 1e6,
            (table.values().len() * VALUE_BYTES) as f64 / 1e6,
            table.explanation().operations() as f64 / 1e6,
        ];
        match setting < 1.0 {
            true => print_row(&format!("{setting:e}"), row),
            false => print_row(&setting.to_string(), row),
        }
        rows.push((setting, row));
    }
    if let [.., (from, before), (to, after)] = rows[..] {
        let exponents = std::array::from_fn(|i| (after[i] / before[i]).log(to / from));
        print_row("exponent of the last step", exponents);
    }
    println!();
    Ok(())
}

fn print_row(label: &str, row: [f64; 5]) {
    println!(
        "| {label} | {} |",
        row.map(|x| format!("{:.2}", x + 0.0)).join(" | ")
    );
}
