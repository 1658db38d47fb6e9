"""What a breath costs."""

from typing import Any

import sympy as sp

from ...equations import Component, ModelError, Parameter
from ...equations.naming import named
from ..common import NOT_NEGATIVE, at_least
from .breath import Breath


class WorkOfBreathing(Component):
    """The muscles' power, at an efficiency that falls as they near their limits, and a price on changes of flow
    (Poon, Lin and Knudson, J Appl Physiol 72:2005, 1992; Sarmiento et al., Am J Physiol, 2021).

    For another idea of work, override `inspiring` and `expiring`. Each gives a power, from the muscles' pressure
    `P`, its slope `dP`, the volume `V`, the `flow` and its `acceleration`. A `BreathController` makes the mean
    of that power over the breath least.
    """

    lambda1 = Parameter(0.86, "cmH2O*s^3/L", "price of acceleration, breathing in", bounds=NOT_NEGATIVE)
    lambda2 = Parameter(0.489, "cmH2O*s^3/L", "price of acceleration, breathing out", bounds=NOT_NEGATIVE)
    n = Parameter(1.101, "1", "exponent of the muscles' efficiency", bounds=NOT_NEGATIVE)
    P_max = Parameter(50.0, "cmH2O", "greatest pressure of the muscles", bounds=NOT_NEGATIVE)
    dP_max = Parameter(1000.0, "cmH2O/s", "its greatest rate of rise", bounds=NOT_NEGATIVE)

    def inspiring(self, P: Any, dP: Any, V: Any, flow: Any, acceleration: Any) -> Any:
        """The power while breathing in."""
        # The floors keep the cost finite for an optimiser that strays beyond the limits.
        efficiency = at_least(1 - P / self.P_max, 0.001) * at_least(1 - dP / self.dP_max, 0.001)
        return P * flow / named("xi", efficiency) ** self.n + self.lambda1 * acceleration**2

    def expiring(self, P: Any, dP: Any, V: Any, flow: Any, acceleration: Any) -> Any:
        """The power while breathing out."""
        return self.lambda2 * acceleration**2

    def mean(self, breath: Breath) -> Any:
        """The mean power over a breath."""
        time = sp.Symbol("u")
        inward = named("W_in", self.inspiring(**breath.inspiration(time)), time)
        outward = named("W_out", self.expiring(**breath.expiration(time)), time)
        total = sp.Integral(inward, (time, 0, breath.t1)) + sp.Integral(outward, (time, 0, breath.t2))
        return named("J", total / (breath.t1 + breath.t2))


def given_work(work: object) -> WorkOfBreathing:
    """Checks a `work=` argument, and supplies the default."""
    if work is not None and not isinstance(work, WorkOfBreathing):
        raise ModelError(f"work= takes a WorkOfBreathing, as in MyWork(), not {work!r}.")
    return work or WorkOfBreathing()
