"""Blocks that join any number of links."""

import math
from typing import ClassVar

import sympy as sp

from ....equations import Eq, Parameter, Variable, bind, connect, der
from ...common import Statements
from .blocks import Block, Ends, Link, Place, loss
from .document import Fields


class Junction(Block):
    """Its ports are the lists `inlets` and `outlets`."""

    takes_in: ClassVar[Ends] = (1, None)
    takes_out: ClassVar[Ends] = (1, None)

    def add_ports(self, place: Place) -> None:
        self.inlets = [Link() for _ in place.inlets]
        self.outlets = [Link() for _ in place.outlets]

    def port(self, side: str, number: int) -> tuple[str, Link]:
        return f"{side}s[{number}]", getattr(self, f"{side}s")[number]

    def listed(
        self, values: Fields, key: str, doc: str, links: str, count: int, least: float = -math.inf
    ) -> list[Parameter]:
        """The file's list `key` as a parameter for each of `count` links, which messages call `links`."""
        numbers = values.each(key, [0.0] * count if key in self.optional else None, least)
        if len(numbers) != count:
            raise values.refusal(f"{key} needs one value for each {links}, so {count}, not {len(numbers)}.")
        return [Parameter(number, "", doc, bounds=(least, None)) for number in numbers]

    def balance(self, *vanishing: Parameter) -> Statements:
        """Drops the terms of those parameters that are zero, and conserves flow."""
        yield from (bind(each, 0) for each in vanishing if not each.declared)
        yield Eq(sp.Add(*(port.q for port in (*self.inlets, *self.outlets))), 0)


class NormalJunction(Junction):
    """A junction without loss: all its links have one pressure."""

    def equations(self) -> Statements:
        yield connect(*self.inlets, *self.outlets)


class BloodVesselJunction(Junction):
    """One inlet, and a rigid vessel from there to each outlet."""

    takes_in = (1, 1)
    other_keys = ("R_poiseuille", "L", "stenosis_coefficient")
    optional = ("L", "stenosis_coefficient")

    def __init__(self, values: Fields, place: Place) -> None:
        super().__init__(values, place)
        each = ("outlet", len(place.outlets))
        self.R_poiseuille = self.listed(values, "R_poiseuille", "viscous resistance", *each)
        self.L = self.listed(values, "L", "inertance", *each, 0.0)
        self.stenosis_coefficient = self.listed(
            values, "stenosis_coefficient", "resistance added for each unit of flow", *each
        )
        self.flow_out = [Variable("", "flow through an outlet") for _ in place.outlets]  # type: ignore[assignment]
        for flow, outlet, L in zip(self.flow_out, place.outlets, self.L, strict=True):
            flow.given = outlet.q if outlet.q and L.declared else None

    def equations(self) -> Statements:
        yield from self.balance(*self.R_poiseuille, *self.L, *self.stenosis_coefficient)
        for outlet, flow, R, L, stenosis in zip(
            self.outlets, self.flow_out, self.R_poiseuille, self.L, self.stenosis_coefficient, strict=True
        ):
            yield Eq(outlet.q, -flow)
            yield Eq(L * der(flow), self.inlets[0].p - outlet.p - loss(R, stenosis, flow))


class ResistiveJunction(Junction):
    """A resistance from each link to a common centre."""

    pressure_c = Variable("", "pressure at the centre")
    other_keys = ("R",)
    inner = ("pressure_c",)

    def __init__(self, values: Fields, place: Place) -> None:
        super().__init__(values, place)
        count = len(place.inlets) + len(place.outlets)
        self.R = self.listed(values, "R", "resistance of a link", "inlet and outlet", count)

    def equations(self) -> Statements:
        yield from self.balance(*self.R)
        for port, R in zip((*self.inlets, *self.outlets), self.R, strict=True):
            yield Eq(port.p - self.pressure_c, R * port.q)
