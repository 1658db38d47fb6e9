import math

import pytest
import sympy as sp
from sketch import model

from heartlung.compiler import build
from heartlung.equations import Component, Eq, Parameter, SimulationError, Variable, der, t


class Chopped(Component):
    """Stiff, with one switch, and with more bounds than switches that need no watching in a run."""

    rate = Parameter(1e7, bounds=(0, None))
    derived = [Parameter(rate, bounds=(0, None)), Parameter(2 * rate, bounds=(0, None))]
    x = Variable(start=0)

    def equations(self):
        target = sp.Piecewise((1, t < 0.5), (0, True))
        yield Eq(der(self.x), sum(self.derived) * (target + sp.sin(t) - self.x))


def test_a_stiff_model_with_switches_gets_the_one_step_method_however_many_bounds_it_has():
    assert build(Chopped()).simulate(1).solver == "rosenbrock"


class Slammed(Component):
    """A flow whose valve shuts as it reverses, and so turns stiff at a stroke."""

    q = Variable(start=1)

    def equations(self):
        yield Eq(der(self.q), -1 - self.q * sp.Piecewise((0, self.q > 0), (1e17, True)))


def test_an_explicit_method_that_fails_outright_hands_over_to_the_one_step_method():
    result = build(Slammed()).simulate(2)
    assert result.solver == "rosenbrock" and abs(result["q"][-1]) < 1e-8


@pytest.mark.parametrize("rtol", [1e-2, 1e-3, 1e-4, 1e-6])
def test_auto_solves_robertsons_problem_at_any_tolerance(rtol):
    """The values at t = 40 are those of Hairer and Wanner's stiff test set."""

    def equations(s):
        made, lost = 0.04 * s.a - 1e4 * s.b * s.c, 3e7 * s.b**2
        return Eq(der(s.a), -made), Eq(der(s.b), made - lost), Eq(der(s.c), lost)

    m = model(equations, a=Variable(start=1), b=Variable(start=0, bounds=(0, 1)), c=Variable(start=0))
    result = m.simulate(40, rtol=rtol)
    assert [result["a"][-1], result["b"][-1]] == pytest.approx([0.7158271, 9.185535e-6], rel=10 * rtol)
    assert m.sensitivities(["a"], ["a"], [40], rtol=rtol)["a"] == pytest.approx([0.7158271], rel=10 * rtol)


def test_what_no_solver_solves_is_reported_with_the_run_so_far():
    m = model(lambda s: [Eq(der(s.x), s.x**2)], x=Variable(start=1))
    with pytest.raises(SimulationError, match="grow without limit") as caught:
        m.simulate(2, dt=0.25)
    assert caught.value.result["x"][:4] == pytest.approx([1, 4 / 3, 2, 4])


@pytest.mark.parametrize("floor", [1e-9, 1e-6])
def test_stiffness_is_seen_though_it_flips_a_switch_at_every_step(floor):
    m = model(
        lambda s: [Eq(der(s.x), s.floor - 1e6 * s.x), Eq(der(s.y), sp.Max(s.x, 0) - s.y)],
        x=Variable(start=1), y=Variable(start=1), floor=Parameter(1),
    )  # fmt: skip
    result = m.simulate(1, parameters={"floor": floor})
    assert result.solver == "rosenbrock" and result["y"][-1] == pytest.approx((1 + 1e-6) / math.e, rel=1e-7)
