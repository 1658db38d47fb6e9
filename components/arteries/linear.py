"""The artery whose waves are small."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from ...equations import Eq, Parameter, der
from ..common import Statements
from .artery import Artery, Node, Slice, checked_count, flow_places
from .wall import Amount, Law, Wall


class LinearNode(Node):
    """Stores what flows in and not out, against a linear wall."""

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.p, self.p_outside + self.p_ref + self.stiffness * self.strain + self.viscous_pressure)


class LinearCell(Slice):
    """The blood between two nodes, which their pressures accelerate."""

    def __init__(self, shared: dict[str, Any], inertia: float, friction: float) -> None:
        super().__init__(shared)
        self.inertia = Parameter(inertia, "1/cm", "integral of 1/A along the cell")
        self.friction = Parameter(friction, "1/cm^3", "integral of 1/A^2 along the cell")

    def equations(self) -> Statements:
        L = self.rho * self.inertia / self.widening**2
        R = 2 * sp.pi * (self.zeta + 2) * self.mu * self.friction / self.widening**4
        yield Eq(self.p_in - self.p_out, L * der(self.q) + R * self.q)


class LinearArtery(Artery):
    """A tapered artery with a viscoelastic wall, linearised about its reference area and cut into equal cells
    (Rabineau et al., Front Physiol 12:734311, 2021):

        A/(rho c^2) dP/dt + dQ/ds = 0,    rho/A dQ/dt + d(P + tau dP/dt)/ds = -2 pi (zeta + 2) mu Q/A^2

    with tau = Gamma/(rho c^2 sqrt(A)).
    `radius` is one value, or several evenly spaced from inlet to outlet. `wave_speed` is a value or a function
    of the radius. Bare numbers are in cm and cm/s. The wall is elastic unless `Gamma` or `Gamma_small` is given.
    """

    def __init__(
        self,
        length: Amount = 10.0,
        radius: Amount | Sequence[Amount] = 0.3,
        wave_speed: Law = 600.0,
        *,
        cells: int = 10,
        **values: Any,
    ) -> None:
        """`length` is that of the whole artery, and `cells` the number into which it is cut."""
        wall = Wall(length, radius, wave_speed)
        stores = wall.stores(flow_places(np.linspace(0, 1, checked_count(cells) + 1)))
        super().__init__(stores, **values)
        self.nodes = [LinearNode(self._about_node(j), **store) for j, store in enumerate(stores)]
        blood = self._own("rho", "mu", "zeta", "widening")
        self.cells = [
            LinearCell(blood | {"q": self.q[e + 1], "p_in": self.p[e], "p_out": self.p[e + 1]}, **passage)
            for e, passage in enumerate(wall.passages(self.node_places))
        ]

    def equations(self) -> Statements:
        yield from super().equations()
        yield Eq(self.inlet.p, self.p[0])
        yield Eq(self.outlet.p, self.p[-1])
