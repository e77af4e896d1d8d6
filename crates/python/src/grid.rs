//! The radii of one factor.

use crate::bridge::exception;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// Checked points, or the bins between checked edges.
#[pyclass(frozen, module = "besselrot._native")]
pub struct Grid(pub besselrot::Grid);

#[pymethods]
impl Grid {
    #[new]
    fn new(radii: PyReadonlyArray1<'_, f64>, binned: bool) -> PyResult<Self> {
        let grid = match binned {
            true => besselrot::Grid::bins(radii.as_slice()?),
            false => besselrot::Grid::points(radii.as_slice()?),
        };
        grid.map(Self).map_err(exception)
    }
}
