"""`batch`: in lanes and member by member, against closed forms."""

import pickle
import time
import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import pint
import pytest
import sympy as sp
from ctrl_c import PROMPTLY, CtrlC
from four_chamber_loop import CHECK_VALUES
from pytest import approx
from sketch import model

from heartlung.compiler import build
from heartlung.compiler.analysis.batch import running
from heartlung.components import FourChamber
from heartlung.equations import Eq, Input, InputError, Parameter, Variable, delay, der, t, when

K = np.linspace(0.5, 3, 11)


@pytest.fixture
def alone(monkeypatch):
    """The members that did not finish in a lane."""
    members, run_alone = [], running._Work._run_alone

    def watched(work, member):
        members.append(member)
        run_alone(work, member)

    monkeypatch.setattr(running._Work, "_run_alone", watched)
    return members


@cache
def tank():
    """It drains and is fed, gets a dose each `every` seconds, and overflows if `growth` is above zero."""
    return model(
        lambda s: [
            Eq(der(s.V), s.feed - s.k * s.V + s.growth * s.V**2 / s.V_typical),
            Eq(s.outflow, s.k * s.V),
            when(t >= (s.doses + 1) * s.every, {s.V: s.V + s.dose, s.doses: s.doses + 1}),
        ],
        V=Variable("mL", start=1, bounds=(0, 1e6)), outflow=Variable("mL/s"), doses=Variable(discrete=True, start=0),
        k=Parameter(1, "1/s", bounds=(0, 1e9)), growth=Parameter(0, "1/s"), V_typical=Parameter(1, "mL"),
        dose=Parameter(0, "mL"), every=Parameter(1, "s"), feed=Input(0, "mL/s"),
    )  # fmt: skip


def decayed(times, k=K):
    return np.exp(-np.outer(k, times))


@cache
def loop():
    return build(FourChamber())


def cohort(count):
    random, varied = np.random.default_rng(1), {"EA", "EB", "TC", "TR", "V0", "R", "C", "L"}
    defaults = {path: value for path, value in loop().parameters.items() if path.split(".")[-1] in varied}
    return {path: value * np.r_[1, random.uniform(0.8, 1.2, count - 1)] for path, value in defaults.items()}


def test_each_member_has_its_own_parameters_starts_and_inputs(alone):
    starts, feeds = np.linspace(1, 2, 11), np.linspace(4, 0, 11)
    batch = tank().batch(2, {"k": K}, start={"V": starts}, inputs={"feed": feeds}, dt=0.3)
    assert batch.t == approx([0, 0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2])
    level = (feeds / K)[:, None]
    assert batch["V"] == approx(level + (starts[:, None] - level) * decayed(batch.t), rel=1e-6)
    assert batch["outflow"] == approx(K[:, None] * batch["V"], rel=1e-14)
    assert (batch["k"][:, -1] == K).all() and (batch["feed"][:, 3] == feeds).all()
    assert (batch.parameters["every"] == 1).all() and batch.errors == [None] * 11 and not alone


def test_events_fire_in_each_lane_at_its_own_times(alone):
    every = np.linspace(0.11, 1, 11)
    batch = tank().batch(3, {"k": K, "every": every, "dose": 2}, dt=0.25)
    since = batch.t[None, :, None] - every[:, None, None] * np.arange(1, 30)
    is_past = since > -1e-9
    assert (batch["doses"] == is_past.sum(axis=2)).all() and not alone
    doses = 2 * (np.exp(-K[:, None, None] * since) * is_past).sum(axis=2)
    assert batch["V"] == approx(decayed(batch.t) + doses, rel=1e-6)


def test_a_table_serves_all_with_its_corners_and_jumps(alone):
    ramp_then_nothing = [0, 1, 1, 9], [0, 2, 0, 0]
    batch = tank().batch(2, {"k": K}, inputs={"feed": ramp_then_nothing}, dt=1)
    at_one = np.exp(-K) + 2 * (K - 1 + np.exp(-K)) / K**2
    assert batch["V"][:, 1:] == approx(at_one[:, None] * decayed([0, 1]), rel=1e-6)
    assert (batch["feed"][:, 1] == 0).all() and not alone


def test_the_loop_meets_its_check_values_and_each_member_keeps_its_blood(alone):
    values = cohort(9)
    batch = loop().batch(0.8, values, dt=0.01, rtol=1e-10)
    for path, (after_a_beat, *_) in CHECK_VALUES.items():
        assert batch[path][0, -1] == approx(after_a_beat, abs=1e-6)
    blood = sum(batch[path] for path in loop().states if path.endswith(".V"))
    assert np.ptp(blood, axis=1).max() < 1e-9 and not alone
    last = {path: each[-1] for path, each in values.items()}
    other = loop().simulate(0.8, parameters=last, dt=0.01, solver="idas", rtol=1e-11)
    assert batch["aortic.q"][-1] == approx(other["aortic.q"], abs=1e-4)


def test_a_member_owes_nothing_to_its_neighbours_or_the_threads():
    values, order = cohort(37), np.random.default_rng(2).permutation(37)

    def run(members, threads):
        chosen = {path: each[members] for path, each in values.items()}
        return loop().batch(2, chosen, dt=0.01, rtol=1e-4, threads=threads)["mitral.q"]

    together = run(slice(None), 1)
    assert np.array_equal(run(order, 3), together[order])
    assert np.array_equal(run([20], 2), together[[20]])


def test_without_lanes_each_member_is_an_ordinary_run(alone):
    batch = tank().batch(2, {"k": K[:3]}, dt=0.5, lanes=False)
    assert batch["V"] == approx(decayed(batch.t, K[:3]), rel=1e-6) and sorted(alone) == [0, 1, 2]


def test_a_pulse_between_two_steps_is_not_lost(alone):
    pulsed = model(
        lambda s: [Eq(der(s.x), sp.Piecewise((1, (t > s.at) & (t < s.at + s.width)), (0, True)))],
        x=Variable(start=1), at=Parameter(1), width=Parameter(1),
    )  # fmt: skip
    widths = np.geomspace(1e-6, 1, 11)
    batch = pulsed.batch(100, {"at": 20 * K, "width": widths}, dt=100)
    assert batch["x"][:, -1] - 1 == approx(widths, rel=1e-6) and not alone


def test_a_failed_member_is_nan_from_there_on_and_stops_no_other():
    # With no draining, V = 1 / (1 - growth t).
    with pytest.warns(UserWarning, match="In member 1 and 1 other: V rose above its bound") as said:
        batch = tank().batch(2, {"k": 0, "growth": [0.1, 0.8, 0.2, 1.6, 0.3]}, dt=0.5)
    assert len(said) == 1 and [error is None for error in batch.errors] == [True, False, True, False, True]
    assert "t = 1.25" in batch.errors[1] or "t = 1.2499" in batch.errors[1]
    nan = np.nan
    assert batch["V"][1] == approx([1, 1 / 0.6, 5, nan, nan], rel=1e-5, nan_ok=True)
    assert batch["V"][::2, -1] == approx([1 / 0.8, 1 / 0.6, 1 / 0.4]) and "2 failed" in repr(batch)


def test_a_member_that_cannot_start_says_why():
    batch = tank().batch(1, {"V_typical": [1, 0], "growth": 0.1}, dt=0.5)
    assert batch.errors[0] is None and "V_typical = 0" in batch.errors[1]
    assert np.isnan(batch["V"][1]).all() and np.isfinite(batch["V"][0]).all()


@pytest.mark.parametrize("solver", ["auto", "rosenbrock"])
def test_stiff_members_are_as_accurate_as_the_others(solver, alone):
    k = np.tile([1, 1e7, 2], 7)
    batch = tank().batch(50, {"k": k, "feed": 3 * k, "every": 100}, dt=1, solver=solver, threads=1)
    assert batch["V"] == approx(3 - 2 * decayed(batch.t, k), rel=1e-6) and not alone
    # The first of them found the stiff method unprepared, and the last did not.
    assert np.array_equal(batch["V"][1], batch["V"][-2])


def test_a_state_that_stays_small_is_as_accurate_as_a_large_one():
    feeds = np.array([1, 1e-12])
    batch = tank().batch(8, {"feed": feeds, "every": 100}, start={"V": 0}, dt=1, rtol=1e-6)
    assert batch["V"] / feeds[:, None] == approx(1 - decayed(batch.t, [1, 1]), abs=2e-5)


def test_a_start_that_takes_iterating_is_found(alone):
    cubic = model(
        lambda s: [Eq(der(s.x), -s.x), Eq(s.y, s.x**3 + s.x)], x=Variable(), y=Variable(start=2)
    )  # fmt: skip
    batch = cubic.batch(1, start={"y": K**3 + K}, dt=1)
    assert batch["x"] == approx(np.outer(K, [1, 1 / np.e]), rel=1e-7) and not alone


def test_members_go_on_from_one_result(alone):
    batch = tank().batch(3, {"k": K}, start=tank().simulate(1), dt=1)
    assert batch.t.tolist() == [1, 2, 3] and not alone
    assert batch["V"] == approx(decayed([0, 1, 2]) / np.e, rel=1e-5)


def test_times_may_be_in_any_order_and_on_another_clock():
    batch = tank().batch(parameters={"k": K}, times=[12, 10.5, 12, 10], t0=10)
    assert batch.t.tolist() == [12, 10.5, 12, 10]
    assert batch["V"] == approx(decayed([2, 0.5, 2, 0]), rel=1e-5)


def test_changes_are_made_in_every_member():
    batch = tank().batch(2, {"k": K}, changes={1: {"k": 0}}, dt=1, outputs=["V"])
    assert batch["V"] == approx(decayed([0, 1, 1]), rel=1e-6)
    assert batch["k"] == approx(np.outer(K, [1, 0, 0]))


def test_a_model_with_a_delay_and_an_implicit_equation_runs_member_by_member(alone):
    echoing = model(
        lambda s: [Eq(der(s.x), -s.k * s.x), Eq(sp.exp(s.y) + s.y, delay(s.x, 0.5))],
        x=Variable(start=1), y=Variable(), k=Parameter(1),
    )  # fmt: skip
    batch = echoing.batch(1, {"k": K}, dt=1)
    assert (np.exp(batch["y"]) + batch["y"]) == approx(decayed([0, 0.5]), rel=1e-6)
    assert sorted(alone) == list(range(11))


def test_with_no_compiler_the_members_run_interpreted(monkeypatch, interpreted):
    for module in ("running", "lanes"):
        monkeypatch.setattr(f"heartlung.compiler.analysis.batch.{module}.native_code", lambda _: None)
    batch = tank().batch(0.5, {"k": K[:3]}, dt=0.5)
    assert batch["V"] == approx(decayed(batch.t, K[:3]), rel=1e-6)


@cache
def lag():
    return model(
        lambda s: [Eq(der(s.x), sp.cos(2 * sp.pi * t / s.T) - s.k * s.x + s.drift)],
        x=Variable(), T=Parameter(1), k=Parameter(1), drift=Parameter(0),
    )  # fmt: skip


def swing(times, k, period):
    omega = 2 * np.pi / np.reshape(period, (-1, 1))
    return (np.exp(1j * omega * times) / (np.reshape(k, (-1, 1)) + 1j * omega)).real


@pytest.mark.parametrize("harmonics", [None, 2])
def test_with_a_period_each_member_is_its_periodic_state(harmonics):
    batch = lag().batch(period="T", parameters={"k": K[:4]}, dt=0.125, harmonics=harmonics)
    assert batch.t.shape == (9,) and batch["x"] == approx(swing(batch.t, K[:4], 1), abs=1e-6)


def test_members_with_different_periods_have_their_own_times():
    periods = [0.5, 1, 2]
    batch = lag().batch(period="T", parameters={"T": periods}, dt=0.25)
    assert batch.t == approx(np.outer(periods, np.arange(9) / 8))
    assert batch["x"] == approx(swing(batch.t, 1, periods), abs=1e-6)
    batch = lag().batch(period="T", parameters={"T": periods}, times=[1.7, 0.2])
    assert batch["x"] == approx(swing(np.array([1.7, 0.2]), 1, periods), abs=1e-6)


def test_a_member_with_no_periodic_state_shows_no_cycle():
    batch = lag().batch(period=1, parameters={"k": [1, 0], "drift": 1}, dt=0.5, max_cycles=20)
    assert batch.errors[0] is None and "not converged" in batch.errors[1] and np.isnan(batch["x"][1]).all()


def test_what_no_member_could_do_is_raised():
    with pytest.raises(InputError, match="needs a linear model"):
        tank().batch(period=1, parameters={"k": K}, harmonics=2)


def test_values_may_have_units():
    per_minute = pint.UnitRegistry().Quantity(np.array([60.0, 120]), "1/min")
    for k in (per_minute, ["60 1/min", 2], range(1, 3)):
        assert tank().batch(0.5, {"k": k}, dt=1).parameters["k"] == approx([1, 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": {"k": [1, 2, 3]}, "start": {"V": [1, 2]}}, "k has 3 values, but V has 2"),
        ({"parameters": {"k": np.array([1, 2, -1.0])}}, "In member 2, k must be from 0 to"),
        ({"parameters": {"k": [1, np.nan]}}, "In member 1, k must be a finite number"),
        ({"parameters": {"k": np.ma.array([1, 2], mask=[0, 1])}}, "In member 1, k must be a finite number"),
        ({"parameters": {"k": np.array([1j, 1])}}, "In member 0, k must be a number"),
        ({"parameters": {"k": [1, None]}}, "In member 1, k must be a number"),
        ({"parameters": {"k": [1, "2 mL"]}}, "In member 1, k"),
        ({"start": {"V": [-1, 1]}}, "In member 0, the start of V must be from 0"),
        ({"parameters": {"k": []}}, "no members"),
        ({"parameters": {"k": np.ones((3, 1))}}, "a flat list with one for each member"),
        ({"inputs": {"feed": np.ones((2, 1))}}, "a flat list with one for each member"),
        ({"inputs": {"feed": [([0, 1], [0, 1])] * 2}}, "one table .* that serves them all"),
        ({"parameters": {"k": pd.Series([1, 2]), "dose": pd.Series([1, 2], [1, 0])}}, "different indexes"),
        ({"parameters": {"kk": [1, 2]}}, "Did you mean"),
        ({"parameters": {"V": [1, 2]}}, "V is a variable"),
        ({"parameters": {"k": np.ones(10**6)}, "dt": 1e-3}, "1,001 samples .* Keep fewer outputs"),
        ({"parameters": {"k": range(10**12)}}, "Run it in parts"),
        ({"period": 1}, "either t_end"),
        ({"t_end": None}, "either t_end"),
        ({"times": [1]}, "times takes the place"),
        (
            {"t_end": None, "period": "every", "parameters": {"every": [1, 0]}},
            "In member 1, period must be above",
        ),
        ({"t_end": None, "period": 1, "harmonics": -1}, "harmonics must be a whole number"),
        ({"threads": 0}, "threads must be above zero"),
        ({"changes": {5: {"k": 1}}}, "outside the run"),
    ],
)
def test_bad_input_is_refused_before_any_run(arguments, message, monkeypatch):
    monkeypatch.setattr(running._Work, "finish", lambda *_: pytest.fail("it ran"))
    with pytest.raises(InputError, match=message):
        tank().batch(**{"t_end": 1} | arguments)


def test_a_batch_says_what_it_lacks_and_travels_without_its_model():
    batch = pickle.loads(pickle.dumps(tank().batch(1, {"k": K}, dt=1, outputs=["V"])))
    assert (len(batch), batch.paths, "outflow" in batch) == (11, ("V",), False)
    assert batch["V"] == approx(decayed([0, 1]), rel=1e-6)
    for path, message in (
        ("outflow", "List it in outputs="),
        ("t", r"batch\.t"),
        (0, r"batch\['lv.V'\]\[0\]"),
    ):
        with pytest.raises(InputError, match=message):
            batch[path]


def test_memory_grows_only_with_what_is_kept():
    def peak(members):
        tracemalloc.start()
        try:
            tank().batch(1, {"k": np.ones(members)}, dt=0.01, outputs=["V"], threads=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(3000) - peak(300) < 1.1 * 2700 * 101 * 8


@pytest.mark.parametrize("solver", ["erk", "idas"])
def test_ctrl_c_keeps_the_members_that_had_finished(solver):
    # Those with a short period would take hours.
    periods = np.r_[np.full(3, 1e4), np.full(20, 1e-4)]
    lag().batch(1, solver=solver)
    with CtrlC() as ctrl_c, pytest.raises(KeyboardInterrupt) as caught:
        lag().batch(
            1e4,
            {"T": periods},
            dt=2500,
            solver=solver,
            threads=2,
            rtol=1e-6,
            progress=_after_a_while(ctrl_c),
        )
    batch = caught.value.result
    assert ctrl_c.wait < 2 * PROMPTLY and batch.errors[:3] == [None] * 3
    assert batch["x"][:3, 1:] == approx(swing(batch.t[1:], 1, periods[:3]), abs=1e-4)
    assert all("interrupted" in error for error in batch.errors[3:]) and np.isnan(batch["x"][3:]).all()


def _after_a_while(ctrl_c):
    began = time.process_time()
    return lambda _: time.process_time() - began > 0.3 and ctrl_c.soon()
