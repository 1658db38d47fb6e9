"""Rhythms that keep their phase when their period varies, or changes between runs."""

from typing import Any

from .conversion import magnitude
from .operators import Opaque, expression, t


class _Cyclic(Opaque):
    _CALLED: str
    #: Each argument after the period, and the value at which it is not shown.
    _OPTIONS: dict[str, Any]

    def _arguments(self, show: Any, label: str) -> str:
        options = zip(self._OPTIONS.items(), self.args[1:], strict=True)
        given = (label.format(name) + show(value) for (name, default), value in options if value != default)
        return ", ".join([show(self.args[0]), *given])

    def _sympystr(self, printer: Any) -> str:
        return f"{self._CALLED}({self._arguments(printer.doprint, '{}=')})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name, shown = self._CALLED.replace("_", r"\_"), self._arguments(printer.doprint, r"\text{{{}}}=")
        return rf"\operatorname{{{name}}}{f'^{{{exp}}}' if exp else ''}\left({shown}\right)"


class Cycles(_Cyclic):
    """Arguments: period, since, lag."""

    _CALLED, _OPTIONS = "cycles_of", {"since": 0, "lag": 0}


class TimeInCycle(_Cyclic):
    """Arguments: period, onset, clock."""

    _CALLED, _OPTIONS = "time_in_cycle", {"onset": 0, "clock": t}


class AsBegun(Opaque):
    """Arguments: a shape in the time in a cycle, and that TimeInCycle. It is shown as the shape alone.

    What the shape takes from the period, as a duration of `0.4 * T` does, stays as it was when the cycle began.
    """

    def _sympystr(self, printer: Any) -> str:
        return str(printer.doprint(self.args[0]))

    _latex = _sympystr  # type: ignore[assignment]


def _time(value: Any, what: str) -> Any:
    return expression(magnitude(value, "s", what) if isinstance(value, str) else value, what)


def cycles_of(period: Any, *, since: Any = 0, lag: Any = 0) -> Any:
    """The cycles so far, with the fraction of the present one: `(t - since - lag) / period`, if that is constant.

    When the period varies, or changes on going on from a Result, they go on from where they were. They are counted
    from the time `since`, and trail by `lag`. For a rate, the period is `1 / rate`.
    """
    return Cycles(_time(period, "A period"), _time(since, "since="), _time(lag, "lag="))


def time_in_cycle(period: Any, *, onset: Any = 0, clock: Any = t) -> Any:
    """The time since a cycle last began: `Mod(clock - onset, period)`, if the period is constant.

    When the period varies, or changes on going on from a Result, it still counts seconds, and returns to zero once
    in each of `cycles_of(period)`. A `clock` that does not run with `t` is taken to keep the phase by itself.
    """
    return TimeInCycle(_time(period, "A period"), _time(onset, "onset="), _time(clock, "clock="))
