//! Line plots and heat maps, as PNG or SVG, with no system library or font.
//!
//! A [`Figure`] stands alone and chooses its own axes, for the program and the Python package. A
//! [`Sheet`] of [`Panel`]s is for the harness's pages, and may be a PDF too.
//! The interface changes with those three.

mod applications;
mod axis;
mod canvas;
mod figure;
mod frame;
mod lines;
mod map;
mod pdf;
mod pen;
mod products;
mod sheet;

pub use applications::{
    of_angular, of_correlation, of_covariance, of_covariance3, of_disconnected4, of_modes, of_sky,
    of_sky_covariance, of_statistics,
};
pub use axis::Axis;
pub use figure::{Content, Curves, Figure, HeatMap};
pub use lines::{Lines, Series};
pub use map::{Colours, Map};
pub use products::of_products;
pub use sheet::{Panel, Sheet};

use besselrot_problem::{Error, Result};
use std::path::Path;

/// The kind of file.
#[derive(Clone, Copy)]
pub enum ImageFormat {
    /// Pixels.
    Png,
    /// Lines and text, with a heat map embedded as pixels.
    Svg,
}

impl ImageFormat {
    /// The format that the end of this name asks for.
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension() {
            Some(end) if end.eq_ignore_ascii_case("png") => Ok(Self::Png),
            Some(end) if end.eq_ignore_ascii_case("svg") => Ok(Self::Svg),
            _ => Err(Error::Invalid(format!(
                "the name of a plot must end in .png or .svg, but is {}",
                path.display()
            ))),
        }
    }
}

fn failure(cause: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("cannot draw the plot: {cause}"))
}

/// The indices of the values in rising order.
fn rising(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|a, b| values[*a].total_cmp(&values[*b]));
    order
}
