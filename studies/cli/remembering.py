"""Keeps what a command has built in the cache, so that the next command neither builds it nor imports SymPy.

Only commands do this. A process that lives long may have imported code that is no longer what its files hold.
"""

import contextlib
import hashlib
import io
import os
import pickle
import sys
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from ...compiler.model import Model, already_sorted
from ...compiler.numeric.cache import recall, remember

T = TypeVar("T")

#: All the code and tables that can decide what is built, from the folder that holds the four layers.
_OWN = ("equations", "components", "compiler", "studies/cli", "studies/svzerod")
_LIBRARIES = ("casadi", "numpy", "pandas", "pint", "scipy", "sympy")


def remembered(identity: Callable[[], str | None], make: Callable[[], T]) -> T:
    """What `make` returns, with the warnings that it gives. Both must follow from `identity`, unless that is None."""

    def key() -> str | None:
        return (own := identity()) and f"{_installation()}\n{own}"

    if not (before := key()):
        return make()
    if content := recall(before):
        made, said = pickle.loads(content)
        for message in said:
            warnings.warn(message, stacklevel=2)
        return made  # type: ignore[no-any-return]
    said, show = [], warnings.showwarning

    def note(message: Warning | str, *details: Any, **more: Any) -> None:
        said.append(str(message))
        show(message, *details, **more)

    with warnings.catch_warnings():
        warnings.showwarning = note
        made = make()
    # A file may have been saved meanwhile; and a very long chain of formulas is too deep to pickle.
    with contextlib.suppress(RecursionError):
        if key() == before:
            _Pickler(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump((made, said))
            remember(before, stream.getvalue())
    return made


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        """A Model's own pickle is for any machine and release, so it holds only what came before the passes."""
        if isinstance(value, Model):
            return already_sorted, (value._flat, value._program.system)
        return NotImplemented


def _installation() -> str:
    """Our own files by their content. A library by its first file's time, which each install sets anew."""
    root = Path(__file__).parents[2]
    digest = hashlib.sha256(os.fsencode(f"{sys.version} {root}"))
    for layer in _OWN:
        for folder, within, names in os.walk(root / layer):
            within[:] = sorted(set(within) - {"__pycache__"})
            for name in sorted(names):
                with contextlib.suppress(OSError), open(os.path.join(folder, name), "rb") as file:
                    digest.update(os.fsencode(file.name) + file.read())
    for spec in map(find_spec, _LIBRARIES):
        if spec and spec.origin:
            digest.update(os.fsencode(f"{spec.origin} {os.stat(spec.origin).st_mtime_ns}"))
    return digest.hexdigest()
