"""A whole table of proved values: the low tail, Gauss panels, and the high tail."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from flint import arb, arb_mat, ctx

from . import high_tail
from .kernel import Kernel, within
from .low_tail import LowTail
from .panels import Panel, Product, octaves
from .request import Factor, Request, Unproved
from .weight import Stretch, Weight, weight

# No double but 0 is this small, so a ball within 2^−this needs no more digits.
FLOOR_BITS = 1100
# The first try allows for a value this many bits below the bound on its integrand's mass, and for
# so many more with each factor, since that bound does not fall with kr.
SPARE_BITS, BITS_PER_FACTOR = 32, 12
# The working precision's margin for the spline, large phases and long sums.
GUARD_BITS = 48
# A try that falls short asks for this many bits more than it lacked.
RETRY_BITS = 24
MOST_TRIES = 8
# The nodes of one matrix product. More would only take memory.
BATCH = 256
# The work allowed for one try, in microseconds of the estimate in `Attempt.afford`: 20 minutes.
BUDGET = 1.2e9


def prove(request: Request) -> list[arb]:
    """A ball for each value in C order, of a radius within the digits asked for."""
    wanted = math.ceil(request.digits * math.log2(10)) + 1
    bits = wanted + SPARE_BITS + BITS_PER_FACTOR * len(request.factors)
    for _ in range(MOST_TRIES):
        with ctx.workprec(_precision(request, bits)):
            values = Attempt(request, bits).values()
        lacking = max(_lacking(value, wanted, bits) for value in values)
        if lacking <= 0:
            return values
        bits += lacking + RETRY_BITS
    raise Unproved(f"a value's ball is still too wide after {MOST_TRIES} rises in precision")


def _lacking(value: arb, wanted: int, bits: int) -> int:
    """The bits by which a ball is too wide. Where its size is unknown, as many again."""
    if not value.is_finite():
        return bits
    if value.is_exact():
        return 0
    above_floor = math.ceil(max(_log2(value.rad()), -FLOOR_BITS)) + FLOOR_BITS
    return min(above_floor, bits if value.contains(0) else wanted - value.rel_accuracy_bits())


def _log2(size: arb) -> float:
    return float(size.upper().log()) / math.log(2)


def _precision(request: Request, bits: int) -> int:
    """`bits`, and what the expansions cancel: e^x in a power series; and in the waves of a tail
    that starts short of their turning point, their size and as much again."""
    kernels = [Kernel(factor, request.dimension, bits) for factor in request.factors]
    lost = max(kernel.start for kernel in kernels) / math.log(2)
    if request.high_tail and request.smooth == 0:
        start = _tail_start(request, kernels)
        for kernel, factor in zip(kernels, request.factors, strict=True):
            nearest = min((cell for cell in factor.cells if cell[1] > 0), default=(0.0, 0.0))
            lost += 2 * _log2(high_tail.waves(kernel, nearest, start).size + 1)
    return bits + GUARD_BITS + math.ceil(lost)


def _tail_start(request: Request, kernels: list[Kernel]) -> float:
    """The k from which every factor's wave holds. One with no remainder holds at any k."""
    starts = [request.k[-1]]
    for kernel, factor in zip(kernels, request.factors, strict=True):
        if not kernel.remainder.is_zero():
            starts += [1.01 * kernel.start / r for cell in factor.cells for r in cell if r > 0]
    if max(starts) == math.inf:
        raise Unproved("a radius is so small that its waves start beyond the range of doubles")
    return max(starts)


class Attempt:
    """The table with every truncation below 2^−bits of the integrand's mass."""

    def __init__(self, request: Request, bits: int) -> None:
        self.request, self.bits = request, bits
        made = {f: Kernel(f, request.dimension, bits) for f in set(request.factors)}
        self.kernels = [made[factor] for factor in request.factors]
        self.axes = list(zip(self.kernels, request.factors, strict=True))
        self.product = Product(self.kernels, [factor.reach for factor in request.factors])

    def values(self) -> list[arb]:
        """Each value's ball, in C order."""
        request, w = self.request, weight(self.request)
        cells = itertools.product(*([(k, cell) for cell in f.cells] for k, f in self.axes))
        live = [not any(cell[1] == 0 and k.lead > 0 for k, cell in each) for each in cells]
        if not any(live):
            return [arb(0)] * len(live)
        low = LowTail(w.low, max(f.reach for f in request.factors)) if w.low else None
        values = self._contract(self._panels(w, low.end if low else request.k[0]))
        if low:
            lead = sum(kernel.lead for kernel in self.kernels)
            series = itertools.product(*([low.series(k, c) for c in f.cells] for k, f in self.axes))
            for i, each in itertools.compress(enumerate(series), live):
                values[i] += low.integral(list(each), lead)
        if w.high and request.smooth == 0:
            high = high_tail.HighTail(w.high, _tail_start(request, self.kernels))
            waves = ([high_tail.waves(k, c, high.start) for c in f.cells] for k, f in self.axes)
            for i, factors in itertools.compress(enumerate(itertools.product(*waves)), live):
                values[i] += high.integral(list(factors))
        return [value if alive else arb(0) for value, alive in zip(values, live, strict=True)]

    def _panels(self, w: Weight, start: float) -> list[Panel]:
        """Panels from `start` to where the high tail is taken in closed form, or is negligible."""
        k = self.request.k
        empty = list(octaves(w.low, start, k[0])) if w.low else []
        for stretch, (lo, hi) in zip(w.between, itertools.pairwise(k), strict=True):
            empty += octaves(stretch, lo, hi)
        if w.high and self.request.smooth == 0:
            empty += octaves(w.high, k[-1], _tail_start(self.request, self.kernels))
        elif w.high:
            empty += self._smoothed_tail(w.high, self._mass(empty))
        allowed = self._mass(empty) * arb(2) ** -self.bits
        # Two nodes for each wave's period are too few, so this refuses only what would be refused.
        widths = (p.hi - p.lo for p in empty if p.hi > p.lo and self.product.error(p) > allowed)
        self.afford(sum(widths) * sum(factor.reach for factor in self.request.factors) / math.pi)
        panels, nodes = [], 0
        for each in empty:
            for panel in self.product.resolve(each, allowed, self.bits):
                panels.append(panel)
                nodes += panel.count + 1
                self.afford(nodes)
        return panels

    def _mass(self, panels: list[Panel]) -> arb:
        return sum((self.product.error(panel) for panel in panels), arb(0)).upper()

    def _smoothed_tail(self, law: Stretch, mass: arb) -> Iterator[Panel]:
        """Octaves, and then a panel of no width whose error is all that lies beyond them.

        Past K, k w falls at least as fast as the power of k with which it falls at K.
        """
        for panel in octaves(law, law.anchor, 2.0**1000):
            k = arb(panel.lo)
            steepness = 2 * law.damping * k * k - law.exponent[1] - 1
            rest = abs(law.values([k])[0]) * k / steepness
            if steepness > 0 and rest < mass * arb(2) ** -(self.bits + 1):
                yield replace(panel, hi=panel.lo, error=rest, size=None)
                return
            mass += self.product.error(panel)
            yield panel
        raise Unproved("the smoothing is too slight to end the tail within the range of doubles")

    def afford(self, nodes: float) -> None:
        """Refuses where so many nodes would take too long, by a rough model of Arb's times."""
        product = 0.06 * max(1.0, ctx.prec / 192) ** 1.5
        lengths = [len(factor.cells) for factor in self.request.factors]
        factors = sum(len(f.cells) * (100 + 3 * k.exact) for k, f in set(self.axes))
        each = product * (150 + factors + 8 * math.prod(lengths[:-1]) + math.prod(lengths) / 2)
        if nodes * each > BUDGET:
            raise Unproved(
                f"it would take over {BUDGET / 6e7:.0f} minutes, with {nodes:.1e} nodes or more at "
                f"{ctx.prec} bits. The time grows with the greatest k times r, the orders, the "
                "rows and the radii"
            )

    def _contract(self, panels: list[Panel]) -> list[arb]:
        """Σ weight × Π factors over the nodes, as matrix products. A panel's error is one more
        node, with a ball about 0 for its weight and their bounds for the factors."""
        lengths = [len(factor.cells) for factor in self.request.factors]
        total = arb_mat(math.prod(lengths[:-1]), lengths[-1])
        weights: list[arb] = []
        tables: dict[Factor, list[list[arb]]] = {}
        for panel in panels:
            nodes, shares = panel.nodes()
            weights += [*shares, within(panel.error)]
            for kernel, factor in set(self.axes):
                table = tables.setdefault(factor, [[] for _ in factor.cells])
                for row, more in zip(table, _rows(kernel, factor, panel, nodes), strict=True):
                    row += more
            if len(weights) >= BATCH or panel is panels[-1]:
                rows = [weights]
                for factor in self.request.factors[:-1]:
                    pairs = itertools.product(rows, tables[factor])
                    rows = [[a * b for a, b in zip(*pair, strict=True)] for pair in pairs]
                total += arb_mat(rows) * arb_mat(tables[self.request.factors[-1]]).transpose()
                weights, tables = [], {}
        return list(total.entries())


def _rows(kernel: Kernel, factor: Factor, panel: Panel, nodes: list[arb]) -> Iterator[list[arb]]:
    """For each cell, the factor at the nodes and then its bound. Bins share their edges."""
    edges: dict[float, list[arb]] = {}
    for cell in factor.cells:
        shares = kernel.shares(cell)
        for _, r in shares:
            if r not in edges:
                radius = arb(r)
                edges[r] = kernel.values([k * radius for k in nodes]) if nodes else []
        row = edges[cell[1]]
        if len(shares) == 2:
            (outer, _), (inner, lo) = shares
            row = [outer * a + inner * b for a, b in zip(row, edges[lo], strict=True)]
        yield [*row, panel.bound(kernel, cell[1])]
