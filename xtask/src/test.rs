//! `cargo xtask test`: every test, from one build of the workspace.

use crate::venv::{Venv, complete, target};
use anyhow::{Context, Result};
use std::env::{self, consts};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, io, thread};

#[derive(clap::Args)]
pub struct Args {
    /// Run only Python's tests, which include the examples in the manual
    #[arg(long)]
    python: bool,

    /// Arguments for pytest
    #[arg(last = true)]
    pytest: Vec<String>,
}

pub fn run(args: Args) -> Result<()> {
    // Building the tests with the rest gives each dependency one set of features, and so one build.
    let (built, venv) = thread::scope(|scope| {
        let venv = scope.spawn(Venv::for_tests);
        let targets = ["--lib", "--bins", "--tests", "--examples"];
        (complete(cargo("build").args(targets)), venv.join())
    });
    built?;
    let rust = match args.python {
        true => Ok(()),
        false => complete(cargo("test").arg("--no-fail-fast")),
    };
    let venv = venv.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    let python = venv.and_then(|venv| pytest(&venv, &args.pytest));
    if let (Err(_), Err(also)) = (&rust, &python) {
        eprintln!("error: {also:#}");
    }
    rust.and(python)
}

pub fn cargo(task: &str) -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.args([task, "--release", "--workspace"]);
    cargo.current_dir(crate::root());
    cargo
}

/// The tests that run again on the oldest JAX: all of JAX's but the slow fit.
const ON_OLDEST_JAX: [&str; 4] = [
    "crates/python/tests/test_jax.py",
    "crates/python/tests/test_jax_devices.py",
    "-k",
    "not example and not adaptive",
];

/// Runs pytest with the package importable and the program on the path. Given no arguments, it
/// then runs JAX's tests on the oldest JAX that the package declares.
fn pytest(venv: &Venv, arguments: &[String]) -> Result<()> {
    let site = assemble_package().context("cannot assemble the Python package")?;
    let inherited = env::var_os("PATH").unwrap_or_default();
    let first = [target()?.join("release"), venv.bin()];
    let path = env::join_paths(first.into_iter().chain(env::split_paths(&inherited)))?;
    let pytest = |sites: &[&Path]| -> Result<Command> {
        let mut pytest = Command::new(venv.python());
        pytest.args(["-m", "pytest"]).current_dir(crate::root());
        pytest
            .env("PYTHONPATH", env::join_paths(sites)?)
            .env("PATH", &path);
        Ok(pytest)
    };
    complete(pytest(&[&site])?.args(arguments))?;
    if !arguments.is_empty() {
        return Ok(());
    }
    let oldest = venv.overlay(&crate::root().join("crates/python/tests/oldest-jax.txt"))?;
    complete(pytest(&[&oldest, &site])?.args(ON_OLDEST_JAX))
}

/// Each Python package's name, and the directory that holds its source.
const PACKAGES: [(&str, &str); 2] = [
    ("besselrot", "crates/python/python"),
    ("besselrot_harness", "crates/harness/python"),
];

/// Lays the packages out in `target/python` as wheels have them. maturin would compile all again.
pub fn assemble_package() -> Result<PathBuf> {
    let site = target()?.join("python");
    for (name, home) in PACKAGES {
        let package = site.join(name);
        if package.exists() {
            fs::remove_dir_all(&package)?;
        }
        copy_files(&crate::root().join(home).join(name), &package)?;
        let library = format!("{}{name}_native{}", consts::DLL_PREFIX, consts::DLL_SUFFIX);
        let module = if cfg!(windows) {
            "_native.pyd"
        } else {
            "_native.abi3.so"
        };
        fs::copy(
            target()?.join("release").join(library),
            package.join(module),
        )?;
    }
    Ok(site)
}

fn copy_files(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        if entry.path().is_file() {
            fs::copy(entry.path(), to.join(entry.file_name()))?;
        }
    }
    Ok(())
}
