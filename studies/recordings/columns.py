"""A column of a table, before its cells have been parsed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from ...equations import InputError
from .headings import Heading
from .words import tidy


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` are floats, or a mixture of text and floats; NaN is an empty cell. `place` names a row's line."""

    heading: Heading
    number: int
    cells: NDArray[Any]
    place: Callable[[int], str]
    is_text: bool = False

    def with_unit(self, unit: str | None) -> "Column":
        return replace(self, heading=replace(self.heading, unit=unit))

    def fault(self, row: int, cause: str) -> InputError:
        name = f" ({self.heading.name})" if self.heading.name != f"column {self.number}" else ""
        return InputError(f"{self.place(int(row))}, column {self.number}{name}: {cause}")

    def bad_cell(self, row: int, complaint: str) -> InputError:
        """A fault that begins by quoting the cell."""
        return self.fault(row, f"{self.shown(row)} {complaint}")

    def shown(self, row: int) -> str:
        text = tidy(self.cells[row])
        return repr(text if len(text) <= 40 else text[:40] + "...")
