"""A run that goes wrong says when and where, and keeps what it had."""

import pickle
import warnings

import numpy as np
import pytest
import sympy as sp
from sketch import model

from heartlung.components import Compliance, FlowSource
from heartlung.equations import Eq, InputError, Parameter, SimulationError, Variable, connect, der, t, u


@pytest.fixture(scope="module")
def drained():
    return model(
        lambda s: [connect(s.pump.outlet, s.vessel.inlet)], pump=FlowSource(), vessel=Compliance(V=100)
    )


@pytest.mark.parametrize("dt", [10, 0.3])
def test_hard_case_6_a_vessel_drained_past_empty_is_named_with_the_time(drained, solver, dt):
    with pytest.warns(UserWarning, match=r"^vessel\.V fell below its bound of 0 mL at t = 5 s") as caught:
        drained.simulate(10, dt=dt, inputs={"pump.Q": -20}, solver=solver)
    assert len(caught) == 1


def test_a_bound_left_only_between_two_samples_is_reported(drained, solver):
    with pytest.warns(UserWarning, match=r"vessel\.V fell below .* t = 5 s"):
        flow = [0, 5.01, 5.01, 10], [-20, -20, 20, 20]
        assert drained.simulate(10, dt=10, inputs={"pump.Q": flow}, solver=solver)["vessel.V"].min() > 99


def test_a_vessel_drained_just_to_empty_draws_no_warning(drained, solver):
    with warnings.catch_warnings(action="error"):
        result = drained.simulate(5, inputs={"pump.Q": -20}, solver=solver)
    assert result["vessel.V"][-1] == pytest.approx(0, abs=1e-8)


def test_a_nan_in_an_output_is_dated_and_what_came_before_is_kept(solver):
    rooted = model(lambda s: [Eq(der(s.x), -1), Eq(s.y, sp.sqrt(s.x))], x=Variable(start=0.55), y=Variable())
    with pytest.raises(
        SimulationError, match=r"At t = 0\.55\d* s, y is NaN in Sketch: Eq\(s.y, sp.sqrt"
    ) as caught:
        rooted.simulate(1, dt=0.1, solver=solver)
    kept = pickle.loads(pickle.dumps(caught.value)).result
    assert kept["y"] == pytest.approx(np.sqrt(0.55 - 0.1 * np.arange(6)))
    assert rooted.simulate(0.54, start=kept)["y"][[0, -1]] == pytest.approx([0.05**0.5, 0.1])


def test_a_blow_up_names_the_state():
    with pytest.raises(SimulationError, match=r"At t = 0\.(4999|5).*fastest state is x") as caught:
        model(lambda s: [Eq(der(s.x), s.x**2)], x=Variable(start=2)).simulate(1, dt=0.2)
    assert caught.value.result["x"] == pytest.approx([2, 1 / 0.3, 10], rel=1e-6)


def test_an_infinite_sample_is_not_handed_over_silently():
    result = model(lambda s: [Eq(s.y, 1 / t)], y=Variable()).simulate(1)
    with pytest.warns(UserWarning, match="y is inf at t = 0 s"):
        result["y"]


def test_a_period_of_zero_is_named():
    with pytest.raises(InputError, match="T is 0, so the Mod in Sketch"):
        model(lambda s: [Eq(s.y, sp.Mod(t, s.T))], y=Variable(), T=Parameter(0)).simulate(1)


@pytest.mark.usefixtures("interpreted")
def test_the_bound_of_a_pure_number_is_given_without_a_unit():
    share = model(lambda s: [Eq(der(s.x), 1 / u.s)], x=Variable("1", bounds=(0, 0.5)))
    with pytest.warns(UserWarning, match=r"x rose above its bound of 0\.5 at t = 0\.5 s"):
        share.simulate(1)
    with pytest.raises(InputError, match=r"x must be from 0 to 0\.5, not 2"):
        share.simulate(1, start={"x": 2})
