"""What is particular to CVODES and IDAS as methods of the C runtime."""

import sys

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sketch import model

from heartlung.equations import Eq, Input, Parameter, SimulationError, Variable, delay, der, t

pytestmark = [
    pytest.mark.parametrize("method", ["cvodes", "idas"]),
    pytest.mark.skipif(sys.platform == "win32", reason="CasADi hides SUNDIALS's functions there"),
]


@pytest.fixture(scope="module")
def lag():
    return model(lambda s: [Eq(der(s.x), s.k * (s.q - s.x))], x=Variable(), k=Parameter(1), q=Input(0))


def lagged(corners, values, times):
    """The exact answer of x' = q - x from rest: a sum of responses to ramps, for an input that starts at zero."""
    bends = np.diff(np.diff(values) / np.diff(corners), prepend=0)
    since = np.maximum(times[:, None] - corners[:-1], 0)
    return (since + np.expm1(-since)) @ bends


def test_switches_are_passed_without_coming_back_to_python(method):
    square = sp.Piecewise((1, sp.Mod(t, 0.1) < 0.03), (0, True))
    reached = []
    result = model(lambda s: [Eq(der(s.x), square)], x=Variable()).simulate(
        5, solver=method, progress=reached.append
    )
    assert result["x"][-1] == approx(1.5, rel=1e-8)
    assert len(reached) < 5


def test_no_corner_of_an_input_slips_past_the_error_test(lag, method):
    for seed in range(150):
        random = np.random.default_rng(seed)
        corners, values = (
            np.r_[0, np.cumsum(10 ** random.uniform(-2, 0, 20))],
            np.r_[0, random.normal(size=20)],
        )
        rtol = 10 ** random.uniform(-10, -4)
        result = lag.simulate(corners[-1], dt=0.05, inputs={"q": (corners, values)}, solver=method, rtol=rtol)
        assert np.abs(result["x"] - lagged(corners, values, result.t)).max() < 10 * rtol, seed


def test_a_dense_table_is_followed_along_its_straight_lines(lag, method):
    """The answer for the sine itself is 25 tolerances away."""
    corners = np.linspace(0, 10, 1001)
    values = np.sin(3 * corners)
    result = lag.simulate(10, dt=0.07, inputs={"q": (corners, values)}, solver=method, rtol=1e-6)
    assert result["x"] == approx(lagged(corners, values, result.t), abs=5e-6)


@pytest.mark.parametrize("rtol", [1e-4, 1e-8, 1e-11])
def test_samples_within_steps_are_as_good_as_the_tolerance(method, rtol):
    """The solution is so strongly drawn to sin(t) that the steps' own ends have next to no error."""
    drawn = model(lambda s: [Eq(der(s.x), 1e6 * (sp.sin(t) - s.x) + sp.cos(t))], x=Variable())
    result = drawn.simulate(20, dt=0.003, solver=method, rtol=rtol)
    assert np.abs(result["x"] - np.sin(result.t)).max() < rtol


def test_a_transient_too_brief_for_the_clock_is_followed(lag, method):
    step = [1000, 1000], [0, 1]
    result = lag.simulate(1002, dt=3, parameters={"k": 1e15}, inputs={"q": step}, solver=method)
    assert result["x"] == approx(1.0 * (result.t > 1000), abs=1e-8)


def test_a_failure_prints_nothing(method, capfd):
    with pytest.raises(SimulationError, match="grow without limit"):
        model(lambda s: [Eq(der(s.x), s.x**2)], x=Variable(start=1)).simulate(2, solver=method)
    assert capfd.readouterr() == ("", "")


def test_a_pulse_between_two_switches_is_seen_however_brief(method):
    def equations(s):
        x = (t - 1) / s.width
        yield Eq(der(s.area), sp.Piecewise((s.bump, (x > 0) & (x < 1)), (0, True)) / s.width)
        # It starts flat, and has died away long before the second switch.
        yield Eq(s.bump, x**4 / (1 + (5 * x) ** 5) ** 6)

    m = model(equations, area=Variable(), bump=Variable(), width=Parameter(1))
    for width in np.geomspace(1e-6, 1e-2, 40):
        result = m.simulate(2, dt=2, parameters={"width": width}, solver=method)
        assert result["area"][-1] == approx(1 / 5**7, rel=1e-3), width


def test_a_delayed_pulse_is_met_after_a_quiet_spell_of_any_length(method):
    m = model(lambda s: [Eq(der(s.x), delay(s.q, s.lag))], x=Variable(), q=Input(0), lag=Parameter(1))
    for seed in range(60):
        at, lag, width = 10 ** np.random.default_rng(seed).uniform([-1, -1, -4], [1.5, 1.5, -1])
        pulse = at + width * np.arange(3), [0, 1 / width, 0]
        result = m.simulate(100, dt=100, inputs={"q": pulse}, parameters={"lag": lag}, solver=method)
        assert result["x"][-1] == approx(1, rel=1e-5), seed
