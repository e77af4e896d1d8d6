//! Reads tables of numbers as Fortran, C, NumPy and spreadsheets write them.
//!
//! ```text
//! bytes → text → fields → Columns → Spectra, KernelTable or radii
//! ```
//!
//! [`Columns`] is any table. [`Spectra`] is a table of k and P, cleaned and checked, and chosen by
//! a [`Selection`]; a [`KernelTable`] is chosen by a [`KernelSelection`]. Nothing is printed: what
//! a user should be told is a [`Remark`], and an error names the file, the line and the cause.
//!
//! ```
//! use besselrot_tables::{Columns, Selection};
//!
//! let text = "k;P\n0,1;8\n0,2;4\n0,4;2\n0,8;1\n";
//! let table = Columns::parse("sheet.csv", text.as_bytes())?;
//! let spectra = Selection::default().pick(&table)?;
//! assert_eq!(spectra.k(), [0.1, 0.2, 0.4, 0.8]);
//! assert_eq!(spectra.p(), [8.0, 4.0, 2.0, 1.0]);
//! # Ok::<(), besselrot_problem::Error>(())
//! ```

mod choice;
mod columns;
mod cosmosis;
mod fields;
mod file;
mod header;
mod kernels;
mod list;
mod message;
mod names;
mod npy;
mod number;
mod orientation;
mod preamble;
mod role;
mod selection;
mod sequence;
mod spectra;
mod text;
mod trend;
mod unit;
mod words;

pub use columns::Columns;
pub use kernels::{KernelSelection, KernelTable};
pub use list::Radii;
pub use message::Remark;
pub use selection::Selection;
pub use sequence::{Sequence, Spacing};
pub use spectra::Spectra;
pub use unit::Unit;
