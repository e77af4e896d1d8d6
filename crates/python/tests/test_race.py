"""The race writes its table, and its peers compute what the package does."""

import csv
import os
import subprocess
import sys

CASES = ["smoothed", "covariance", "covariance-poles", "multipoles", "poles"]


def test_each_kind_of_peer_agrees_cold_and_warm(root, tmp_path, monkeypatch):
    out = tmp_path / "race.csv"
    only = [f"--only={case}" for case in CASES]
    script = root / "benches/race/race.py"
    monkeypatch.setenv("PYTHONPATH", str(root / "benches"), prepend=os.pathsep)
    subprocess.run([sys.executable, script, "--quick", f"--out={out}", *only], check=True)
    rows = list(csv.DictReader(out.read_text("utf-8").splitlines()))
    assert [(row["case"], row["call"]) for row in rows] == [
        (case, call) for case in CASES for call in ("cold", "warm")
    ]
    for row in rows:
        assert 0 < float(row["difference"]) <= 2 * float(row["tol"])
        assert float(row["seconds"]) > 0 and float(row["peer_seconds"]) > 0 and row["peer"]
