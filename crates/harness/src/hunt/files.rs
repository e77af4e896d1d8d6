//! The files that a hunt leaves: gate cases, ready to be appended to a `gates.toml`.

use anyhow::{Context, Result};
use std::fs;
use std::path::{Path, PathBuf};

/// The smallest problem with a wrong value.
pub const FOUND: &str = "found";
/// Doable problems that were refused.
pub const REFUSED: &str = "refused";

/// A directory that holds no findings but this hunt's.
pub struct Folder(PathBuf);

impl Folder {
    /// Makes the directory. An earlier `found.toml` becomes `found.1.toml`, or the next number free.
    pub fn open(directory: &Path) -> Result<Self> {
        let cannot = || format!("cannot write in {}", directory.display());
        fs::create_dir_all(directory).with_context(cannot)?;
        for stem in [FOUND, REFUSED] {
            let earlier = directory.join(format!("{stem}.toml"));
            let mut names = (1..).map(|number| directory.join(format!("{stem}.{number}.toml")));
            if earlier.exists()
                && let Some(free) = names.find(|name| !name.exists())
            {
                fs::rename(earlier, free).with_context(cannot)?;
            }
        }
        Ok(Self(directory.into()))
    }

    pub fn write(&self, stem: &str, cases: &[String]) -> Result<PathBuf> {
        let path = self.0.join(format!("{stem}.toml"));
        fs::write(&path, format!("\n{}", cases.join("\n")))
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(path)
    }
}
