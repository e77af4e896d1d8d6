//! The arguments that name a table of kernels.

use crate::failure::{Failure, Result};
use crate::format::list;
use crate::inputs;
use besselrot_tables::{KernelSelection, KernelTable};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct KernelArgs {
    /// A table of the distance χ, then a column for each kernel K(χ)
    #[arg(
        id = "kernels",
        long,
        value_name = "FILE",
        required_unless_present = "tracers"
    )]
    pub path: Option<PathBuf>,

    /// The kernels wanted, by number from 1 or by name, such as 3,shear [default: every column
    /// but distances, redshifts and row numbers]
    #[arg(
        long,
        alias = "kernel-column",
        value_name = "COLUMNS",
        value_delimiter = ','
    )]
    kernel_columns: Vec<String>,

    /// The column of χ [default: 1, or the one that the header calls chi]
    #[arg(long, value_name = "C", allow_negative_numbers = true)]
    chi_column: Option<String>,
}

impl KernelArgs {
    /// Reads the table, and prints what the reader has to say.
    pub fn read(&self, path: &Path) -> Result<KernelTable> {
        let selection = KernelSelection::default();
        let selection = (self.kernel_columns.iter()).fold(selection, KernelSelection::with_column);
        let selection = (self.chi_column.iter()).fold(selection, KernelSelection::with_chi_column);
        let table = selection.read(path);
        let table = table.map_err(|error| Failure::from(error).of("--kernels"))?;
        inputs::admit_kernels(path, &table, table.remarks())?;
        Ok(table)
    }
}

/// A line for the output's header.
pub fn record(path: &Path, table: &KernelTable) -> String {
    format!(
        "kernels: {}, {} on {} rows, from column {}",
        path.display(),
        table.kernels().len(),
        table.chi().len(),
        list(table.columns().iter().map(|index| index + 1))
    )
}
