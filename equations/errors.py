"""The three kinds of failure, and the wording that they share."""

import difflib
import linecache
import re
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

from .source import file_label

_withheld: ContextVar[list[str] | None] = ContextVar("withheld", default=None)


def _is_users(frame: FrameType) -> bool:
    return not frame.f_globals.get("__name__", "").startswith(("heartlung.", "IPython.", "contextlib"))


def warn_user(message: str) -> None:
    """Warns from the line at which the user called this package, however deep the cause lies."""
    if (withheld := _withheld.get()) is not None:
        withheld.append(message)
        return
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    warnings.warn(message, stacklevel=next((at for at, frame in enumerate(frames, 1) if _is_users(frame)), 2))


@contextmanager
def warnings_withheld() -> Iterator[list[str]]:
    """Lists what `warn_user` is given in this thread, and shows none. `catch_warnings` acts on all threads."""
    token = _withheld.set(withheld := list[str]())
    try:
        yield withheld
    finally:
        _withheld.reset(token)


def gist_of(message: str) -> str:
    """Without its figures."""
    return re.sub(r" -?\d[-+.\de]*", "", message)


@contextmanager
def warning_once(said: set[str]) -> Iterator[None]:
    """Drops each warning that differs in nothing but its figures from one in `said`, and adds the others to that."""
    try:
        with warnings_withheld() as messages:
            yield
    finally:
        for message in messages:
            if (gist := gist_of(message)) not in said:
                said.add(gist)
                warn_user(message)


class _Explained(Exception):
    """A failure whose message says all that a traceback through this package would."""

    def _render_traceback_(self) -> list[str]:
        """What IPython shows: the user's own lines, then the message. `%debug` still has every frame."""
        lines = []
        for frame, line in traceback.walk_tb(self.__traceback__):
            if _is_users(frame):
                file = frame.f_code.co_filename
                lines.append(f"{file_label(file)}:{line}: {linecache.getline(file, line).strip()}")
        kind = next(each for each in type(self).__mro__ if _Explained in each.__bases__)
        return [*lines, f"{kind.__name__}: {self}", *getattr(self, "__notes__", ())]


class ModelError(_Explained):
    """The model itself is at fault: its equations, units, names or connections."""


class InputError(_Explained, ValueError):
    """A value, name or file given to a sound model is at fault."""


class SimulationError(_Explained, RuntimeError):
    """A solve failed. `result` holds what had been computed, or None if nothing had."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class DeclarationError(ModelError, InputError):
    """A bad value written into a model, which is both of the above."""


class MissingMember(ModelError, AttributeError):
    """A misspelt attribute; `hasattr` and `getattr` still work."""


class UnknownPath(InputError, KeyError):
    """A misspelt path; mappings still raise what Python expects of them."""

    __str__ = Exception.__str__


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence, with its leading space, that offers the nearest known names; empty if none is near."""
    if not isinstance(name, str):
        return f" A name is text, not of type {type(name).__name__}."
    wanted = name.lower()
    # The compiler's own names are in brackets.
    names = {each: each.lower() for each in known if not each.startswith("(")}
    near = [each for each, low in names.items() if low == wanted or low.endswith("." + wanted)]
    if not near and "." in wanted:
        # A step left out, as in load.p for load.inlet.p.
        owner, _, last = wanted.rpartition(".")
        within = [each for each, low in names.items() if low.startswith(f"{owner}.")]
        near = [each for each in within if names[each].endswith(f".{last}")]
    if not near:
        matches = difflib.get_close_matches(wanted, dict.fromkeys(names.values()), cutoff=0.5)
        near = [each for match in matches for each, low in names.items() if low == match]
    if near:
        return f" Did you mean {' or '.join(repr(each) for each in near[:3])}?"
    return f" The choices are {', '.join(names)}." if 0 < len(names) <= 12 else ""


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def listing(items: Iterable[object], most: int = 8, separator: str = ", ") -> str:
    """The first few items, and how many were left out."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        texts[most:] = [f"... and {len(texts) - most} more"]
    return separator.join(texts)
