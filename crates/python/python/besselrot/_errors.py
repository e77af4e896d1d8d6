"""Exceptions and warnings.

Every public class gives `besselrot` as its module, so that no pickle names a private one.
"""


class InputError(ValueError):
    """An argument or a file is not valid, or the request is past a limit."""

    __module__ = "besselrot"


class DivergenceError(ValueError):
    """The integral has no finite value."""

    __module__ = "besselrot"


class ToleranceError(ValueError):
    """The tolerance cannot be met."""

    __module__ = "besselrot"


class TailWarning(UserWarning):
    """The result leans on what lies beyond the ends of the table."""

    __module__ = "besselrot"


class TableWarning(UserWarning):
    """The reader skipped rows of a file, or chose among its columns."""

    __module__ = "besselrot"
