"""What all blocks share: ports, parameters read by their names in the file, and starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import sympy as sp

from ....equations import Component, Eq, Flow, Parameter, Port, Variable, bind
from ...common import Statements
from .document import Fields

#: The fewest and the most links on one side of a block; None is no limit.
Ends = tuple[int, int | None]


class Link(Port):
    """One end of a link between two blocks."""

    p = Variable("", "pressure")
    q = Flow("", "flow into the block")
    _how_to_give_units = (
        "Say what the file's numbers are in, as in "
        "read_svzerod(path, pressure_unit='dyn/cm^2', flow_unit='mL/s')."
    )


@dataclass(frozen=True)
class Values:
    """The pressure and flow of a link as the file gives them for the start, with their rates."""

    p: float = 0.0
    q: float = 0.0
    p_rate: float = 0.0
    q_rate: float = 0.0


@dataclass(frozen=True)
class Place:
    """What a block needs to know of the rest of the file."""

    entry: Fields
    #: A number, or the network's Parameter.
    period: Any
    inlets: list[Values]
    outlets: list[Values]
    #: The start values of the block's own variables.
    inner: Mapping[str, float]

    def start_of(self, variable: str) -> float:
        if variable == "pressure_in":
            return self.inlets[0].p
        return self.outlets[0].q if variable == "flow_out" else self.inner[variable]


class Listed(Component):
    """A component whose class body lists its parameters under the names that the file uses."""

    #: Parameters that default to zero.
    optional: ClassVar[tuple[str, ...]] = ()
    #: Parameters that must be above zero, as equations divide by them.
    positive: ClassVar[tuple[str, ...]] = ()
    #: Parameters whose term is dropped if they are zero, as that changes what the states are.
    vanishing: ClassVar[tuple[str, ...]] = ()
    #: Keys that are not class-level Parameters.
    other_keys: ClassVar[tuple[str, ...]] = ()
    #: Whether it follows the heartbeat.
    beats: ClassVar[bool] = False

    def __init__(self, values: Fields, place: Place) -> None:
        numbers = {
            key: values.positive(key)
            if key in self.positive
            else values.number(key, 0.0 if key in self.optional else None, least=symbol.bounds[0])
            for key, symbol in _parameters(type(self)).items()
        }
        super().__init__(**numbers)
        self.numbers = numbers
        if self.beats:
            self.cardiac_period = place.period

    @classmethod
    def check_keys(cls, values: Fields) -> None:
        """Comes before any value is read, so that a misspelt key is not reported as a missing one."""
        values.allow([*_parameters(cls), *cls.other_keys])

    def equations(self) -> Statements:
        for key in self.vanishing:
            if not self.numbers[key]:
                yield bind(getattr(self, key), 0)


@cache
def _parameters(kind: type) -> dict[str, Parameter]:
    return {
        name: value
        for each in reversed(kind.__mro__)
        for name, value in vars(each).items()
        if isinstance(value, Parameter)
    }


class Block(Listed):
    """A block with at most one link on each side. `flow_in` and `flow_out` are positive downstream."""

    takes_in: ClassVar[Ends] = (1, 1)
    takes_out: ClassVar[Ends] = (1, 1)
    #: The variables that svZeroDSolver names `<variable>:<block>`, in its order.
    inner: ClassVar[tuple[str, ...]] = ()
    #: States that start at the file's values, each with the parameter that must be non-zero for it to be a state.
    states: ClassVar[Mapping[str, str]] = {}
    #: Whether svZeroDSolver's default table has rows for it.
    tabulated: ClassVar[bool] = False
    #: The key of its table over time, if it has one.
    table_key: ClassVar[str] = ""
    #: The volume and the pressure of each chamber in it.
    loops: ClassVar[tuple[tuple[str, str], ...]] = ()

    def __init__(self, values: Fields, place: Place) -> None:
        super().__init__(values, place)
        self.add_ports(place)
        for name, kept_by in self.states.items():
            self.start(name, place.start_of(name), kept_by)

    def add_ports(self, place: Place) -> None:
        if place.inlets:
            self.inlet = Link()
            self.pressure_in, self.flow_in = self.inlet.p, self.inlet.q
        if place.outlets:
            self.outlet = Link()
            self.pressure_out, self.flow_out = self.outlet.p, Variable("", "flow out of the block")

    def port(self, side: str, number: int) -> tuple[str, Link]:
        """The name and the port of a link; `side` is "inlet" or "outlet"."""
        return side, getattr(self, side)

    def start(self, variable: str, value: float, kept_by: str = "") -> None:
        """Sets a state's start value, unless the parameter `kept_by` is zero, which makes it algebraic.

        A value of zero is left as the default, so that a source or a neighbour may fix the state instead.
        """
        if value and (not kept_by or self.numbers[kept_by]):
            setattr(self, variable, value)

    def equations(self) -> Statements:
        yield from super().equations()
        if "outlet" in vars(self):
            yield Eq(self.outlet.q, -self.flow_out)


def loss(resistance: Any, stenosis: Any, flow: Any) -> Any:
    """The pressure that a flow loses to viscosity and to a stenosis; for symbols or numbers."""
    size = sp.Abs(flow, evaluate=False) if isinstance(flow, sp.Basic) else abs(flow)
    return (resistance + stenosis * size) * flow
