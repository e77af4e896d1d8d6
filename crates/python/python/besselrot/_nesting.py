"""Tracers, and values that are nested as they are."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from ._errors import InputError
from ._term import Term

Tracers: TypeAlias = Iterable[Term | Iterable[Term]]
# The same in lists.
Nest: TypeAlias = list[Term | list[Term]]
# An entry for each term, nested as the tracers are.
Values: TypeAlias = Sequence[Any]


def terms_of(tracer: Term | list[Term]) -> list[Term]:
    """A tracer's terms, however it was given."""
    return [tracer] if isinstance(tracer, Term) else tracer


def entries(name: str, tracers: Nest, values: Values) -> Iterator[tuple[str, Term, Any]]:
    """Each term in turn, with the name and the value of its entry."""
    for a, (given, own) in enumerate(_paired(name, tracers, values)):
        if isinstance(given, Term):
            yield f"{name}[{a}]", given, own
        else:
            for t, (term, entry) in enumerate(_paired(f"{name}[{a}]", given, own)):
                yield f"{name}[{a}][{t}]", term, entry


def nested(tracers: Nest, flat: Iterable[Any]) -> list[Any]:
    """An entry for each term in turn, nested."""
    rest = iter(flat)
    return [next(rest) if isinstance(own, Term) else [next(rest) for _ in own] for own in tracers]


def _listed(value: object) -> list[Any] | None:
    try:
        return list(value) if isinstance(value, Iterable) else None
    except TypeError:
        return None


def _paired(name: str, model: Sequence[Any], values: object) -> list[tuple[Any, Any]]:
    items = _listed(values)
    if items is None or len(items) != len(model):
        raise InputError(
            f"{name} must be a list of {len(model)}, nested as the tracers are, not "
            f"{reprlib.repr(values)}"
        )
    return list(zip(model, items, strict=True))


def as_lists(tracers: object) -> Nest:
    """The tracers, as lists."""
    items = _listed(tracers)
    if items is None:
        raise InputError(f"tracers must be a list of lists of Terms, not {reprlib.repr(tracers)}")
    checked: Nest = []
    for a, tracer in enumerate(items):
        terms = _listed(tracer)
        if terms is not None and all(isinstance(term, Term) for term in terms):
            checked.append(terms)
        elif isinstance(tracer, Term):
            checked.append(tracer)
        else:
            raise InputError(f"tracers[{a}] must be a list of Terms, not {reprlib.repr(tracer)}")
    return checked
