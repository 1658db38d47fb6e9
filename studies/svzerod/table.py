"""svZeroDSolver's CSV: all the samples of one name, then those of the next."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...compiler import Result
from ...equations.support.arrays import Array
from ...equations.support.files import replacing, spreadsheet_text
from .plan import Schedule

if TYPE_CHECKING:
    from ...components.imported.svzerod.network import Network

_ENDS = ("flow_in", "flow_out", "pressure_in", "pressure_out")
_NUMBERS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Layout:
    columns: tuple[str, ...]
    #: Each name, and the paths that fill its columns.
    groups: list[tuple[str, list[str]]]

    @property
    def paths(self) -> list[str]:
        return [path for _, paths in self.groups for path in paths]


def table_layout(network: "Network", schedule: Schedule) -> Layout:
    if schedule.variable_based:
        layout = Layout(("y",), [(name, [path]) for name, path in network.variables()])
    else:
        blocks = [(name, path) for name, path, block in network.blocks() if block.tabulated]
        layout = Layout(_ENDS, [(name, [f"{path}.{end}" for end in _ENDS]) for name, path in blocks])
    if not schedule.derivative:
        return layout
    rates = ("ydot",) if schedule.variable_based else tuple(f"d_{end}" for end in _ENDS)
    groups = [(name, [*paths, *(f"rates.{path}" for path in paths)]) for name, paths in layout.groups]
    return Layout((*layout.columns, *rates), groups)


def write_table(layout: Layout, schedule: Schedule, result: Result, path: str | os.PathLike[str]) -> None:
    stamps = [""] if schedule.mean_only else [f"{t:.16e}" for t in (result.t - result.t[:1]).tolist()]
    numbers = ",%.16e" * len(layout.columns) + "\n"
    with replacing(path) as partial, open(partial, "w", newline="", encoding="utf-8") as file:
        file.write(",".join(("name", "time", *layout.columns)) + "\n")
        for name, values in _signals(layout, result) if len(result.t) else ():
            rows, label = values.mean(axis=0, keepdims=True) if schedule.mean_only else values, _cell(name)
            stamped = zip(stamps, rows.tolist(), strict=True)
            file.writelines(f"{label},{stamp}{numbers % tuple(row)}" for stamp, row in stamped)


def _signals(layout: Layout, result: Result) -> Iterator[tuple[str, Array]]:
    """Each name's columns. They are read in groups: each request has a fixed cost, and all could fill the memory."""
    size = max(_NUMBERS_AT_ONCE // (len(result.t) * len(layout.columns)), 1)
    for first in range(0, len(layout.groups), size):
        groups = layout.groups[first : first + size]
        table = result.to_numpy([path for _, paths in groups for path in paths])
        yield from zip((name for name, _ in groups), np.hsplit(table, len(groups)), strict=True)


def _cell(name: str) -> str:
    text = spreadsheet_text(name)
    return '"' + text.replace('"', '""') + '"' if any(each in text for each in ',;"\r\n\t') else text
