//! What the commands take from where they are run.

use crate::Scheme;
use anyhow::Result;
use std::path::PathBuf;
use std::sync::Arc;

type Provide<T> = Box<dyn Fn() -> Result<T>>;

/// By default there is no checkout: results go under the current directory, the gates are those
/// built in, and Arb is run by `python3`.
pub struct Surroundings {
    pub(super) checkout: Option<PathBuf>,
    pub(super) target: PathBuf,
    pub(super) python: Provide<PathBuf>,
    pub(super) peers: Provide<Vec<Arc<dyn Scheme>>>,
}

impl Default for Surroundings {
    fn default() -> Self {
        Self {
            checkout: None,
            target: "target".into(),
            python: Box::new(|| Ok("python3".into())),
            peers: Box::new(|| Ok(Vec::new())),
        }
    }
}

impl Surroundings {
    /// The same in the checkout at `root`, whose gates are run and whose report is replaced.
    /// `target` is Cargo's directory.
    pub fn in_checkout(self, root: PathBuf, target: PathBuf) -> Self {
        let checkout = Some(root);
        Self {
            checkout,
            target,
            ..self
        }
    }

    /// The same with a Python that has python-flint, asked for only when it is needed.
    pub fn with_python(self, python: impl Fn() -> Result<PathBuf> + 'static) -> Self {
        let python = Box::new(python);
        Self { python, ..self }
    }

    /// The same with other people's methods for the report to measure.
    pub fn with_peers(self, peers: impl Fn() -> Result<Vec<Arc<dyn Scheme>>> + 'static) -> Self {
        let peers = Box::new(peers);
        Self { peers, ..self }
    }
}
