"""Reads a request as JSON, and prints each value and bound in decimal, or why there are none."""

import json
import sys

from flint import arb, ctx

from .request import Factor, Request, Unproved
from .table import prove

# The digits printed beyond those proved, so that rounding them adds little to the bound.
EXTRA_DIGITS = 2


def decimal(value: arb, digits: int) -> dict[str, str]:
    """The ball's middle, and a bound on the distance of the whole ball from that text."""
    if value.is_zero():
        return {"value": "0", "bound": "0"}
    with ctx.workprec(8 * digits + 64):
        text = "0" if value.contains(0) else value.mid().str(digits, radius=False)
        # Two digits are within 5% of what they are rounded from.
        bound = ((value - arb(text)).abs_upper() * 1.06).mid()
        return {"value": text, "bound": bound.str(2, radius=False)}


def main() -> None:
    fields = json.load(sys.stdin)
    fields["factors"] = [
        Factor(each["order"], each["derivative"], tuple((lo, hi) for lo, hi in each["cells"]))
        for each in fields["factors"]
    ]
    request = Request(**fields)
    try:
        values = [decimal(value, request.digits + EXTRA_DIGITS) for value in prove(request)]
        json.dump({"proved": values}, sys.stdout)
    except Unproved as cause:
        json.dump({"unproved": str(cause)}, sys.stdout)


if __name__ == "__main__":
    main()
