//! Figures for a page: line plots and heat maps, as SVG with the CSV behind them.

pub use besselrot_plot::{Axis, Colours, Lines, Map, Panel, Series};

use crate::measure::csv_text;
use anyhow::{Context, Result, ensure};
use besselrot_plot::Sheet;

/// A drawn figure, its caption and its data.
#[derive(Clone, Debug)]
pub struct Figure {
    pub(crate) name: String,
    pub(crate) caption: String,
    pub(crate) svg: String,
    /// The file name and text of each panel's CSV.
    pub(crate) data: Vec<(String, String)>,
    panels: Vec<Panel>,
    columns: usize,
}

impl Figure {
    /// A figure of one panel. `name` is the stem of its files; `caption` says what to see.
    pub fn new(name: &str, caption: &str, panel: impl Into<Panel>) -> Result<Self> {
        Self::grid(name, caption, 1, vec![panel.into()])
    }

    /// A figure of several panels, filled row by row: at most three columns of maps, or four of
    /// line plots. Line plots share one legend, on the right.
    pub fn grid(name: &str, caption: &str, columns: usize, panels: Vec<Panel>) -> Result<Self> {
        check_stem(name)?;
        let svg = Sheet::new(&panels, columns).and_then(|sheet| sheet.svg());
        let svg = svg.with_context(|| format!("figure {name}"))?;
        let file = |(i, panel): (usize, &Panel)| {
            let file = match panels.len() {
                1 => format!("{name}.csv"),
                _ => format!("{name}-{}.csv", i + 1),
            };
            Ok((file, csv_text(panel.data())?))
        };
        let data = panels.iter().enumerate().map(file).collect::<Result<_>>()?;
        Ok(Self {
            name: name.into(),
            caption: caption.into(),
            svg,
            data,
            panels,
            columns,
        })
    }

    /// The stem of its files.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What to see in it.
    pub fn caption(&self) -> &str {
        &self.caption
    }

    /// The figure as PDF, 7 inches wide.
    pub fn pdf(&self) -> Result<Vec<u8>> {
        Ok(Sheet::new(&self.panels, self.columns)?.pdf())
    }

    /// The figure as SVG.
    pub fn svg(&self) -> &str {
        &self.svg
    }
}

/// A name that is safe as a file's stem and inside a link.
pub(crate) fn check_stem(name: &str) -> Result<()> {
    ensure!(
        !name.is_empty()
            && name
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c)),
        "{name:?} cannot name a file: use letters, digits, - and _"
    );
    Ok(())
}
