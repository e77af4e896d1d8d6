"""The timing loop of the benchmarks in Python."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

Input, Output = TypeVar("Input"), TypeVar("Output")


@dataclass(frozen=True)
class Effort:
    """From `least` to `most` calls, as many as fit in `seconds`."""

    least: int
    most: int
    seconds: float

    def times(
        self, call: Callable[[Input], Output], draw: Callable[[], Input]
    ) -> tuple[Output, list[float]]:
        """The last result and the seconds of each call, whose input is drawn off the clock."""
        times: list[float] = []
        while True:
            given = draw()
            began = time.perf_counter()
            result = call(given)
            times.append(time.perf_counter() - began)
            if len(times) >= (self.most if sum(times) < self.seconds else self.least):
                return result, times
            del result
