"""The program `besselrot-harness`."""

import signal
import sys

from . import _native


def main() -> None:
    """Runs the command line, and exits with its status."""
    # Python's own handler would wait for the compiled half to return.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.run_program(["besselrot-harness", *sys.argv[1:]], sys.executable))


if __name__ == "__main__":
    main()
