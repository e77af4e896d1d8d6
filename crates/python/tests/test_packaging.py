"""What is published carries its README and licences."""


def test_every_published_crate_has_the_readme_and_both_licences(root):
    manifests = [*root.glob("crates/*/Cargo.toml"), *root.glob("reference/*/Cargo.toml")]
    published = [path for path in manifests if "publish = false" not in path.read_text("utf-8")]
    assert published
    for manifest in published:
        for name in ("README.md", "LICENSE-APACHE", "LICENSE-MIT"):
            assert manifest.with_name(name).read_bytes() == (root / name).read_bytes()


def test_the_oldest_jax_that_is_declared_is_the_one_that_is_tested(root):
    tested = (root / "crates/python/tests/oldest-jax.txt").read_text().split("jax==")[1].split()[0]
    assert f'"jax>={tested}"' in (root / "pyproject.toml").read_text()
