"""The model cache: what one command has built, the next neither builds again nor imports SymPy for."""

import contextlib
import hashlib
import io
import os
import pickle
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from ..equations.errors import warn_user, warnings_withheld
from .codegen.cache import recall, remember
from .model import Model, already_sorted

T = TypeVar("T")

#: All the code and tables that can decide what is built, from the folder that holds the four layers.
_OWN = ("equations", "components", "compiler", "studies")
_LIBRARIES = ("casadi", "numpy", "pandas", "pint", "scipy", "sympy")


def cached(identity: Callable[[], str | None], make: Callable[[], T]) -> T:
    """What `make` returns, from the cache if it is there, with the warnings that it gave.

    Both must follow from the text that `identity` gives, and heartlung's own files; None means "do not keep it".
    A Model within the result comes back ready to run, with no need of SymPy. This is for a short-lived command:
    a process that lives long may have imported code that its files no longer hold.
    """

    def key() -> str | None:
        return (own := identity()) and f"{_installation()}\n{own}"

    said: list[str] = []
    try:
        if (before := key()) and (content := recall(before)):
            made, said = pickle.loads(content)
            return made  # type: ignore[no-any-return]
        with warnings_withheld() as said:
            made = make()
        # A file may have been saved meanwhile; and a very long chain of formulas is too deep to pickle.
        with contextlib.suppress(RecursionError):
            if before and key() == before:
                _Pickler(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump((made, said))
                remember(before, stream.getvalue())
        return made
    finally:
        for message in said:
            warn_user(message)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        """A Model's own pickle is for any machine and release, so it holds only what came before the passes."""
        if isinstance(value, Model):
            return already_sorted, (value._flat, value._dae.system)
        return NotImplemented


def _installation() -> str:
    """Our own files by their content. A library by its first file's time, which each install sets anew."""
    root = Path(__file__).parents[1]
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
