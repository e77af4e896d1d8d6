//! The built-in schemes' results, kept from one score to the next, which they would otherwise take
//! most of. There is a file for each build, machine and family.

use super::standing::{Attempt, Trial};
use crate::measure::machine::machine;
use crate::page::replace;
use anyhow::{Context, Result};
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

const BUILD: &str = concat!(env!("CARGO_PKG_VERSION"), "-", env!("BESSELROT_BUILD"));

/// What each scheme did in one family.
pub(crate) type Results = BTreeMap<String, Vec<Attempt>>;

/// Where results are kept.
pub(crate) struct Kept {
    pub directory: PathBuf,
    /// Whether those that are there are to be measured again.
    fresh: bool,
}

impl Kept {
    /// In `directory`, or else in the user's cache. None if the user has no home.
    pub fn new(directory: Option<&Path>, fresh: bool) -> Option<Self> {
        let named = std::env::var_os("XDG_CACHE_HOME").filter(|name| !name.is_empty());
        let cache = named
            .map(PathBuf::from)
            .or_else(|| Some(std::env::home_dir()?.join(".cache")));
        let directory = directory
            .map(Path::to_owned)
            .or_else(|| Some(cache?.join("besselrot")))?;
        Some(Self { directory, fresh })
    }

    /// The file of the family of this blank trial, when it is climbed under these rules.
    pub fn file(&self, blank: &Trial, rules: impl Hash) -> Result<PathBuf> {
        let mut hasher = DefaultHasher::new();
        (machine(), toml::to_string(blank)?, rules).hash(&mut hasher);
        let name = format!("{:016x}.toml", hasher.finish());
        Ok(self.directory.join(BUILD).join(name))
    }

    /// A file that is missing or damaged holds none.
    pub fn read(&self, file: &Path) -> Results {
        let text = std::fs::read_to_string(file).ok().filter(|_| !self.fresh);
        text.and_then(|text| toml::from_str(&text).ok())
            .unwrap_or_default()
    }

    pub fn write(&self, file: &Path, results: &Results) -> Result<()> {
        let folder = self.directory.join(BUILD);
        std::fs::create_dir_all(&folder)
            .with_context(|| format!("cannot make {}", folder.display()))?;
        replace(file, &toml::to_string(results)?)
    }
}
