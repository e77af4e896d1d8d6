//! `cargo xtask race`: the Python package timed beside peers on SciPy.

use crate::test::{assemble_package, cargo};
use crate::venv::{Venv, complete};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::process::Command;

#[derive(clap::Args)]
pub struct Args {
    /// Fewer repeats
    #[arg(long)]
    quick: bool,

    /// Only these cases
    #[arg(long, value_name = "CASE", value_delimiter = ',')]
    only: Vec<String>,

    /// Where to write race.csv [default: reports/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let out = args.out.unwrap_or_else(|| crate::root().join("reports"));
    let only = args.only.iter().map(|case| format!("--only={case}"));
    race(&out, only.chain(args.quick.then(|| "--quick".into())))
}

/// Builds the package, and writes `race.csv` into `directory`.
pub fn race(directory: &Path, options: impl IntoIterator<Item = String>) -> Result<()> {
    std::fs::create_dir_all(directory)
        .with_context(|| format!("cannot write in {}", directory.display()))?;
    let (mut python, file) = (benchmark("race/race.py")?, directory.join("race.csv"));
    python.args(options).arg("--out").arg(&file);
    python.arg("--machine").arg(besselrot_harness::machine());
    complete(&mut python)?;
    eprintln!("wrote {}", file.display());
    Ok(())
}

/// Builds the package, and gives the command that runs this script of `benches` with the peers.
pub fn benchmark(script: &str) -> Result<Command> {
    let venv = Venv::named("race")?;
    venv.provide(&crate::root().join("benches/peers/requirements.txt"))?;
    complete(cargo("build").arg("--lib"))?;
    let mut python = Command::new(venv.python());
    python.arg(crate::root().join("benches").join(script));
    let paths = [assemble_package()?, crate::root().join("benches")];
    python
        .env("PYTHONPATH", std::env::join_paths(paths)?)
        .env("PYTHONUTF8", "1");
    // These would hold the peers' BLAS to kernels for an older processor.
    python
        .env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE");
    Ok(python)
}
