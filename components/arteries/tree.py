"""A tree of arteries, built from a table."""

import math
from typing import Any

from ...equations import InputError, Parameter
from ..common import NOT_NEGATIVE
from .artery import MOST_CELLS, VISCOSITIES, Artery, viscosities, without_zero_viscosity
from .branching import Tree, load_part
from .linear import LinearArtery
from .nonlinear import NonlinearArtery, momentum_factor
from .table import Segment, TableSource, TreeTable
from .wall import Amount, Law, positive, thin_wall


class ArterialTree(Tree):
    """The arteries of a table, joined, with each outlet draining through its load (after Rabineau et al., Front Physiol
    12:734311, 2021).

    Cells are at most `dx` long. `nonlinear` gives the full equations and equal total pressure at junctions.
    `wave_speed`, `modulus`, `thickness` and `zeta` serve the rows that leave them out; the first and third may be
    functions of the radius. Bare numbers are in cm, cm/s and mmHg. All loads drain to `outlet`; or, if the table
    has a column `bed`, each to `outlets[bed]`.
    """

    mu = Parameter(0.04, "g/cm/s", "viscosity of blood", bounds=NOT_NEGATIVE)
    p_ref = Parameter(80.0, "mmHg", "pressure at which the radii hold, and at which it starts")

    def __init__(
        self,
        table: TableSource | TreeTable,
        *,
        dx: Amount = 1.0,
        nonlinear: bool = False,
        wave_speed: Law | None = None,
        modulus: Amount | None = None,
        thickness: Law | None = None,
        zeta: float = 2.0,
        rho: Amount = 1.06,
        **values: Any,
    ) -> None:
        """`table` is anything that `read_tree` takes, and `rho` is the density of blood in g/mL."""
        values = without_zero_viscosity(values)
        super().__init__(table, **values)
        dx = positive(dx, "cm", "dx")
        if (cells := sum(each.length for each in self.table) / dx) > MOST_CELLS:
            raise InputError(f"dx = {dx:g} cm asks for {cells:.3g} cells, and the limit is {MOST_CELLS:,}.")
        self.rho = Parameter(rho, "g/mL", "density of blood", bounds=NOT_NEGATIVE)
        if values.keys() & VISCOSITIES.keys():
            self.Gamma, self.Gamma_small = viscosities()
        if nonlinear:
            self.alpha = momentum_factor()
        names = vars(self).keys() & {"rho", "mu", "p_ref", "alpha", *VISCOSITIES}
        shared = {name: vars(self)[name] for name in sorted(names)}

        def artery(row: Segment) -> Artery:
            speed = _wave_speed(row, wave_speed, modulus, thickness, rho)
            from_junction = nonlinear and row.parent is not None
            # The 1e-9 absorbs rounding, by which 0.07 m would make eight cells of 1 cm.
            cells = max(1, math.ceil(row.length / dx + from_junction / 2 - 1e-9))
            own = {"cells": cells, "zeta": row.zeta or zeta, **shared}
            if nonlinear:
                own |= {"from_junction": from_junction, "to_junction": not row.load}
            return (NonlinearArtery if nonlinear else LinearArtery)(row.length, row.radii, speed, **own)

        self._grow(artery, lambda load: load_part(load, p=self.p_ref))


def _wave_speed(
    row: Segment, speed: Law | None, modulus: Amount | None, thickness: Law | None, rho: Amount
) -> Law:
    """A row's wave speed. Its own values take precedence over the tree's."""
    modulus, thickness = row.modulus or modulus, row.thickness or thickness
    if row.wave_speed:
        return row.wave_speed
    if modulus is not None and thickness is not None and (speed is None or row.modulus or row.thickness):
        return thin_wall(modulus, thickness, rho)
    if speed is None:
        raise InputError(
            f"{row.where}: its wall needs a wave speed, or both a modulus and a thickness. Give them in columns "
            "(wave_speed_m_s; E_kPa and h_mm) or as wave_speed=, modulus= and thickness=."
        )
    return speed
