"""Writing a figure, so that neither an existing file nor the result is lost to it."""

from __future__ import annotations

import contextlib
import os
import stat

from ._errors import InputError, warn


def check_name(name: str) -> None:
    """Refuses, before the work, a name under which no figure could be written."""
    if os.path.splitext(name)[1].lower() not in (".png", ".svg"):
        raise InputError(f"the name of a plot must end in .png or .svg, but is {name}")
    if "\0" in name:
        raise InputError(f"cannot write {name!r}: the name holds a null character")
    target = os.path.realpath(name) if os.path.islink(name) else name
    directory = os.path.dirname(target) or "."
    if not os.path.isdir(directory):
        raise InputError(f"cannot write {name}: there is no directory {directory}")
    if os.path.isdir(target):
        raise InputError(f"cannot write {name}: Is a directory")
    needed = [directory] * (os.path.isfile(target) or not os.path.exists(target))
    if not all(os.access(path, os.W_OK) for path in [*needed, target] if os.path.exists(path)):
        raise InputError(f"cannot write {name}: Permission denied")


def save(name: str, image: bytes) -> None:
    """Replaces the file whole, or leaves it as it was and warns."""
    try:
        _replace(os.path.realpath(name), image)
    except OSError as cause:
        warn(f"cannot write {name}: {cause.strerror}; the plot was not saved", RuntimeWarning)


def _replace(target: str, image: bytes) -> None:
    mode = os.stat(target).st_mode if os.path.exists(target) else None
    if mode is not None and not stat.S_ISREG(mode):
        # A pipe or a device can be written to, but must not be replaced.
        with open(target, "wb") as stream:
            stream.write(image)
        return
    temporary = os.path.join(os.path.dirname(target), f".besselrot-{os.urandom(8).hex()}")
    try:
        with open(temporary, "xb") as file:
            file.write(image)
        if mode is not None:
            # Some file systems have no permissions to set.
            with contextlib.suppress(OSError):
                os.chmod(temporary, stat.S_IMODE(mode))
        os.replace(temporary, target)
    finally:
        with contextlib.suppress(OSError):
            os.remove(temporary)
