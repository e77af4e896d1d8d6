//! The radii: sorted axes, boxes of the table, and the frequencies of their waves.

mod axis;
mod frequencies;
mod layout;
mod region;
mod resonance;

pub(crate) use axis::{Axis, Span, advance, bounds};
pub(crate) use frequencies::{AllowedShift, CANCELLED, Frequencies, Radii, sign, units};
pub(crate) use layout::Layout;
pub(crate) use region::{Region, Symmetry};
pub(crate) use resonance::{EXPONENT_MARGIN, diverges_from_origin, least_frequency, resonates};
