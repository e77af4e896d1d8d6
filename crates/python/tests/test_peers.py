"""The peers solve the same problem as the package, so that timing them against it is fair."""

import json
import subprocess
import sys

import numpy as np
import pytest

from besselrot import integrate

R = np.array([0.0, 10.0, 20.0, 40.0])
WEIGHTING = dict(k_power=0.5, source_power=2, smooth=0.5)


def ask(root, script, k, p, ell, tails, tol):
    job = dict(k=k.tolist(), p=p.tolist(), ell=ell, r=[R.tolist()] * len(ell), tails=tails, tol=tol)
    command = [sys.executable, root / "benches/peers" / script]
    return json.loads(subprocess.check_output(command, input=json.dumps(job | WEIGHTING).encode()))


@pytest.mark.parametrize(
    ("script", "ell", "tol"),
    [
        ("numpy_quadrature.py", [2, 2], 1e-8),
        ("numpy_quadrature.py", [0, 1, 3], 1e-8),
        ("mcfit_peer.py", [0, 2], 1e-4),
    ],
)
def test_a_peer_agrees(root, camb, script, ell, tol):
    answer = ask(root, script, *camb, ell, "zero", tol)
    wanted = integrate(*camb, ell, R, tails="zero", tol=1e-10, **WEIGHTING).ravel()
    assert np.max(np.abs(answer["values"] - wanted)) < 10 * tol * np.max(np.abs(wanted))
    assert answer["seconds"] > 0


def test_a_peer_declines_what_it_cannot_do(root, camb):
    answer = ask(root, "numpy_quadrature.py", *camb, [0], "power-law", 1e-4)
    assert "zero tails" in answer["declined"]
