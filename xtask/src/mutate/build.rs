//! A copy of the workspace, built once with a sample of mutants in its engine.

use super::plant::{Mutant, Planted, switch};
use crate::venv::complete;
use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};
use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const TOOL_VERSION: &str = "27.1.0";
/// The engine's packages, and their sources.
const ENGINE: [(&str, &str); 2] = [
    ("besselrot", "crates/besselrot/src"),
    ("besselrot-kernels", "crates/kernels/src"),
];
/// The parts of them that compute no value.
const NOT_NUMERICAL: [&str; 6] = [
    "runtime/**",
    "pool/**",
    "control.rs",
    "explanation.rs",
    "table.rs",
    "warning.rs",
];

fn cargo() -> Command {
    Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
}

pub fn output(command: &mut Command) -> Result<String> {
    let done = command
        .current_dir(crate::root())
        .stderr(Stdio::inherit())
        .output();
    let done = done.with_context(|| format!("cannot run {:?}", command.get_program()))?;
    ensure!(done.status.success(), "{command:?} failed");
    Ok(String::from_utf8(done.stdout)?)
}

/// Every mutant that cargo-mutants finds in the functions of the engine's numerical code.
pub fn list(home: &Path) -> Result<Vec<Mutant>> {
    let tool = home.join(format!("tool/bin/cargo-mutants{EXE_SUFFIX}"));
    if !tool.exists() {
        eprintln!(
            "installing cargo-mutants {TOOL_VERSION} under {}",
            home.display()
        );
        let mut install = cargo();
        install.args([
            "install",
            "--locked",
            "--debug",
            "cargo-mutants",
            "--version",
            TOOL_VERSION,
        ]);
        complete(install.arg("--root").arg(home.join("tool")))?;
    }
    let mut list = Command::new(tool);
    list.args(["mutants", "--list", "--json", "--no-shuffle"]);
    for (package, source) in ENGINE {
        list.args(["--package", package]);
        list.args(NOT_NUMERICAL.map(|part| format!("--exclude={source}/{part}")));
    }
    list.arg("--exclude-re=fmt::(Debug|Display)");
    let mut mutants: Vec<Mutant> = serde_json::from_str(&output(&mut list)?)?;
    mutants.retain(|mutant| mutant.function.is_some());
    Ok(mutants)
}

/// Builds xtask with the first `count` of `mutants` that compile. Returns the program, and each
/// one's number.
pub fn build(home: &Path, mutants: &[Mutant], count: usize) -> Result<(PathBuf, Vec<usize>)> {
    let (tree, mut unviable) = (home.join("tree"), BTreeSet::new());
    loop {
        let viable = (0..mutants.len()).filter(|number| !unviable.contains(number));
        let numbers: Vec<usize> = viable.take(count).collect();
        let planted = plant(mutants, &numbers)?;
        let missing = |number: &&usize| !planted[&mutants[**number].file].holds(**number);
        let mut failed: Vec<usize> = numbers.iter().filter(missing).copied().collect();
        if failed.is_empty() {
            copy(&tree, &planted)?;
            eprintln!(
                "building with {} mutants; {} others do not compile",
                numbers.len(),
                unviable.len()
            );
            let mut build = cargo();
            build.args([
                "build",
                "--release",
                "--workspace",
                "--bin",
                "xtask",
                "--message-format=short",
            ]);
            let done = build
                .arg("--target-dir")
                .arg(home.join("target"))
                .current_dir(&tree)
                .output()?;
            if done.status.success() {
                return Ok((
                    home.join(format!("target/release/xtask{EXE_SUFFIX}")),
                    numbers,
                ));
            }
            let said = String::from_utf8_lossy(&done.stderr);
            failed = said
                .lines()
                .filter_map(|line| blamed(line, &planted))
                .flatten()
                .collect();
            ensure!(
                !failed.is_empty(),
                "the copy in {} does not build:\n{said}",
                tree.display()
            );
        }
        unviable.extend(failed);
    }
}

/// Builds the engine's tests in the copy. Returns each program, and the directory of its package.
pub fn tests(home: &Path) -> Result<Vec<(PathBuf, PathBuf)>> {
    #[derive(Deserialize)]
    struct Artifact {
        executable: PathBuf,
        manifest_path: PathBuf,
    }
    let mut build = cargo();
    build.args([
        "test",
        "--release",
        "--tests",
        "--no-run",
        "--message-format=json",
    ]);
    build.args(ENGINE.map(|(package, _)| format!("--package={package}")));
    build
        .arg("--manifest-path")
        .arg(home.join("tree/Cargo.toml"));
    let messages = output(build.arg("--target-dir").arg(home.join("target")))?;
    let built = messages
        .lines()
        .filter_map(|line| serde_json::from_str(line).ok());
    let test = |built: Artifact| (built.executable, built.manifest_path.with_file_name(""));
    let tests = Vec::from_iter(built.map(test));
    ensure!(!tests.is_empty(), "cargo built none of the engine's tests");
    Ok(tests)
}

fn plant(mutants: &[Mutant], numbers: &[usize]) -> Result<BTreeMap<String, Planted>> {
    let mut files: BTreeMap<&str, Vec<(usize, &Mutant)>> = BTreeMap::new();
    for (number, mutant) in numbers.iter().map(|number| (*number, &mutants[*number])) {
        files
            .entry(&mutant.file)
            .or_default()
            .push((number, mutant));
    }
    let planted = |(file, mutants): (&str, Vec<_>)| {
        let original = fs::read_to_string(crate::root().join(file))?;
        Ok((file.into(), Planted::new(&original, &mutants)))
    };
    files.into_iter().map(planted).collect()
}

/// The mutants behind a line of the form `FILE:LINE:COLUMN: error…`.
fn blamed(message: &str, planted: &BTreeMap<String, Planted>) -> Option<Vec<usize>> {
    let mut place = message.split_once(": error")?.0.split(':');
    let file = planted.get(&place.next()?.replace('\\', "/"))?;
    Some(file.blamed(place.next()?.parse().ok()?))
}

/// Writes only the files that differ, so that cargo rebuilds no more than it must.
fn copy(tree: &Path, planted: &BTreeMap<String, Planted>) -> Result<()> {
    let listing = [
        "ls-files",
        "-z",
        "--cached",
        "--others",
        "--exclude-standard",
    ];
    let files = output(Command::new("git").args(listing))?;
    for file in files
        .split('\0')
        .filter(|file| crate::root().join(file).is_file())
    {
        let mut bytes = match planted.get(file) {
            Some(planted) => planted.text.clone().into_bytes(),
            None => fs::read(crate::root().join(file))?,
        };
        if (ENGINE.iter()).any(|(_, source)| file == format!("{source}/lib.rs")) {
            bytes.extend(switch().bytes());
        }
        let path = tree.join(file);
        if !fs::read(&path).is_ok_and(|old| old == bytes) {
            fs::create_dir_all(path.parent().unwrap_or(tree))?;
            fs::write(&path, bytes).with_context(|| format!("cannot write {}", path.display()))?;
        }
    }
    Ok(())
}
