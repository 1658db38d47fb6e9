"""The outcome of a solve."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...equations.errors import UnknownPath, counted, warn_user
from ...equations.support.arrays import Array
from .catalogue import Catalogue
from .checkpoint import Checkpoint
from .columns import Columns, refuse_too_many
from .read_only import ReadOnly

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class _Values(Mapping[str, float]):
    """Every variable at one side of an event."""

    def __init__(self, catalogue: Catalogue, columns: Columns, row: int) -> None:
        self._catalogue, self._columns, self._row = catalogue, columns, slice(row, row + 1)

    def __getitem__(self, path: str) -> float:
        return float(self._columns.read([self._catalogue.find(path, self._columns)], self._row)[0, 0])

    def __iter__(self) -> Iterator[str]:
        return (path for path in self._catalogue.variables if path in self._columns.names)

    def __len__(self) -> int:
        return sum(1 for _ in self)


class Event:
    """One firing of a `when`, in the component with the path `component`."""

    def __init__(
        self, time: float, name: str, component: str, catalogue: Catalogue, sides: Columns, number: int
    ) -> None:
        self.time, self.name, self.component, self._sides = time, name, component, sides
        self.before: Mapping[str, float] = _Values(catalogue, sides, 2 * number)
        self.after: Mapping[str, float] = _Values(catalogue, sides, 2 * number + 1)

    def __repr__(self) -> str:
        return f"<Event {self.name!r} at t = {self.time:.9g} s>"


class Result:
    """Samples of a model at the times `t`: `result["lv.V"]` is an array, in that variable's declared unit.

    `paths` lists the variables, `parameters` the values that were used, `events` each firing of a `when`, and
    `solver` the solver that finished the run. After `periodic`, `cycles` is how many were run.
    """

    def __init__(
        self,
        t: Array,
        paths: Sequence[str],
        columns: Columns,
        catalogue: Catalogue,
        parameters: Mapping[str, float],
        events: list[Event],
        solver: str,
        cycles: int | None,
        checkpoint: Checkpoint | None,
    ) -> None:
        self.t, self.paths, self.events, self.solver, self.cycles = t, tuple(paths), events, solver, cycles
        self.parameters: Mapping[str, float] = ReadOnly(parameters)
        self._columns, self._catalogue, self._checkpoint = columns, catalogue, checkpoint

    def __getitem__(self, path: str) -> Array:
        if not isinstance(path, str):
            raise UnknownPath(f"A result is read one path at a time, as in result['lv.V'], not by {path!r}.")
        if (name := self._catalogue.synonyms.get(path, path)) in self.parameters:
            return np.full(len(self.t), self.parameters[name])
        return self.to_numpy([path])[:, 0]

    def __contains__(self, path: str) -> bool:
        name = self._catalogue.synonyms.get(path, path)
        return name in self._columns.names or name in self.parameters

    def __iter__(self) -> Iterator[str]:
        return iter(self.paths)

    def _headings(self) -> list[str]:
        """Those of a table of the samples, in which `time` is always the times."""
        return ["time", *("time (variable)" if path == "time" else path for path in self.paths)]

    def to_numpy(self, paths: Sequence[str], rows: slice = slice(None)) -> Array:
        """A column for each of the variables `paths`, at some of the samples: quicker than one path at a time."""
        refuse_too_many(len(self.t[rows]), len(paths), "This table")
        table = self._columns.read([self._catalogue.find(path, self._columns) for path in paths], rows)
        if not np.isfinite(table).all():
            row, at = np.argwhere(~np.isfinite(table))[0]
            warn_user(f"{paths[at]} is {table[row, at]} at t = {self.t[rows][row]:.9g} s.")
        return table

    def unit(self, path: str) -> str:
        """The declared unit; empty if there is none."""
        units, name = self._catalogue.units, self._catalogue.synonyms.get(path, path)
        if name not in units and (inner := self._catalogue.find(path, self._columns)).startswith("der("):
            return (unit := self.unit(inner[4:-1])) and f"{unit}/s"
        return units.get(name, "")

    def to_dataframe(self) -> "pd.DataFrame":
        """A column `time`, then one for each path. `attrs["units"]` has their units."""
        import pandas as pd

        table = pd.DataFrame(self.to_numpy(self.paths), columns=self._headings()[1:], copy=False)
        table.insert(0, "time", self.t)
        table.attrs["units"] = dict(zip(table.columns, ["s", *map(self.unit, self.paths)], strict=True))
        return table

    def plot(
        self,
        *paths: str | Sequence[str],
        against: str | None = None,
        panels: Mapping[str, Sequence[str]] | None = None,
        loops: Sequence[tuple[str, str]] = (),
    ) -> "Figure":
        """Plots variables over time, a panel for each unit, and returns the Figure. By default it plots the states.

        With `against`, a path, they are plotted against that, as in a pressure-volume loop. To lay a figure out
        yourself, give `panels`, from the label of each axis to its paths, and `loops`, pairs of (x, y) paths.
        """
        from .plotting import plot

        lists = (
            [each] if isinstance(each, str) or not isinstance(each, Iterable) else each for each in paths
        )
        return plot(
            self, self._catalogue, [path for each in lists for path in each], against, panels or {}, loops
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes `.csv` (the samples) or `.nc` (NetCDF: everything, for `load`)."""
        from .storage import save

        save(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Result":
        """Reads a `.nc` file. A run can go on from what it returns."""
        from .storage import load

        return load(path)

    def __reduce__(self) -> tuple[Any, ...]:
        from .storage import packed, unpacked

        return unpacked, packed(self)

    def __repr__(self) -> str:
        span = f" from {self.t[0]:g} to {self.t[-1]:g} s" if len(self.t) > 1 else ""
        size = f"{counted(len(self.paths), 'variable')}, {counted(len(self.t), 'sample')}"
        return f"<Result of {self._catalogue.model}: {size}{span}, by {self.solver}>"
