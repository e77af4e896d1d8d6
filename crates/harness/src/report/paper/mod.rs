//! The paper's figures and claims, made again.

mod analytic;
mod claims;
mod misprints;
mod tables;

use super::{Context, Section};
use anyhow::Result;

pub fn section(cx: &Context) -> Result<Section> {
    let mut section = Section::new("The paper, reproduced");
    let tables = tables::measure_all(cx)?;
    cx.progress("  the analytic test");
    let analytic = analytic::Test::measure(cx)?;
    cx.progress("  the paper's claims");
    section.heading("Its claims beside our measurements");
    claims::write(cx, &tables, &analytic, &mut section)?;
    section.heading("Its printed formulas");
    misprints::write(&mut section)?;
    section.heading("Values and differences");
    tables::write(cx, &tables, &mut section)?;
    section.heading("The analytic test");
    analytic.write(&mut section)?;
    Ok(section)
}
