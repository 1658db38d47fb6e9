"""A file's initial conditions."""

from collections.abc import Collection

from ....equations.errors import suggestion
from .blocks import Values
from .document import Fields, is_comment
from .wiring import Pair


def link_variable(quantity: str, link: Pair) -> str:
    """svZeroDSolver's name for the flow or the pressure of a link."""
    return f"{quantity}:{link[0]}:{link[1]}"


class Starts:
    """`initial_condition` and `initial_condition_d`, for a network with the given variables."""

    def __init__(self, document: Fields, variables: Collection[str]) -> None:
        self._values = document.part("initial_condition", "initial_condition", optional=True)
        self._rates = document.part("initial_condition_d", optional=True)
        self._pressure = self._values.number("pressure_all", 0.0)
        self._flow = self._values.number("flow_all", 0.0)
        known = dict.fromkeys([*variables, "pressure_all", "flow_all"])
        for fields in (self._values, self._rates):
            fields.allow(fields.data)
            # Not refused, since some of svZeroDSolver's own examples name links that they do not have.
            for name in fields.data:
                if name not in known and not is_comment(name):
                    hint = suggestion(name, known) if len(document.source.ignored) < 8 else ""
                    nearest = hint.partition(" or ")[0].strip(" ?") if hint.endswith("?") else ""
                    note = f"{name!r} in {fields.where}" + (nearest and f" ({nearest}?)")
                    document.source.ignored[note] = None

    def inner(self, variable: str, block: str) -> float:
        return self._values.number(f"{variable}:{block}", self._pressure if variable == "P_c" else 0.0)

    def link(self, link: Pair) -> Values:
        pressure, flow = link_variable("pressure", link), link_variable("flow", link)
        return Values(
            self._values.number(pressure, self._pressure),
            self._values.number(flow, self._flow),
            self._rates.number(pressure, 0.0),
            self._rates.number(flow, 0.0),
        )
