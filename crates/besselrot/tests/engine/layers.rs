//! The engine's imports run one way.

use std::fs;
use std::path::Path;

/// Each module may name only those before it.
const LAYERS: &[&str] = &[
    "runtime",
    "prices",
    "grid",
    "factors",
    "request",
    "warning",
    "fallbacks",
    "profile",
    "job",
    "accuracy",
    "quadrature",
    "direct",
    "rotation",
    "planner",
    "output",
    "explanation",
    "table",
    "schedule",
    "review",
    "execute",
    "matrix",
    "plan",
];

/// The first name of each path from the crate's root, outside comments.
fn imports(text: &str) -> Vec<String> {
    let lines = text.lines().filter(|line| !line.trim().starts_with("//"));
    let code = lines.collect::<String>();
    let name = |path: &str| -> String {
        let path = path.trim();
        path.chars()
            .take_while(|c| c.is_alphanumeric() || *c == '_')
            .collect()
    };
    let paths = code.split("crate::").skip(1);
    paths
        .flat_map(|path| match path.strip_prefix('{') {
            Some(list) => list
                .split('}')
                .next()
                .unwrap()
                .split(',')
                .map(name)
                .collect(),
            None => vec![name(path)],
        })
        .filter(|name| !name.is_empty())
        .collect()
}

fn check(path: &Path, layer: usize) {
    if path.is_dir() {
        return fs::read_dir(path)
            .unwrap()
            .for_each(|entry| check(&entry.unwrap().path(), layer));
    }
    for name in imports(&fs::read_to_string(path).unwrap()) {
        assert!(
            LAYERS[..=layer].contains(&&*name),
            "{} imports {name}",
            path.display()
        );
    }
}

#[test]
fn no_import_runs_backwards() {
    let found = imports("use crate::{plan, job::Job};\n// crate::x\nuse crate::grid::Axis;");
    assert_eq!(found, ["plan", "job", "grid"]);
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if name != "lib" {
            let layer = LAYERS.iter().position(|layer| *layer == name);
            check(
                &path,
                layer.unwrap_or_else(|| panic!("{name} is in no layer")),
            );
        }
    }
}
