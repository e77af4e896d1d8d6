//! The paper's applications on the report's spectrum: what they give, how well and how fast.

mod angular;
mod covariances;

use super::{Context, Section, Table, scientific, seconds};
use crate::plot::{Figure, Panel};
use anyhow::Result;
use covariances::{BIAS, DENSITY, GROWTH_RATE, VOLUME};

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
         {BIAS}, in the spectrum's units; those in redshift space have the growth rate {GROWTH_RATE}. Each \
         time is that of one call, planning included. An error is the worst found, as a fraction of \
         the root of its two diagonal entries. `docs/applications.md` has the formulas."
    ));
    let wick = "Wick's theorem, by brute force";
    let runs: [(&str, &str, Run); 4] = [
        (
            "`covariance`",
            "the reference's integrals",
            covariances::two_point,
        ),
        ("`covariance3`", wick, covariances::isotropic),
        ("`covariance3-anisotropic`", wick, covariances::anisotropic),
        ("`covariance4`", wick, covariances::four_point),
    ];
    let mut table = Table::new(&["Application", "Size", "Time", "Error", "Checked against"]);
    let mut maps = Vec::new();
    for (name, check, run) in runs {
        match run(cx) {
            Ok(found) => {
                let (time, error) = (seconds(found.time), scientific(found.error));
                table.row([name, &found.size, &time, &error, check]);
                maps.push(found.panel);
            }
            Err(cause) => table.row([name, &format!("failed: {cause}"), "", "inf"]),
        }
    }
    section.table(table);
    if !maps.is_empty() {
        let caption = "Correlation matrices, with rows by mode and then by bins, and no row \
                       repeated. Each square is one pair of modes. Colour away from the \
                       diagonal is what a fit would miss if it took the bins to be independent.";
        section.figure(Figure::grid("correlation-matrices", caption, 2, maps)?);
    }
    angular::add_to(&mut section, cx)?;
    Ok(section)
}
