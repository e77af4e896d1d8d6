//! The program's table reader.

use crate::bridge::{array, check_memory, run};
use besselrot_tables::Selection;
use numpy::PyArrayDyn;
use pyo3::prelude::*;
use std::path::PathBuf;

type Read<'py> = (
    Bound<'py, PyArrayDyn<f64>>,
    Bound<'py, PyArrayDyn<f64>>,
    Vec<String>,
);

/// k, a row of P for each column, and what the user should be told.
#[pyfunction]
pub fn read_table(
    py: Python<'_>,
    path: PathBuf,
    columns: Vec<String>,
    k_column: Option<String>,
    k_file: Option<PathBuf>,
) -> PyResult<Read<'_>> {
    let selection = (columns.into_iter()).fold(Selection::default(), Selection::with_column);
    let selection = k_column
        .into_iter()
        .fold(selection, Selection::with_k_column);
    let selection = k_file.into_iter().fold(selection, Selection::with_k_file);
    let spectra = run(py, 1, |_| selection.read(path))?;
    let (k, all) = (spectra.k(), spectra.all());
    check_memory(8.0 * (k.len() * (all.len() + 1)) as f64, "the table")?;
    Ok((
        array(py, &[k.len()], k.to_vec()),
        array(py, &[all.len(), k.len()], all.concat()),
        spectra.remarks().iter().map(ToString::to_string).collect(),
    ))
}
