//! Imports between the harness's modules run one way.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// A module may import from those in earlier rows, and from none in its own.
const LAYERS: &[&[&str]] = &[
    &["parallel"],
    &["measure"],
    &["cases"],
    &["blocks"],
    &["schemes"],
    &["page"],
    &["study"],
    &[
        "gate", "score", "compare", "hunt", "truth", "certify", "report",
    ],
    &["program"],
];

fn layer(module: &str) -> Option<usize> {
    LAYERS.iter().position(|row| row.contains(&module))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    (text.split(|c: char| !c.is_alphanumeric() && c != '_')).filter(|word| !word.is_empty())
}

/// The first name of each path that follows `prefix`, in braces or not.
fn heads<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let mut found = Vec::new();
    for (at, _) in code.match_indices(prefix) {
        let rest = &code[at + prefix.len()..];
        let mut depth = 0;
        for (i, c) in rest.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            if i == 0 || (depth == 1 && c == ',') {
                let item = &rest[i..];
                let ends = item[c.len_utf8()..].trim_start().starts_with('}');
                found.extend(words(item).next().filter(|_| !ends));
            }
            if depth == 0 {
                break;
            }
        }
    }
    found
}

/// The module behind each name that the crate's root exports.
fn exports(root: &str) -> BTreeMap<&str, &str> {
    let mut homes = BTreeMap::new();
    for statement in root.split("pub use ").skip(1) {
        let mut names = words(statement.split(';').next().unwrap());
        let home = names.next().unwrap();
        homes.extend(names.map(|name| (name, home)));
    }
    homes
}

/// The modules that the file at `path`, below `src`, imports and may not.
fn forbidden(path: &Path, text: &str, root: &str) -> Vec<String> {
    let own = path.iter().next().unwrap().to_str().unwrap();
    let own = own.trim_end_matches(".rs");
    let rank = layer(own).unwrap_or_else(|| panic!("{own} is in no layer"));
    let code = text.lines().filter(|l| !l.trim_start().starts_with("//"));
    let code = code.collect::<Vec<_>>().join("\n");
    let depth = path.iter().count() - usize::from(path.ends_with("mod.rs"));
    let mut names = heads(&code, "crate::");
    let outside_tests = code.split("#[cfg(test)]").next().unwrap();
    names.extend(heads(outside_tests, &"super::".repeat(depth)));
    let homes = exports(root);
    (names.into_iter())
        .map(|name| homes.get(name).copied().unwrap_or(name))
        .filter(|home| *home != own && layer(home).is_some_and(|other| other >= rank))
        .map(|home| format!("{} imports {home}", path.display()))
        .collect()
}

fn files(directory: &Path) -> Vec<PathBuf> {
    let paths = directory.read_dir().unwrap().map(|e| e.unwrap().path());
    (paths.flat_map(|path| match path.is_dir() {
        true => files(&path),
        false => vec![path],
    }))
    .filter(|path| path.extension().is_some_and(|e| e == "rs") && !path.ends_with("lib.rs"))
    .collect()
}

const ROOT: &str = include_str!("../../src/lib.rs");

#[test]
fn a_module_imports_only_from_earlier_layers() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut faults = Vec::new();
    for path in files(&source) {
        let text = std::fs::read_to_string(&path).unwrap();
        faults.extend(forbidden(path.strip_prefix(&source).unwrap(), &text, ROOT));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn an_import_against_the_layers_is_seen_however_it_is_written() {
    for (path, text, home) in [
        ("score/card.rs", "use crate::report::Section;", "report"),
        ("score/mod.rs", "use super::gate::Suite;", "gate"),
        ("blocks/rule.rs", "use crate::{Run, PRECISE};", "study"),
        ("cases/mod.rs", "use crate::{Case, plot::{A, B}};", "page"),
        ("measure/case.rs", "crate::schemes::find(name)", "schemes"),
    ] {
        let found = forbidden(Path::new(path), text, ROOT);
        assert_eq!(found, [format!("{path} imports {home}")]);
    }
}

/// The root exports nothing for the crate alone, so this leaves a scheme only what is public.
#[test]
fn a_built_in_scheme_uses_only_what_an_outside_one_can() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let read = |path: &Path| std::fs::read_to_string(path).unwrap();
    for path in files(&source.join("blocks")) {
        assert!(!read(&path).contains("pub(crate)"), "{}", path.display());
    }
    let registry = read(&source.join("schemes/mod.rs"));
    let public = exports(ROOT);
    let mut schemes = 0;
    for path in files(&source.join("schemes")) {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        if registry.contains(&format!("Arc::new({stem}::"))
            || ["production", "romberg"].contains(&stem)
        {
            let text = read(&path);
            let open = |name: &&str| *name == "blocks" || public.contains_key(name);
            assert!(heads(&text, "crate::").iter().all(open), "{stem}");
            assert!(!text.contains("super::"), "{stem}");
            schemes += 1;
        }
    }
    assert!(schemes > 10);
}
