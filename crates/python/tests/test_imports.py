"""No two files of the workspace import each other, directly or round a circle.

A Rust module and the files beneath it are one thing to the rest of their crate, so circles are
looked for among the children of each module.
"""

import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
PATH = re.compile(r"\b(crate|(?:super::)*super)::((?:\w+::)*)(\{.*?\}\s*;|\w+)", re.DOTALL)


def code(path):
    text = path.read_text("utf-8").split("#[cfg(test)]\nmod tests {")[0]
    return re.sub(r"//.*", "", text)


def place(path, source):
    """The names of a file's module, from the crate's root."""
    names = path.relative_to(source).with_suffix("").parts
    return names[:-1] if names[-1] in ("mod", "lib", "main") else names


def heads(listing):
    """The first name of each item in braces, or the one name."""
    inner = listing.strip(" \n;").removeprefix("{").removesuffix("}")
    while (flat := re.sub(r"\{[^{}]*\}", "", inner)) != inner:
        inner = flat
    return re.findall(r"(?:^|,)\s*(\w+)", inner)


def rust_imports(source):
    """For each module, the siblings from which it or a file beneath it imports."""
    texts = {place(path, source): code(path) for path in source.rglob("*.rs")}
    homes = {
        (*module, name): (*module, child)
        for module, text in texts.items()
        for child, names in re.findall(r"\buse (\w+)::([^;]*);", text)
        if (*module, child) in texts
        for name in re.findall(r"\w+", names)
    }
    graph = {}
    for module, text in texts.items():
        for start, middle, last in PATH.findall(text) if "tests" not in module else []:
            base = () if start == "crate" else module[: -start.count("super")]
            for head in heads(last):
                named = (*base, *middle.split("::")[:-1], head)
                pairs = enumerate(zip(module, named, strict=False))
                depth = next((i for i, (own, other) in pairs if own != other), None)
                if depth is not None:
                    sibling = named[: depth + 1]
                    sibling = sibling if sibling in texts else homes.get(sibling)
                    if sibling not in (None, module[: depth + 1]):
                        graph.setdefault(module[: depth + 1], set()).add(sibling)
    return graph


def python_imports(package):
    statement = re.compile(rf"^from (?:\.|{package.name}\.)(\w+) import", re.MULTILINE)
    files = package.glob("*.py")
    return {path.stem: statement.findall(path.read_text("utf-8")) for path in files}


def folders(*patterns):
    found = [path for pattern in patterns for path in sorted(ROOT.glob(pattern))]
    return pytest.mark.parametrize("path", found, ids=lambda path: str(path.relative_to(ROOT)))


@folders("crates/*/src", "crates/*/*/src", "reference/*/src", "xtask/src", "benches/src")
def test_rust(path):
    graphlib.TopologicalSorter(rust_imports(path)).prepare()


@folders("crates/**/py.typed")
def test_python(path):
    graph = python_imports(path.parent)
    assert any(graph.values())
    graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize(
    "statement", ["use super::a::A;", "use crate::m::{Other, A};", "fn f() { super::A::new() }"]
)
def test_a_circle_is_seen_however_it_is_written(statement, tmp_path):
    (tmp_path / "m").mkdir()
    (tmp_path / "m/mod.rs").write_text("mod a;\nmod b;\npub use a::{A, C};")
    (tmp_path / "m/a.rs").write_text("use super::b::B;")
    (tmp_path / "m/b.rs").write_text(statement)
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(rust_imports(tmp_path)).prepare()
