"""`when`, on every solver."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sketch import model

from heartlung.equations import (
    Eq,
    Input,
    ModelError,
    Parameter,
    SimulationError,
    Variable,
    delay,
    der,
    t,
    when,
)


def counter(start=0):
    return Variable(discrete=True, start=start)


def clock(rate=1.0):
    return model(
        lambda s: [Eq(der(s.phase), s.rate), when(s.phase >= 1, {s.phase: 0, s.n: s.n + 1}, name="beat")],
        phase=Variable(), rate=Parameter(rate), n=counter(),
    )  # fmt: skip


def test_many_events_between_two_samples_all_fire(solver):
    result = clock(1.23).simulate(100.1, dt=100.1, solver=solver)
    assert [event.time for event in result.events] == approx(np.arange(1, 124) / 1.23, abs=1e-9)
    first = result.events[0]
    assert (first.name, first.before["phase"], first.after["phase"]) == ("beat", approx(1), 0)
    assert (first.before["n"], first.after["n"], result["n"][-1]) == (0, 1, 123)


def test_events_on_the_samples_and_at_the_end_are_shown_as_past(solver):
    result = clock().simulate(200, dt=0.5, solver=solver)
    assert result["n"].tolist() == (np.arange(401) // 2).tolist()


def test_a_run_in_parts_fires_each_event_once(solver):
    m, result, times = clock(), None, []
    for end in (1, 2.5, 3, 5):
        result = m.simulate(end, start=result, solver=solver)
        times += [event.time for event in result.events]
    assert times == approx([1, 2, 3, 4, 5])


def test_two_locked_clocks_lose_nothing(solver):
    def equations(s):
        yield from (Eq(der(s.a), 1.1), when(s.a >= 1, {s.a: s.a - 1}, name="a"))
        yield from (Eq(der(s.b), 1.1 / 3), when(s.b > 1, {s.b: 0}, name="b"))

    names = [
        event.name
        for event in model(equations, a=Variable(), b=Variable()).simulate(82, solver=solver).events
    ]
    assert (names.count("a"), names.count("b")) == (90, 30)


def test_a_bouncing_ball_lands_when_the_closed_form_says(solver):
    m = model(
        lambda s: [Eq(der(s.h), s.v), Eq(der(s.v), -10), when(s.h < 0, {s.v: -s.v / 2})],
        h=Variable(start=5), v=Variable(),
    )  # fmt: skip
    result = m.simulate(2.9, solver=solver)
    assert [event.time for event in result.events] == approx([1, 2, 2.5, 2.75, 2.875], abs=1e-6)
    with pytest.raises(SimulationError, match=r"t = (2\.9999|3\.0000|3 ).*chatter") as caught:
        m.simulate(4, dt=0.01, solver=solver)
    assert caught.value.result["h"].min() > -1e-6


def test_a_condition_true_at_the_start_fires_only_when_it_turns_true_again(solver):
    m = model(lambda s: [when(sp.cos(t) > 0, {s.n: s.n + 1}), when(t >= 0, {s.n: 99})], n=counter())
    assert [event.time for event in m.simulate(12, solver=solver).events] == approx(
        [1.5 * np.pi, 3.5 * np.pi]
    )


def test_simultaneous_events_read_the_same_earlier_values(solver):
    m = model(
        lambda s: [when(t > 0.3, {s.a: s.b}), when(3 * t >= 0.9, {s.b: s.a})], a=counter(1), b=counter(2)
    )
    result = m.simulate(1, solver=solver)
    assert (result["a"][-1], result["b"][-1]) == (2, 1)


def test_conflicting_assignments_are_an_error_and_agreeing_ones_are_not(solver):
    m = model(
        lambda s: [when(t > 1, {s.a: 1}, name="first"), when(t > 1, {s.a: s.other}, name="second")],
        a=counter(), other=Parameter(1),
    )  # fmt: skip
    assert m.simulate(2, solver=solver)["a"][-1] == 1
    with pytest.raises(SimulationError, match=r"t = 1 s.*conflict over a: first.*second"):
        m.simulate(2, parameters={"other": 2}, solver=solver)


def test_events_that_an_event_triggers_fire_at_the_same_instant(solver):
    def equations(s):
        yield from (
            when(t > 1, {s.a: 1}),
            Eq(s.y, 10 * s.a),
            when(s.y > 5, {s.b: s.y}),
            when(Eq(s.b, 10), {s.c: t}),
        )

    result = model(equations, a=counter(), b=counter(), c=counter(), y=Variable()).simulate(
        2, dt=1, solver=solver
    )
    assert [event.time for event in result.events] == approx([1, 1, 1], abs=1e-12)
    assert result["c"] == approx([0, 1, 1])


def test_events_that_trigger_one_another_for_ever_are_an_error():
    def equations(s):
        yield from (
            when(t > 1, {s.a: 1}),
            when(s.a > 0, {s.a: -1}, name="down"),
            when(s.a < 0, {s.a: 1}, name="up"),
        )

    with pytest.raises(SimulationError, match=r"t = 1 s.*chatter.*up"):
        model(equations, a=counter()).simulate(2)


def test_a_state_event_schedules_the_end_of_a_brief_kick(solver):
    def equations(s):
        yield from (Eq(der(s.phase), 1.1), Eq(der(s.V), 100 * s.gate))
        yield when(s.phase >= 1, {s.phase: 0, s.gate: 1, s.ends: t + 0.001})
        yield when(t >= s.ends, {s.gate: 0})

    m = model(equations, phase=Variable(), V=Variable(), gate=counter(), ends=counter(-1))
    assert m.simulate(30.5, dt=30.5, solver=solver)["V"][-1] == approx(33 * 0.1, rel=1e-7)


def test_a_spike_in_an_input_fires(solver):
    m = model(lambda s: [when(s.q > 0.99, {s.n: s.n + 1})], q=Input(0), n=counter())
    spikes = np.isin(np.arange(2000), [700, 1501])
    result = m.simulate(20, dt=20, inputs={"q": (np.arange(2000) / 100, spikes)}, solver=solver)
    assert [event.time for event in result.events] == approx([6.9999, 15.0099])


def test_a_threshold_that_an_input_only_reaches_fires(solver):
    m = model(lambda s: [when(s.q >= 1, {s.n: 1})], q=Input(([0, 0.7], [0, 1])), n=counter())
    assert [event.time for event in m.simulate(2, solver=solver).events] == approx([0.7])


def test_a_slow_crossing_is_found_once(solver):
    m = model(
        lambda s: [Eq(der(s.x), 1e-6), when(s.x > 1000 + 5e-6, {s.n: s.n + 1})],
        x=Variable(start=1000),
        n=counter(),
    )
    assert [event.time for event in m.simulate(10, solver=solver).events] == approx([5], abs=1e-4)


def test_a_condition_on_a_derivative_finds_the_peaks(solver):
    m = model(
        lambda s: [Eq(der(s.x), sp.cos(t)), Eq(s.y, s.x**3 + s.x), when(der(s.y) < 0, {s.peak: s.y})],
        x=Variable(), y=Variable(), peak=counter(),
    )  # fmt: skip
    result = m.simulate(10, solver=solver)
    assert [event.time for event in result.events] == approx([np.pi / 2, 2.5 * np.pi], abs=1e-6)
    assert result["peak"][-1] == approx(2, rel=1e-5)


def test_implicit_variables_are_consistent_after_an_event(implicit_solver):
    m = model(
        lambda s: [Eq(der(s.x), 1), Eq(s.z + s.z**3, s.x), when(s.z > 1, {s.x: 0})],
        x=Variable(),
        z=Variable(),
    )
    result = m.simulate(21, dt=0.3, solver=implicit_solver)
    assert [event.time for event in result.events] == approx(2 * np.arange(1, 11), abs=1e-5)
    assert [event.after["z"] for event in result.events] == approx([0] * 10, abs=1e-9)
    assert result["z"] + result["z"] ** 3 == approx(result["x"], abs=1e-6)


def test_an_event_sets_a_state_through_its_alias():
    m = model(
        lambda s: [Eq(der(s.x), 0), Eq(s.y, -2 * s.x), when(t > 1, {s.y: 6})], x=Variable(), y=Variable()
    )
    assert m.simulate(2)["x"][-1] == -3


def test_an_event_cannot_set_an_algebraic_variable():
    with pytest.raises(ModelError, match=r"sets y.*discrete=True"):
        model(lambda s: [Eq(s.y, sp.sin(t)), when(t > 1, {s.y: 6})], y=Variable())


def test_equality_with_time_is_refused_since_it_would_never_fire():
    with pytest.raises(ModelError, match="Compare with >="):
        model(lambda s: [when(Eq(t, 1), {s.n: 1})], n=counter())


def test_events_that_only_assign_do_not_return_to_python():
    stops = []
    result = clock(100).simulate(100.005, dt=100, solver="erk", progress=stops.append)
    assert [event.time for event in result.events] == approx(np.arange(1, 10_001) / 100, abs=1e-8)
    assert [event.after["n"] for event in result.events[::999]] == list(range(1, 10_001, 999))
    assert len(stops) < 10


def test_a_delay_carries_the_jumps_of_events_that_stay_in_c():
    m = model(
        lambda s: [when(t >= s.n + 1, {s.n: s.n + 1}), Eq(der(s.area), delay(s.n, 2.5))],
        n=counter(),
        area=Variable(),
    )
    stops = []
    result = m.simulate(1002.5, dt=1002.5, solver="erk", progress=stops.append)
    assert result["area"][-1] == approx(999 * 1000 / 2, rel=1e-10) and len(stops) < 20


def test_an_event_that_leaves_an_output_with_no_value_is_reported(solver):
    m = model(
        lambda s: [when(t >= 4 - s.n, {s.n: s.n - 1}), Eq(s.root, sp.sqrt(s.n))],
        n=counter(2),
        root=Variable(),
    )
    with pytest.raises(SimulationError, match="At t = 4 s, root is NaN"):
        m.simulate(10, solver=solver)


def test_implicit_unknowns_follow_switches_and_events_that_stay_in_c():
    def equations(s):
        drive = s.n + sp.Piecewise((1, sp.Mod(t, 1) < 0.5), (0, True))
        yield from (Eq(s.y + sp.exp(s.y / 100), drive), Eq(der(s.area), s.y + sp.exp(s.y / 100)))
        yield when(t >= s.n + 1, {s.n: s.n + 1})

    stops = []
    m = model(equations, y=Variable(), area=Variable(), n=counter())
    result = m.simulate(100.25, dt=0.25, solver="rosenbrock", progress=stops.append)
    assert result["y"] + np.exp(result["y"] / 100) == approx(result.t // 1 + (result.t % 1 < 0.5), abs=1e-7)
    assert result["area"][-2] == approx(99 * 100 / 2 + 50) and len(stops) < 10
