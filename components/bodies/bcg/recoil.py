"""How a body that floats freely moves, so as to balance the momentum of its blood."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from ....equations import Component, Eq, Parameter, Variable, u
from ....equations.support.arrays import Array
from ...arteries.tree import ArterialTree
from ...common import NOT_NEGATIVE, Statements
from .anatomy import is_aorta, position

#: The flows whose recoil is reported apart.
GROUPS = ("left_heart", "right_heart", "aorta", "other_systemic", "pulmonary")
#: Each flow, and how far it carries its blood along each axis, in cm.
Arms = list[tuple[Variable, Array]]


class Velocity(Component):
    """The body's velocity along its three axes."""

    x = Variable("mm/s", "velocity from left to right")
    y = Variable("mm/s", "velocity from foot to head")
    z = Variable("mm/s", "velocity from front to back")


class Recoil(Velocity):
    """The part of that velocity which balances some of the flows."""

    rho = Parameter(1.05, "g/mL", "density of blood", bounds=NOT_NEGATIVE)
    mass = Parameter(71.0, "kg", "body mass", bounds=NOT_NEGATIVE)

    def __init__(self, flows: Arms, **values: Any) -> None:
        super().__init__(**values)
        # Unevaluated, as SymPy would take longer to order these sums than the whole body takes to compile.
        self.moments = [
            sp.Add(*(sp.Mul(float(arm[axis]), flow, evaluate=False) for flow, arm in flows), evaluate=False)
            for axis in range(3)
        ]

    def equations(self) -> Statements:
        for velocity, moment in zip((self.x, self.y, self.z), self.moments, strict=True):
            yield Eq(velocity, sp.Mul(-self.rho / self.mass * u.cm, moment, evaluate=False))


def arms(valves: Mapping[str, Variable], trees: Mapping[str, ArterialTree]) -> dict[str, Arms]:
    """By group, for the flows through the heart's valves and along the arteries that have a centreline."""
    la, lv, ra, rv = (position("heart", name) for name in ("LA", "LV", "RA", "RV"))
    aorta, trunk = position("systemic", 1), position("pulmonary", 1)
    groups: dict[str, Arms] = {group: [] for group in GROUPS}
    groups["left_heart"] = [(valves["mitral"], lv - la), (valves["aortic"], aorta - lv)]
    groups["right_heart"] = [(valves["tricuspid"], rv - ra), (valves["pulmonic"], trunk - rv)]
    for name, tree in trees.items():
        for segment in (each for each in tree.table if each.extra["in_bcg"] == "1"):
            group = name if name == "pulmonary" else "aorta" if is_aorta(segment) else "other_systemic"
            for flow, *ends in tree.artery(segment.id).flows_along():
                start, end = (position(name, segment.id, place * segment.length) for place in ends)
                groups[group].append((flow, end - start))
    return groups
