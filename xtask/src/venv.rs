//! Python's virtual environments, kept under `target/`. `cargo xtask venv` makes that of the tests.

use anyhow::{Context, Result, ensure};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io};

/// Prints the directory that holds python, pytest, ruff and mypy.
pub fn run() -> Result<()> {
    println!("{}", Venv::for_tests()?.bin().display());
    Ok(())
}

/// A Python with what the Arb oracle needs, in an environment of its own.
pub fn python_with_arb() -> Result<PathBuf> {
    let venv = Venv::named("arb")?;
    venv.provide(&crate::root().join("reference/arb/requirements.txt"))?;
    Ok(venv.python())
}

/// Cargo's target directory, wherever it has been put: this program is two levels inside it.
pub fn target() -> Result<PathBuf> {
    let program = env::current_exe().context("cannot find the running program")?;
    let target = program.ancestors().nth(2);
    Ok(target.context("xtask must be run by cargo")?.into())
}

/// Runs the command to its end, and fails if it does.
pub fn complete(command: &mut Command) -> Result<()> {
    let words = [command.get_program()]
        .into_iter()
        .chain(command.get_args());
    let shown = words.collect::<Vec<_>>().join(OsStr::new(" "));
    let status = (command.status()).with_context(|| format!("cannot run `{}`", shown.display()))?;
    ensure!(status.success(), "`{}` failed ({status})", shown.display());
    Ok(())
}

/// The place of a virtual environment, which need not exist yet.
pub struct Venv(PathBuf);

impl Venv {
    pub fn named(name: &str) -> Result<Self> {
        Ok(Self(target()?.join(name)))
    }

    /// The environment of the tests and the checkers, ready for use.
    pub fn for_tests() -> Result<Self> {
        let venv = Self::named("venv")?;
        venv.provide(&crate::root().join("crates/python/tests/requirements.txt"))?;
        Ok(venv)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn bin(&self) -> PathBuf {
        self.0.join(if cfg!(windows) { "Scripts" } else { "bin" })
    }

    pub fn python(&self) -> PathBuf {
        self.bin()
            .join(format!("python{}", env::consts::EXE_SUFFIX))
    }

    /// `pip install`, to be given its packages. Standard output is left to the caller's result.
    pub fn install(&self) -> Command {
        let mut pip = Command::new(self.python());
        pip.args(["-m", "pip", "install", "--quiet"]);
        pip.arg("--disable-pip-version-check").stdout(io::stderr());
        pip
    }

    /// A directory with these packages and none of their dependencies. First on `PYTHONPATH`, they
    /// stand in for the environment's own.
    pub fn overlay(&self, requirements: &Path) -> Result<PathBuf> {
        let site = self.0.join("overlay");
        let (stamp, wanted) = (site.join("made-from"), fs::read(requirements)?);
        if !fs::read(&stamp).is_ok_and(|made| made == wanted) {
            let mut pip = self.install();
            pip.args(["--no-deps", "--no-compile", "--upgrade", "--target"])
                .arg(&site);
            complete(pip.arg("--requirement").arg(requirements))?;
            fs::write(stamp, wanted)?;
        }
        Ok(site)
    }

    /// Makes the environment afresh, unless it was made here from these same requirements.
    pub fn provide(&self, requirements: &Path) -> Result<()> {
        let wanted = fs::read_to_string(requirements)
            .with_context(|| format!("cannot read {}", requirements.display()))?;
        // Its scripts hold its path, so an environment that has been moved is broken.
        let (stamp, wanted) = (self.0.join("made-from"), format!("{:?}\n{wanted}", self.0));
        if self.python().exists() && fs::read_to_string(&stamp).is_ok_and(|made| made == wanted) {
            return Ok(());
        }
        eprintln!("making a Python environment in {}", self.0.display());
        let default = if cfg!(windows) { "python" } else { "python3" };
        let mut create = Command::new(env::var_os("PYTHON").unwrap_or(default.into()));
        create.args(["-m", "venv", "--clear"]).arg(&self.0);
        complete(create.stdin(Stdio::null()).stdout(io::stderr())).context(
            "this task needs Python 3.10 or later with its venv module; set PYTHON to choose one",
        )?;
        complete(self.install().arg("--requirement").arg(requirements))?;
        Ok(fs::write(stamp, wanted)?)
    }
}
