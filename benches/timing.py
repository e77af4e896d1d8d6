"""The timing loop of the benchmarks in Python."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

Input = TypeVar("Input")
Output = TypeVar("Output")


@dataclass(frozen=True)
class Effort:
    """From `least` to `most` calls, as many as fit in `seconds`."""

    least: int
    most: int
    seconds: float
    clock: Callable[[], float] = time.perf_counter

    def times(
        self, call: Callable[[Input], Output], draw: Callable[[], Input]
    ) -> tuple[Output, list[float]]:
        """The last result and the seconds of each call, whose input is drawn off the clock."""
        times: list[float] = []
        while True:
            given = draw()
            began = self.clock()
            result = call(given)
            times.append(self.clock() - began)
            if len(times) >= (self.most if sum(times) < self.seconds else self.least):
                return result, times
            del result
