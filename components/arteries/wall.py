"""An artery's radius and wave speed along its length, and their integrals over its nodes and cells."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...equations.conversion import magnitude
from ...equations.errors import DeclarationError
from ...equations.support.arrays import Array

#: A number in the unit that the argument names, or text such as "3 mm".
Amount = float | str
#: An amount, or a function that gives one for an array of radii in cm.
Law = Amount | Callable[[Any], Any]

#: Points of the midpoint rule in each half of a stretch. With a tenfold taper, 1/A^2 is far from linear.
_POINTS = 32


def positive(value: object, unit: str, what: str) -> float:
    if (number := magnitude(value, unit, what)) <= 0:
        raise DeclarationError(f"{what} must be positive, not {value}.")
    return number


def thin_wall(modulus: Amount, thickness: Law, rho: Amount = 1.06) -> Callable[[Array], Array]:
    """The wave speed sqrt(2 E h / (3 rho r)) of a thin, incompressible wall, as a function of the radius.

    Args:
        modulus, rho: The wall's Young's modulus, and the density of blood. Bare numbers are in mmHg and g/mL.
        thickness: The wall's, in cm if a bare number; or a function that gives it for an array of radii in cm.

    Returns:
        A function from radii in cm to speeds in cm/s, to give as an artery's or a tree's `wave_speed`.

    Raises:
        InputError: A value is not positive, or has the wrong unit.
    """
    stiffness = magnitude(f"{positive(modulus, 'mmHg', 'The modulus')} mmHg", "g/cm/s^2", "The modulus")
    ratio = 2 * stiffness / (3 * positive(rho, "g/mL", "The density"))
    thickness_at = _function(thickness, "cm", "The wall's thickness")
    return lambda radius: np.sqrt(ratio * thickness_at(radius) / radius)


def _function(law: Law, unit: str, what: str) -> Callable[[Array], Array]:
    constant = 0.0 if callable(law) else positive(law, unit, what)

    def checked(radius: Array) -> Array:
        values = np.zeros_like(radius) + (law(radius) if callable(law) else constant)
        if (bad := ~(np.isfinite(values) & (values > 0))).any():
            raise DeclarationError(
                f"{what} must be positive, but is {values[bad][0]} at r = {radius[bad][0]} cm."
            )
        return values

    return checked


class Wall:
    """An artery's geometry and stiffness. Places are fractions of the length; all else is in cm and s."""

    def __init__(self, length: Amount, radius: Amount | Sequence[Amount], wave_speed: Law) -> None:
        self.length = positive(length, "cm", "An artery's length")
        radii = radius if isinstance(radius, list | tuple | np.ndarray) and len(radius) else [radius]
        self._radii = [positive(each, "cm", "An artery's radius") for each in radii]
        self._speed = _function(wave_speed, "cm/s", "An artery's wave speed")

    def _radius(self, places: Array) -> Array:
        return np.asarray(np.interp(places, np.linspace(0, 1, len(self._radii)), self._radii))

    def _sampled(self, edges: Array) -> tuple[Array, Array]:
        """The radii within each stretch, and its length."""
        steps = (np.arange(2 * _POINTS) + 0.5) / (2 * _POINTS)
        return self._radius(edges[:-1, None] + np.diff(edges)[:, None] * steps), np.diff(edges) * self.length

    def stores(self, edges: Array, places: Array | None = None) -> list[dict[str, float]]:
        """The values of a node for each stretch: from integrals over it, or from the wall at one place in it."""
        radius, lengths = self._sampled(edges)
        radius = radius if places is None else self._radius(places)[:, None]
        area, speed = math.pi * radius**2, self._speed(radius)
        volume = area.mean(axis=1) * lengths
        # The one speed that gives the stretch its compliance.
        c = np.sqrt(area.mean(axis=1) / (area / speed**2).mean(axis=1))
        weights = (c[:, None] / speed) ** 4
        r = (weights * radius).mean(axis=1) / weights.mean(axis=1)
        damping = (weights * np.sqrt(area)).mean(axis=1) * lengths / volume**2
        return _rows(V0=volume, c=c, r=r, damping=damping)

    def passages(self, edges: Array) -> list[dict[str, float]]:
        """The values of a linear cell for each stretch."""
        radius, lengths = self._sampled(edges)
        area = math.pi * radius**2
        return _rows(inertia=(1 / area).mean(axis=1) * lengths, friction=(area**-2).mean(axis=1) * lengths)


def _rows(**columns: Array) -> list[dict[str, float]]:
    values = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in values]
