"""The names that `--set` takes, and the values that each allows."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ...components.bodies.tables import read_rows, unit_of
from ...equations import Component, Input, InputError, Parameter
from ...equations.parts import members
from ...equations.support.arguments import read_number


@dataclass(frozen=True)
class Setting:
    """A number that `--set` may change, in `unit`. A `default` of None leaves the choice to the protocol.

    It must be from `low` to `high`, above zero if `positive`, and an integer if `whole`. `protocols` names the
    only ones that use it; empty means all.
    """

    name: str
    default: float | None
    unit: str = ""
    meaning: str = ""
    low: float = -math.inf
    high: float = math.inf
    positive: bool = False
    whole: bool = False
    protocols: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        """Its range in words; empty if it has none."""
        above_zero = self.positive and self.low <= 0
        low, high = above_zero or self.low > -math.inf, self.high < math.inf
        if low and high and not above_zero:
            span = f"from {self.low:g} to {self.high:g}"
        else:
            lower = ["above 0" if above_zero else f"at least {self.low:g}"] * low
            span = " and ".join(lower + [f"at most {self.high:g}"] * high)
        unit = self.unit if span and self.unit != "1" and not self.whole else ""
        return " ".join(filter(None, ["a whole number" * self.whole, span, unit]))

    def read(self, value: object) -> float:
        """The number in the setting's unit, from a number or text; an InputError if it is not allowed."""
        number = read_number(value, self.unit, self.name)
        if self.whole and math.isclose(number, round(number), rel_tol=1e-12):
            number = float(round(number))
        inside = self.low <= number <= self.high
        if not inside or (self.positive and number <= 0) or (self.whole and number % 1):
            raise InputError(f"{self.name} must be {self.allowed}, not {number:g}.")
        return number


def settings_from(
    source: Path | Component, limits: Mapping[str, Mapping[str, Any]] | None = None
) -> list[Setting]:
    """A Setting for each row of a CSV file, or for each Parameter and Input that a component itself declares.

    The file has the name in its first column, then `value`, `unit` and `meaning`. `limits` maps names or glob
    patterns, as in "rho C_*", to fields of `Setting`. A pattern that matches nothing raises a LookupError.
    """
    settings = _in_table(source) if isinstance(source, Path) else _declared_by(source)
    found = {each.name: each for each in settings}
    for patterns, fields in (limits or {}).items():
        for pattern in patterns.split():
            matching = [name for name in found if fnmatchcase(name, pattern)]
            if not matching:
                raise LookupError(f"No setting matches {pattern!r}.")
            found |= {name: replace(found[name], **fields) for name in matching}
    return list(found.values())


def _in_table(path: Path) -> Iterator[Setting]:
    for row in read_rows(path):
        yield Setting(next(iter(row.values())), row["value"], unit_of(row), row.get("meaning", ""))


def _declared_by(component: Component) -> Iterator[Setting]:
    for name, member in members(component):
        if isinstance(member, Parameter | Input):
            value = member.declared if member.given is None else member.given
            if isinstance(value, float):
                yield Setting(name, value, member.unit, member.doc, *member.bounds)
