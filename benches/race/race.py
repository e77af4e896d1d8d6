"""Times the Python package beside a peer on SciPy, in one run, at equal accuracy.

Cold is a whole call. Warm is a sampler's call: a new spectrum on a kept plan, against the peer with
its tables kept. `cargo xtask race` builds the package and runs this.
"""

import argparse
import csv
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields
from pathlib import Path

import numpy as np
from contests import CONTESTS, Call, Contest
from timing import Effort

# BLAS leaves its threads spinning for about this long, which would slow whoever runs next.
REST_SECONDS = 0.3

FULL, QUICK = Effort(3, 60, 2.0), Effort(1, 20, 0.3)


@dataclass(frozen=True)
class Row:
    """A line of race.csv. Later releases only add columns, at the end."""

    case: str
    call: str
    peer: str
    peer_seconds: float
    seconds: float
    difference: float
    tol: float
    what: str
    machine: str


def typical(call: Call, contest: Contest, effort: Effort) -> float:
    """The median time of a call, each on a spectrum not seen before."""
    times = effort.times(call, contest.draw)[1]
    time.sleep(REST_SECONDS)
    return float(np.median(times))


def race(name: str, effort: Effort, machine: str) -> Iterator[Row]:
    what, make = CONTESTS[name]
    contest = make()
    peer, p = contest.warm_peer(), contest.draw()
    wanted = peer(p)
    scale = contest.scale(p, wanted)
    calls: list[tuple[str, Call, Call]] = [
        ("cold", contest.cold, lambda p: contest.peer()(p)),
        ("warm", contest.plan(), peer),
    ]
    for call, ours, theirs in calls:
        difference = float(np.max(np.abs(ours(p) - wanted) / scale))
        times = typical(theirs, contest, effort), typical(ours, contest, effort)
        peer_seconds, seconds, difference = (float(f"{x:.3e}") for x in (*times, difference))
        peer_name, tol = contest.peer_name, contest.tol
        yield Row(name, call, peer_name, peer_seconds, seconds, difference, tol, what, machine)


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask race", description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--machine", default="")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--only", action="append", choices=list(CONTESTS))
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = []
    for name in args.only or CONTESTS:
        for row in race(name, QUICK if args.quick else FULL, args.machine):
            rows.append(row)
            print(
                f"{row.case:<17}{row.call} {row.seconds * 1e3:9.3f} ms against "
                f"{row.peer_seconds * 1e3:9.3f} ms for {row.peer:<10} "
                f"{row.peer_seconds / row.seconds:7.1f}×, difference {row.difference:.0e}",
                flush=True,
            )
    with args.out.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([[field.name for field in fields(Row)], *map(astuple, rows)])
    # Each side may be out by the tolerance. NaN fails too.
    apart = [f"{row.case} {row.call}" for row in rows if not row.difference <= 2 * row.tol]
    if apart:
        sys.exit(f"the two sides differ by more than twice the tolerance in: {', '.join(apart)}")


if __name__ == "__main__":
    main()
