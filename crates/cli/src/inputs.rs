//! The tables of one run, which must agree on the unit of length whichever flags name them.

use crate::console;
use besselrot::{Error, Result};
use besselrot_tables::{KernelTable, Remark, Unit};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// The first unit that a header stated.
static UNIT: OnceLock<Unit> = OnceLock::new();
/// The first table of kernels whose distances, having no name, are as small as redshifts.
static NEAR_KERNELS: OnceLock<PathBuf> = OnceLock::new();

/// Prints what the reader has to say of a table, and refuses it if it contradicts an earlier one.
pub fn admit(remarks: &[Remark], unit: Option<&Unit>) -> Result<()> {
    console::remark(remarks);
    if let Some(unit) = unit {
        UNIT.get_or_init(|| unit.clone()).check(unit)?;
    }
    match (UNIT.get(), NEAR_KERNELS.get()) {
        (Some(unit), Some(path)) if unit.is_mpc_or_less() => Err(Error::Invalid(format!(
            "{}: lengths are in Mpc, so the first column looks like a redshift, not like the \
             comoving distance χ; add a column of distances, or name this one chi if it is one",
            path.display()
        ))),
        _ => Ok(()),
    }
}

/// The same for the kernels in the file at `path`, whose `remarks` are yet to be printed.
pub fn admit_kernels(path: &Path, table: &KernelTable, remarks: &[Remark]) -> Result<()> {
    if table.may_be_redshifts() {
        NEAR_KERNELS.get_or_init(|| path.into());
    }
    admit(remarks, table.unit())
}
