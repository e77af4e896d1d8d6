"""The ways in which a scheme gives no values."""


class Declined(Exception):
    """Raise it for a case that the scheme is not meant for. That is not a breakdown."""

    __module__ = "besselrot_harness"


class Failed(ValueError):
    """The scheme, or a building block, tried and could not. The score gives the message."""

    __module__ = "besselrot_harness"


class OutOfTime(BaseException):
    """Raised inside a function whose time is up. `except Exception` does not hold it back."""
