"""What is published carries its licences, and a README that reads whole away from the checkout."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
CRATES = [
    manifest.parent
    for manifest in sorted(
        [*ROOT.glob("crates/*/Cargo.toml"), *ROOT.glob("reference/*/Cargo.toml")]
    )
    if "publish = false" not in manifest.read_text("utf-8")
]
PROJECTS = [ROOT / "pyproject.toml", *ROOT.glob("crates/*/*/pyproject.toml")]


def readme(project):
    return project.parent / re.search(r'^readme = "(.*)"', project.read_text("utf-8"), re.M)[1]


@pytest.mark.parametrize("crate", CRATES, ids=lambda crate: crate.name)
@pytest.mark.parametrize("name", ["LICENSE-APACHE", "LICENSE-MIT"])
def test_a_published_crate_has_the_licence(crate, name):
    assert (crate / name).read_bytes() == (ROOT / name).read_bytes()


@pytest.mark.parametrize(
    "page",
    [*(crate / "README.md" for crate in CRATES), *map(readme, PROJECTS)],
    ids=lambda page: page.parent.name,
)
def test_the_page_on_a_registry_has_no_link_into_the_checkout(page):
    links = re.findall(r"\]\((.*?)\)", page.read_text("utf-8"))
    assert [link for link in links if not link.startswith("https://")] == []


def test_the_oldest_jax_that_is_declared_is_the_one_that_is_tested(root):
    tested = (root / "crates/python/tests/oldest-jax.txt").read_text().split("jax==")[1].split()[0]
    assert f'"jax>={tested}"' in (root / "pyproject.toml").read_text()
