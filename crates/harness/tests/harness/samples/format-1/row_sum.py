"""A worked scheme: rotation, summed on the table's own rows, less what they cannot resolve."""

import cmath
import json
import math
import sys
import time
from functools import cache

case = json.load(sys.stdin)
if len(case["ell"]) != 2 or case["tails"] != "zero":
    print(json.dumps({"declined": "it takes two factors and zero tails"}))
    sys.exit()

began = time.perf_counter()
ks = case["k"]
rows = []  # (k, dk, w dk), by the trapezoid rule in ln k
for i, (k, p) in enumerate(zip(ks, case["p"], strict=True)):
    dk = k * math.log(ks[min(i + 1, len(ks) - 1)] / ks[max(i - 1, 0)]) / 2
    source = (p * math.exp(-((k * case["smooth"]) ** 2))) ** case["source_power"]
    rows.append((k, dk, dk * k ** (2 + case["k_power"]) * source / (2 * math.pi**2)))


@cache
def series(ell: int, r: float) -> dict[int, complex]:
    """For each q, the c in j(kr) = Re[exp(ikr) sum of c / k^q]."""
    if r == 0:
        return {0: 1} if ell == 0 else {}
    sizes = (math.comb(ell + m, m) * math.perm(ell, m) / 2**m for m in range(ell + 1))
    return {m + 1: 1j ** (m - ell - 1) * b / r ** (m + 1) for m, b in enumerate(sizes)}


@cache
def wave(u: float) -> list[tuple[float, complex]]:
    """(k, w dk exp(iku)), faded out where a step is near half a period."""
    return [(k, w * cmath.exp(1j * k * u - (u * dk / 3) ** 8)) for k, dk, w in rows]


@cache
def transform(q: int, u: float) -> complex:
    return sum(term / k**q for k, term in wave(u))


def value(a: float, b: float) -> float:
    total = 0j
    for m, c in series(case["ell"][0], a).items():
        for n, d in series(case["ell"][1], b).items():
            total += c * d * transform(m + n, a + b)
            total += c * d.conjugate() * transform(m + n, a - b)
    return total.real / 2


values = [value(a, b) for a in case["r"][0] for b in case["r"][1]]
print(json.dumps({"values": values, "seconds": time.perf_counter() - began}))
