"""The small pieces that reflexes are made of."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from ...equations import Component, Eq, Input, Parameter, Variable, delay, der, t, when
from ..common import NOT_NEGATIVE, Statements


class Lag(Component):
    """A first-order lag: `y` follows `source`, both in the unit given."""

    tau = Parameter(1.0, "s", "time constant", bounds=NOT_NEGATIVE)

    def __init__(self, unit: str = "1", **values: Any) -> None:
        super().__init__(**values)
        self.source = Input(0.0, unit, "what it follows")
        self.y = Variable(unit, "output")

    def _followed(self) -> Any:
        return self.source

    def equations(self) -> Statements:
        yield Eq(self.tau * der(self.y), self._followed() - self.y)


class Effector(Lag):
    """An organ's answer to a nerve: a pure delay, then a first-order lag (Ursino, Am J Physiol 275:H1733, 1998)."""

    D = Parameter(1.0, "s", "pure delay", bounds=NOT_NEGATIVE)

    def __init__(self, unit: str = "1", **values: Any) -> None:
        """`unit` is that of `source` and `y`."""
        super().__init__(unit, **values)
        self.before = Parameter(0.0, unit, "the source before the start")

    def _followed(self) -> Any:
        return delay(self.source, self.D, before=self.before)


class CycleMeans(Component):
    """Time averages over the last whole cycle, such as a breath, each held until the next one ends.

    `signals` maps a name to a unit. Bind `source[name]`, and read `mean[name]`, which is `starts[name]` until
    a cycle of some length has ended.
    """

    ends = Input(1.0, "s", "time at which the present cycle ends")
    began = Variable("s", "time at which the present cycle began", discrete=True)

    def __init__(
        self, signals: Mapping[str, str] | None = None, starts: Mapping[str, Any] | None = None, **values: Any
    ) -> None:
        super().__init__(**values)
        units = (signals or {"x": "1"}).items()
        self.source = {name: Input(0.0, unit, "what is averaged") for name, unit in units}
        self.total = {name: Variable(f"({unit})*s", "integral over the cycle so far") for name, unit in units}
        self.mean = {
            name: Variable(unit, "mean over the last cycle", start=(starts or {}).get(name), discrete=True)
            for name, unit in units
        }

    def equations(self) -> Statements:
        length, changes = self.ends - self.began, {self.began: t}
        for name, total in self.total.items():
            yield Eq(der(total), self.source[name])
            mean = sp.Piecewise((total / length, length > 0), (self.mean[name], True))
            changes |= {total: 0, self.mean[name]: mean}
        yield when(t > self.ends, changes, name="cycle ends")
