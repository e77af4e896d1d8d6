//! Names this build by a hash of all that decides a built-in scheme's results, so that results kept
//! by another are never used. The version alone would not tell one commit from the next.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

const SOURCES: [&str; 8] = [
    "src",
    "../besselrot/src",
    "../judge/src",
    "../kernels/src",
    "../problem/src",
    "../../reference/direct-rotation/src",
    "../../reference/mpfr/src",
    "../../reference/romberg/src",
];

fn main() -> std::io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for setting in ["TARGET", "PROFILE", "OPT_LEVEL", "CARGO_ENCODED_RUSTFLAGS"] {
        std::env::var(setting).ok().hash(&mut hasher);
    }
    for directory in SOURCES {
        println!("cargo::rerun-if-changed={directory}");
        add(directory.as_ref(), &mut hasher)?;
    }
    println!("cargo::rustc-env=BESSELROT_BUILD={:016x}", hasher.finish());
    Ok(())
}

fn add(path: &Path, hasher: &mut DefaultHasher) -> std::io::Result<()> {
    if path.is_dir() {
        let entries = path
            .read_dir()?
            .map(|entry| entry.map(|entry| entry.path()));
        let mut entries = entries.collect::<Result<Vec<_>, _>>()?;
        entries.sort();
        return entries.iter().try_for_each(|entry| add(entry, hasher));
    }
    if path.extension().is_some_and(|end| end == "rs") && path.is_file() {
        std::fs::read(path)?.hash(hasher);
    }
    Ok(())
}
