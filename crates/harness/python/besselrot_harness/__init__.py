"""Scores a method for integrals of products of spherical Bessel functions.

A scheme is a function from a `Case` to its table of values. `score` says where it breaks down, why
and how fast it is; `sweep` varies its parameters; `hunt` searches for a problem that it gets wrong;
`write_gates` and `gate` hold it to its score. `tabulate` and `Product` are what schemes are built
from, and `truth` gives the right answer.

>>> def cut(case, k_min=0.001):
...     return tabulate(case, lambda product: product.assemble(product.transforms(k_min)))
>>> found = score(cut, family="unequal", quick=True, rank=False, progress=False)
>>> 1 < found.digits < 8, found.table["ell"][:3].tolist()
(True, [0, 1, 2])
"""

from ._blocks import Product, Rule, Terms, spherical_j, tabulate
from ._case import Case
from ._commands import compare, gate, hunt, schemes, score, sweep, truth, write_gates
from ._errors import Declined, Failed
from ._family import Family
from ._native import __version__
from ._pages import Comparison, Figure, Score, Sweep
from ._results import BuiltIn, Gates, Hunt, Truth
from ._serve import serve

__all__ = [
    "BuiltIn",
    "Case",
    "Comparison",
    "Declined",
    "Failed",
    "Family",
    "Figure",
    "Gates",
    "Hunt",
    "Product",
    "Rule",
    "Score",
    "Sweep",
    "Terms",
    "Truth",
    "__version__",
    "compare",
    "gate",
    "hunt",
    "schemes",
    "score",
    "serve",
    "spherical_j",
    "sweep",
    "tabulate",
    "truth",
    "write_gates",
]
