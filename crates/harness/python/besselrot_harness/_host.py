"""The caller's side of a command: it shows the progress, and calls the user's function."""

from __future__ import annotations

import sys
import threading
import warnings
from collections.abc import Callable
from typing import TypeAlias

from . import _native
from ._case import Case
from ._function import Answer, Function

# Whether to show progress on standard error, or a function that takes each line of it.
Progress: TypeAlias = bool | Callable[[str], object]


class Host:
    """What the compiled half calls back. A command that measures runs inside `with host`."""

    def __init__(self, scheme: Function | str | None = None, progress: Progress = False) -> None:
        self.thread = threading.get_ident()
        self._function = scheme if isinstance(scheme, Function) else None
        self._progress = progress
        # The width of a line that the next will write over.
        self._shown = 0

    @property
    def exceptions(self) -> list[Exception]:
        """The first from each line of the function that raised one."""
        return [*self._function.exceptions.values()] if self._function else []

    def tell(self, line: str) -> None:
        if line.startswith("warning: "):
            warnings.warn(line.removeprefix("warning: "), RuntimeWarning, stacklevel=2)
        elif callable(self._progress):
            self._progress(line)
        elif self._progress and ("ipykernel" in sys.modules or sys.stderr.isatty()):
            print(f"\r{line:{self._shown}}", end="", file=sys.stderr, flush=True)
            self._shown = len(line)
        elif self._progress:
            print(line, file=sys.stderr, flush=True)

    def answer(self, problem: _native.Problem, settings: list[tuple[str, float]]) -> Answer:
        assert self._function is not None
        return self._function.answer(Case._of(problem), settings)

    def __enter__(self) -> Host:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._shown:
            print(file=sys.stderr, flush=True)
        # A function that has never worked has a bug, and no accuracy to speak of.
        is_plain = kind is None or issubclass(kind, ValueError)
        if is_plain and self._function and self.exceptions and not self._function.has_delivered:
            raise self.exceptions[0] from self.exceptions[0].__cause__
