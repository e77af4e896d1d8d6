//! Where the gates' files are: in a directory, or built into the harness.

use super::{families::FAMILIES, family};
use crate::page::replace;
use anyhow::{Context, Result, bail};
use std::path::PathBuf;

pub const LIMITS: &str = "gates.toml";
pub const ORACLE: &str = "oracle.jsonl";
pub const WORK: &str = "work.toml";
pub const CERTIFIED: &str = "certified.jsonl";

#[derive(Debug)]
pub enum Files {
    Directory(PathBuf),
    /// Those of `reference/data`.
    BuiltIn,
}

impl Files {
    pub fn has(&self, file: &str) -> bool {
        match self {
            Self::Directory(directory) => directory.join(file).exists(),
            Self::BuiltIn => built_in(file).is_some(),
        }
    }

    pub fn read<T>(&self, file: &str, parse: fn(&str) -> Result<T>) -> Result<T> {
        let Self::Directory(directory) = self else {
            let parsed = built_in(file).context("there is none").and_then(parse);
            return parsed.with_context(|| format!("cannot read the built-in {file}"));
        };
        let path = directory.join(file);
        let parsed = std::fs::read_to_string(&path)
            .map_err(Into::into)
            .and_then(|text| parse(&text));
        parsed.with_context(|| format!("cannot read {}", path.display()))
    }

    pub fn write(&self, file: &str, text: &str) -> Result<()> {
        match self {
            Self::Directory(directory) => replace(&directory.join(file), text),
            Self::BuiltIn => bail!("the built-in gates can be refreshed only in a checkout"),
        }
    }
}

fn built_in(file: &str) -> Option<&'static str> {
    Some(match file {
        LIMITS => include_str!("../../../../reference/data/gates.toml"),
        ORACLE => include_str!("../../../../reference/data/oracle.jsonl"),
        WORK => include_str!("../../../../reference/data/work.toml"),
        CERTIFIED => include_str!("../../../../reference/data/certified.jsonl"),
        _ => {
            (FAMILIES
                .iter()
                .find(|(name, ..)| family::file(name) == file))?
            .2?
        }
    })
}
