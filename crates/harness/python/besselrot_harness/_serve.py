"""A function as a program, for `besselrot-harness score --command`."""

from __future__ import annotations

import json
import math
import os
import sys
import time
from collections.abc import Callable
from typing import Any

from . import _native
from ._case import Case
from ._errors import Declined
from ._function import Function


def serve(function: Callable[..., object]) -> None:
    """Answers the requests on standard input with `function(case, **parameters)`, until they end.

    Its parameters are the arguments whose default is a number. What it prints goes to standard
    error.
    """
    scheme = Function(function)
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w") as replies:
        os.dup2(2, 1)
        for line in filter(str.strip, sys.stdin):
            reply = _reply(scheme, line) | {"parameters": scheme.defaults, "keep_alive": True}
            print(json.dumps(reply, default=float), file=replies, flush=True)


def _reply(scheme: Function, line: str) -> dict[str, Any]:
    request = json.loads(line)
    if request.get("describe"):
        return {}
    try:
        case = Case._of(_native.Problem(line))
    except Declined as reason:
        return {"declined": str(reason)}
    began = time.perf_counter()
    answer = scheme.answer(case, request.get("parameters", {}).items())
    seconds = time.perf_counter() - began
    if isinstance(answer, tuple):
        return dict([answer])
    return {
        "values": [v if math.isfinite(v) else None for v in answer.tolist()],
        "seconds": seconds,
    }
