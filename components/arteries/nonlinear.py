"""The artery in full: area that follows pressure, and blood that carries its own momentum.

The states are volumes and velocities, and total pressure drives the flow. That conserves energy, where the usual
form in Q^2/A feeds the shortest waves until a network with elastic walls blows up.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from ...equations import Eq, Parameter, Variable, der
from ...equations.support.arrays import Array
from ..common import Statements
from .artery import Artery, Node, Slice, checked_count, flow_places
from .wall import Amount, Law, Wall


class NonlinearNode(Node):
    """Stores what flows in and not out, against a wall whose pressure follows its radius."""

    def __init__(self, shared: dict[str, Any], length: float, **store: float) -> None:
        super().__init__(shared, **store)
        self.length = Parameter(length, "cm", "length of artery that it holds")
        self.U2 = Variable("cm^2/s^2", "mean square of the velocity")

    def equations(self) -> Statements:
        yield from super().equations()
        stretch = sp.Pow(1 + self.strain, sp.S.Half, evaluate=False)
        elastic = 2 * self.stiffness * (stretch - 1)
        yield Eq(self.p, self.p_outside + self.p_ref + elastic + self.viscous_pressure / stretch)
        yield Eq(self.A, (self.widening**2 * self.V0 + self.V) / self.length)
        yield Eq(self.U2, (self.U_in**2 + self.U_out**2) / 2)


class NonlinearCell(Slice):
    """The blood between two nodes."""

    def __init__(self, shared: dict[str, Any], length: float) -> None:
        super().__init__(shared)
        self.length = Parameter(length, "cm", "length of the cell")

    def upstream(self) -> tuple[Any, Any, Any]:
        """The total pressure, the area and the mean square velocity where the cell begins."""
        return self.p_in + self.rho * self.U2_in / 2, self.A_in, self.U2_in

    def equations(self) -> Statements:
        total, area_in, square_in = self.upstream()
        area = (area_in + self.A_out) / 2
        friction = 2 * sp.pi * (self.zeta + 2) * self.mu * self.length * self.U
        profile = (self.alpha - 1) * self.rho * (self.A_out * self.U2_out - area_in * square_in)
        yield Eq(self.q, area * self.U)
        yield Eq(
            total - self.p_out - self.rho * self.U2_out / 2,
            self.rho * self.length * der(self.U) + (friction + profile) / area,
        )


class EntryCell(NonlinearCell):
    """The half cell from a junction, whose pressure is the total one, to the first node."""

    def upstream(self) -> tuple[Any, Any, Any]:
        return self.p_in, self.A_out, self.U**2


class NonlinearArtery(Artery):
    """A tapered artery with a viscoelastic wall, by the full equations of one-dimensional flow (Boileau et al.,
    Int J Numer Method Biomed Eng 31:e02732, 2015):

        dA/dt + dQ/ds = 0,    dQ/dt + d(alpha Q^2/A)/ds + A/rho dP/ds = -2 pi (zeta + 2) mu/rho Q/A
        P = p_ref + 2 rho c^2 (sqrt(A/A0) - 1) + Gamma/(A0 sqrt(A)) dA/dt

    Its arguments are those of `LinearArtery`. Its ports carry static pressure; but the inlet carries total
    pressure if it is `from_junction`, and the outlet if it is `to_junction`. Connect those two kinds to each other.
    """

    def __init__(
        self,
        length: Amount = 10.0,
        radius: Amount | Sequence[Amount] = 0.3,
        wave_speed: Law = 600.0,
        *,
        cells: int = 10,
        from_junction: bool = False,
        to_junction: bool = False,
        **values: Any,
    ) -> None:
        wall, count = Wall(length, radius, wave_speed), checked_count(cells) + (not from_junction)
        places = _node_places(count, from_junction)
        # Each node has the wall at its own place, so a tapered artery at rest stays at rest.
        stores = wall.stores(flow_places(places), places)
        super().__init__(stores, **values)
        self.from_junction, self.to_junction = bool(from_junction), bool(to_junction)
        self.alpha = momentum_factor()
        self.A = [Variable("cm^2", "area") for _ in self.p]
        self.U = [Variable("cm/s", "velocity") for _ in self.q]
        lengths = (np.diff(self.flow_places) * wall.length).tolist()
        self.nodes = [NonlinearNode(self._about_node(j), lengths[j], **stores[j]) for j in range(count)]
        # A step of pressure fills an end's half cell at once. The kinetic energy of that has no limit, but it comes
        # from the grid alone, and vanishes with a finer one.
        self.nodes[0].U2._ignores_impulses = not from_junction
        self.nodes[-1].U2._ignores_impulses = not to_junction
        self.cells = [
            (NonlinearCell if e else EntryCell)(self._about_cell(e), (end - start) * wall.length)
            for e, (_, start, end) in enumerate(self.flows_along(), start=not from_junction)
        ]

    @property
    def node_places(self) -> Array:
        return _node_places(len(self.p), self.from_junction)

    def flows_along(self) -> list[tuple[Variable, float, float]]:
        return [(self.q[0], 0.0, float(self.node_places[0]))] * self.from_junction + super().flows_along()

    def _about_node(self, j: int) -> dict[str, Any]:
        before, after = self.U[j], self.U[j + 1]
        # At a port the velocity is known, which keeps its static pressure right to second order.
        # At a junction only the total pressure is passed on, and energy is conserved by the last cell's.
        if j == len(self.p) - 1:
            before = after = before if self.to_junction else after
        elif j == 0 and not self.from_junction:
            after = before
        return super()._about_node(j) | {"A": self.A[j], "U_in": before, "U_out": after}

    def _about_cell(self, e: int) -> dict[str, Any]:
        def side(j: int, name: str) -> dict[str, Any]:
            return {f"p_{name}": self.p[j], f"A_{name}": self.A[j], f"U2_{name}": self.nodes[j].U2}

        own = self._own("rho", "mu", "zeta", "alpha") | {"q": self.q[e], "U": self.U[e]}
        return own | side(e, "out") | (side(e - 1, "in") if e else {"p_in": self.inlet.p})

    def equations(self) -> Statements:
        yield from super().equations()
        if not self.from_junction:
            yield Eq(self.inlet.p, self.p[0])
            yield Eq(self.q[0], self.A[0] * self.U[0])
        yield Eq(self.q[-1], self.A[-1] * self.U[-1])
        dynamic = self.rho * self.nodes[-1].U2 / 2 if self.to_junction else 0
        yield Eq(self.outlet.p, self.p[-1] + dynamic)


def _node_places(count: int, from_junction: bool) -> Array:
    return (np.arange(count) + 0.5) / (count - 0.5) if from_junction else np.linspace(0, 1, count)


def momentum_factor() -> Parameter:
    return Parameter(1.0, "1", "mean square velocity over the square of the mean", bounds=(1, None))
