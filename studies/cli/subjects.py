"""What MODEL names on the command line, ready to run."""

import contextlib
import gc
import hashlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol

from ...compiler import Model, Result
from ...compiler.collector import collector_paused
from ...components.bodies import BODIES
from ...equations import InputError
from ...equations.errors import suggestion
from .remembering import remembered
from .written import Written

#: A larger file is left for its reader to judge, unread.
_MOST_BYTES_REMEMBERED = 2**25


class Subject(Protocol):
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


@collector_paused()
def subject_named(name: str, settings: Mapping[str, str]) -> Subject:
    subject = _made(name, settings)
    if gc.get_freeze_count():
        # The command has a process of its own, in which the model lasts as long as the imports do.
        gc.freeze()
    return subject


def _made(name: str, settings: Mapping[str, str]) -> Subject:
    """Python and CellML files are not remembered, since they can read other files."""
    if name in BODIES:
        return remembered(lambda: f"body {name}", lambda: Written(BODIES[name]())).given(settings)
    if name.lower().endswith(".json"):
        from ..svzerod import Case

        return remembered(lambda: _file_with(name, settings), lambda: Case(name, settings))
    if is_cellml(name):
        from ...components.imported import read_cellml

        return Written(read_cellml(name)).given(settings)
    file, _, member = (name, "", "") if name.endswith(".py") else name.rpartition(":")
    if file.endswith(".py"):
        from .users_code import written_in

        return written_in(Path(file), member).given(settings)
    raise InputError(
        f"{name!r} is not a library body, FILE.py:Class, a svZeroDSolver FILE.json or a FILE.cellml."
        + suggestion(name, BODIES)
    )


def is_cellml(name: str) -> bool:
    return name.lower().endswith((".cellml", ".xml"))


def _file_with(name: str, settings: Mapping[str, str]) -> str | None:
    """None for what cannot be read twice, such as a pipe."""
    with contextlib.suppress(OSError, ValueError):
        if os.path.isfile(name) and os.path.getsize(name) <= _MOST_BYTES_REMEMBERED:
            return repr((name, hashlib.sha256(Path(name).read_bytes()).hexdigest(), settings))
    return None
