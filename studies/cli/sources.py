"""What MODEL names on the command line, ready to run."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol

from ...compiler import Model, Result, cached
from ...components.bodies import BODIES
from ...equations import InputError
from ...equations.errors import suggestion
from .component_source import ComponentSource

#: A larger file is left for its reader to judge, unread.
_MOST_BYTES_CACHED = 2**25


class ModelSource(Protocol):
    model: Model
    duration: float

    def run(
        self,
        *,
        until: float | None = None,
        dt: float | None = None,
        solver: str = "auto",
        rtol: float | None = None,
        progress: Callable[[float], object] | None = None,
    ) -> Result: ...

    def keywords(self) -> dict[str, Any]:
        """The `parameters` and `start` with which it runs."""

    def write(self, result: Result, path: Path) -> None: ...

    def plotted(self) -> dict[str, list[str]]:
        """The paths worth a look, under the label of their axis; empty to leave the choice to the plot."""

    def loops(self) -> list[tuple[str, str]]:
        """The volume and the pressure of each chamber."""


def source_named(name: str, settings: Mapping[str, str]) -> ModelSource:
    """Python and CellML files are not cached, since they can read other files."""
    if name in BODIES:
        return cached(lambda: f"body {name}", lambda: ComponentSource(BODIES[name]())).given(settings)
    if name.lower().endswith(".json"):
        from ..svzerod import Case

        return cached(lambda: _file_with(name, settings), lambda: Case(name, settings))
    if is_cellml(name):
        from ...components.imported import read_cellml

        return ComponentSource(read_cellml(name)).given(settings)
    file, _, member = (name, "", "") if name.endswith(".py") else name.rpartition(":")
    if file.endswith(".py"):
        from .users_code import source_in

        return source_in(Path(file), member).given(settings)
    raise InputError(
        f"{name!r} is not a library body, FILE.py:Class, a svZeroDSolver FILE.json or a FILE.cellml."
        + suggestion(name, BODIES)
    )


def is_cellml(name: str) -> bool:
    return name.lower().endswith((".cellml", ".xml"))


def _file_with(name: str, settings: Mapping[str, str]) -> str | None:
    """None for what cannot be read twice, such as a pipe."""
    with contextlib.suppress(OSError, ValueError):
        if os.path.isfile(name) and os.path.getsize(name) <= _MOST_BYTES_CACHED:
            return repr((name, hashlib.sha256(Path(name).read_bytes()).hexdigest(), settings))
    return None
