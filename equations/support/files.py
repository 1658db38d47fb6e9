"""Writing files so that a failure damages nothing, and text stays text."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from .termination import heeding_sigterm


@contextmanager
def atomic_write(target: Path, suffix: str) -> Iterator[Path]:
    """An empty, private file beside `target`, which takes its place once it is written, or else is removed."""
    with heeding_sigterm():
        descriptor, name = tempfile.mkstemp(dir=target.parent, prefix=f".{target.stem[:100]}.", suffix=suffix)
        os.close(descriptor)
        try:
            yield Path(name)
            with open(name, "r+b") as file:
                # A full disk, or a power cut, may only show once the data is really written.
                os.fsync(file.fileno())
            os.replace(name, target)
        finally:
            with suppress(OSError):
                os.unlink(name)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """`atomic_write` for a file that the user names. It has the usual permissions, and a failure is an InputError."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    try:
        if target.exists() and not target.is_file():
            raise OSError(0, "it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(0, "it is read-only")
        with atomic_write(target, target.suffix) as partial:
            # Made anew by its writer, it is no longer private.
            partial.unlink()
            yield partial
            if target.exists():
                shutil.copymode(target, partial)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from None


def spreadsheet_text(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula; an apostrophe marks it as text."""
    is_risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if is_risky else text
