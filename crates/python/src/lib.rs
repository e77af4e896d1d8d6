//! `besselrot._native`: the engine for Python. The package's Python half gives arguments their
//! types and shapes, and issues warnings; `_native.pyi` declares what is here.

mod applications;
mod bridge;
mod grid;
mod plan;
mod spectra;
mod table;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("TOL", besselrot::limits::DEFAULT_TOL)?;
    module.add("ANGULAR_TOL", besselrot_cosmo::ANGULAR_TOL)?;
    module.add("COVARIANCE3_TOL", besselrot_cosmo::COVARIANCE3_TOL)?;
    applications::register(module)?;
    module.add_class::<grid::Grid>()?;
    module.add_class::<plan::Plan>()?;
    module.add_function(wrap_pyfunction!(table::read_table, module)?)?;
    module.add_function(wrap_pyfunction!(bridge::check_memory, module)?)?;
    Ok(())
}
