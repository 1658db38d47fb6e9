"""One-way passages, which veins have as well as the heart."""

from typing import Any

from ...equations import Eq, Parameter
from ..common import NOT_NEGATIVE, Statements, at_least
from .ports import Conduit


class Valve(Conduit):
    """A conduit that passes blood more readily forwards than back. A subclass adds the law between `dp` and `q`."""


class CheckValve(Valve):
    """A resistance to forward flow, and no backward flow at all (Ursino, Am J Physiol 275:H1733, 1998)."""

    R_open = Parameter(0.0025, "mmHg*s/mL", "resistance when open", bounds=NOT_NEGATIVE)

    def _driving(self) -> Any:
        return self.dp

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.q, at_least(self._driving(), 0) / self.R_open)
