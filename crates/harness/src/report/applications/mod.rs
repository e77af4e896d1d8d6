//! The paper's applications on the report's spectrum: what they give, how well and how fast.

mod angular;
mod three_point;
mod two_point;

use super::{Context, Section, Table, scientific, seconds};
use crate::plot::{Axis, Colours, Figure, Map, Panel};
use anyhow::Result;
use besselrot_cosmo::Survey;

const VOLUME: f64 = 2e9;
const DENSITY: f64 = 3e-4;
const BIAS: f64 = 2.0;
const GROWTH_RATE: f64 = 0.75;

/// One application, run and checked.
struct Finding {
    size: String,
    time: f64,
    error: f64,
    panel: Panel,
}

type Run = fn(&Context) -> Result<Finding>;

pub(super) fn section(cx: &Context) -> Result<Section> {
    let mut section = Section::new("Applications");
    section.text(&format!(
        "The covariances are for a survey of volume {VOLUME:e}, density {DENSITY:e} and bias \
         {BIAS}, in the spectrum's units; the two-point one has the growth rate {GROWTH_RATE}. Each \
         time is that of one call, planning included. An error is the worst found, as a fraction of \
         the root of its two diagonal entries. `docs/applications.md` has the formulas."
    ));
    let runs: [(&str, &str, Run); 3] = [
        (
            "`covariance`",
            "the oracle's integrals, at 216 entries",
            two_point::run,
        ),
        (
            "`covariance3`",
            "itself at a tol 100 times tighter, first and last ℓ",
            three_point::run,
        ),
        (
            "`angular`",
            "itself at a tol 1000 times tighter",
            angular::run,
        ),
    ];
    let mut table = Table::new(&["Application", "Size", "Time", "Error", "Checked against"]);
    let (mut maps, mut curves) = (Vec::new(), Vec::new());
    for (name, check, run) in runs {
        match run(cx) {
            Ok(found) => {
                let (time, error) = (seconds(found.time), scientific(found.error));
                table.row([name, &found.size, &time, &error, check]);
                match found.panel {
                    Panel::Map(_) => maps.push(found.panel),
                    _ => curves.push(found.panel),
                }
            }
            Err(cause) => table.row([name, &format!("failed: {cause}"), "", "inf"]),
        }
    }
    section.table(table);
    if !maps.is_empty() {
        let caption = "Correlation matrices, with rows by multipole and then by bin, or by pair of \
                       bins r₁ ≤ r₂. Each square is one pair of multipoles. Colour away from the \
                       diagonal is what a fit would miss if it took the bins to be independent.";
        section.figure(Figure::grid("correlation-matrices", caption, 2, maps)?);
    }
    if !curves.is_empty() {
        let caption = "How far Limber's approximation lies from the exact spectrum. The narrower \
                       the kernel, the higher the ℓ up to which the exact integral is needed. A dip \
                       is a change of sign.";
        section.figure(Figure::grid("limber", caption, 1, curves)?);
    }
    Ok(section)
}

fn survey() -> besselrot::Result<Survey> {
    Survey::new(VOLUME)?.with_density(DENSITY)
}

/// The entry over the root of its two diagonal entries.
fn relative(entry: f64, first: f64, second: f64) -> f64 {
    entry / (first.abs().sqrt() * second.abs().sqrt()).max(f64::MIN_POSITIVE)
}

fn correlation(title: &str, size: usize, at: impl Fn(usize, usize) -> f64) -> Panel {
    let axis = |label| (Axis::linear(label), (0..size).map(|i| i as f64).collect());
    let entries = (0..size).flat_map(|i| (0..size).map(move |j| (i, j)));
    let values = entries
        .map(|(i, j)| relative(at(i, j), at(i, i), at(j, j)))
        .collect();
    let colours = Colours::Signed("correlation".into());
    Map::new(title, axis("column"), axis("row"), values, colours).into()
}
