//! `besselrot_harness._native`: the harness for Python. The package's Python half turns arguments
//! into the program's own options; `_native.pyi` declares what is here.

mod blocks;
mod commands;
mod drive;
mod errors;
mod function;
mod pages;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<blocks::Problem>()?;
    module.add_class::<blocks::Product>()?;
    module.add_class::<pages::Page>()?;
    module.add_function(wrap_pyfunction!(blocks::spherical_j, module)?)?;
    commands::register(module)
}
