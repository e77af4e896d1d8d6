//! `cargo xtask peers`: installs other people's methods, which the report then measures.

use crate::venv::Venv;
use anyhow::Result;
use besselrot_harness::{Scheme, schemes};
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

/// A `--command` program.
pub struct Peer {
    pub name: String,
    pub command: Vec<String>,
}

struct Recipe {
    name: &'static str,
    /// In `benches/peers`.
    script: &'static str,
    /// What pip installs for it.
    requirement: &'static str,
    /// What it needs that pip cannot install.
    needs: &'static str,
}

const RECIPES: [Recipe; 3] = [
    Recipe {
        name: "numpy",
        script: "numpy_quadrature.py",
        requirement: "numpy",
        needs: "NumPy and SciPy",
    },
    Recipe {
        name: "mcfit",
        script: "mcfit_peer.py",
        requirement: "mcfit==0.0.22",
        needs: "NumPy, SciPy and mpmath",
    },
    Recipe {
        name: "pylevin",
        script: "pylevin_peer.py",
        requirement: "pylevin==1.1.0",
        needs: "a C++ compiler, GSL and Boost (on Debian: g++ libgsl-dev libboost-dev)",
    },
];

const ENVIRONMENT: &str = "peers";

fn directory() -> PathBuf {
    crate::root().join("benches/peers")
}

pub fn run() -> Result<()> {
    let venv = Venv::named(ENVIRONMENT)?;
    venv.provide(&directory().join("requirements.txt"))?;
    for recipe in &RECIPES {
        eprintln!("installing {}", recipe.name);
        let mut install = venv.install();
        let mut import = Command::new(venv.python());
        let module = recipe.script.trim_end_matches(".py");
        import.args(["-c", &format!("import {module}")]);
        let mut outcome = install.arg(recipe.requirement).output()?;
        if outcome.status.success() {
            outcome = import.current_dir(directory()).output()?;
        }
        let (mark, log) = (recipe.mark(&venv), recipe.mark(&venv).with_extension("log"));
        if outcome.status.success() {
            fs::write(mark, "")?;
        } else {
            if mark.exists() {
                fs::remove_file(mark)?;
            }
            fs::write(&log, outcome.stderr)?;
            let (name, needs, log) = (recipe.name, recipe.needs, log.display());
            println!("{name}: skipped, since it would not install. It needs {needs}; see {log}");
        }
    }
    println!("\n`cargo xtask report` now measures these, and `score --command` takes them:");
    for Peer { name, command } in installed() {
        println!("  {name:<8} {}", command.join(" "));
    }
    Ok(())
}

/// The peers that [`run`] has made ready. It installs nothing.
pub fn installed() -> Vec<Peer> {
    let Ok(venv) = Venv::named(ENVIRONMENT) else {
        return Vec::new();
    };
    let is_ready = |recipe: &&Recipe| recipe.mark(&venv).exists() && venv.python().exists();
    let peer = |recipe: &Recipe| Peer {
        name: recipe.name.into(),
        command: [venv.python(), directory().join(recipe.script)]
            .map(|path| path.display().to_string())
            .into(),
    };
    RECIPES.iter().filter(is_ready).map(peer).collect()
}

impl Recipe {
    /// A file that exists if the peer is ready.
    fn mark(&self, venv: &Venv) -> PathBuf {
        venv.path().join(format!("{}.ready", self.name))
    }
}

/// Those that are installed, as schemes.
pub fn schemes() -> anyhow::Result<Vec<Arc<dyn Scheme>>> {
    let scheme = |peer: Peer| Ok(Arc::new(schemes::Command::new(&peer.name, peer.command)?) as _);
    installed().into_iter().map(scheme).collect()
}
