"""An edit that would do nothing, or nonsense, draws a warning whose cure works. A sound model draws none."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sketch import Decay, model

from heartlung.compiler import Result, build
from heartlung.components import (
    BloodPort,
    Compliance,
    FlowSource,
    FourChamber,
    PressureSource,
    Resistance,
    TiltTable,
    Windkessel2,
    in_series,
)
from heartlung.equations import (
    Component,
    Eq,
    Input,
    InputError,
    Parameter,
    Variable,
    connect,
    cycles_of,
    delay,
    der,
    t,
    time_in_cycle,
    when,
)

BARE = {
    "Mod": lambda s: [Eq(s.y, sp.Mod(t, s.x))],
    "shifted": lambda s: [Eq(s.y, sp.Mod(t - 0.1, 2 * s.x))],
    "sin": lambda s: [Eq(s.y, sp.sin(2 * sp.pi * t / s.x))],
    "rate": lambda s: [Eq(s.y, sp.cos(s.x * t + 1))],
    "floor": lambda s: [Eq(s.y, t - s.x * sp.floor(t / s.x))],
    "frac": lambda s: [Eq(s.y, sp.frac(t * s.x))],
    "named phase": lambda s: [Eq(s.x * s.z, t), Eq(s.y, sp.sin(s.z))],
    "named period": lambda s: [Eq(s.z, 60 / s.x), Eq(s.y, sp.Mod(t, s.z))],
    "timer": lambda s: [Eq(der(s.z), 1), Eq(s.y, sp.Mod(s.z, s.x))],
    "late": lambda s: [Eq(s.y, sp.sin(s.x * sp.Max(t - 1, 0)))],
    "event": lambda s: [Eq(der(s.y), 1), when(sp.Mod(t, s.x) > 0.5, {s.y: 0})],
}
SOUND = {
    "amplitude": lambda s: [Eq(s.y, s.x * sp.sin(t))],
    "phase": lambda s: [Eq(s.y, sp.sin(t + s.x))],
    "chirp": lambda s: [Eq(s.y, s.x + sp.sin(t**2))],
    "integrated": lambda s: [Eq(der(s.z), 1 / s.x), Eq(s.y, sp.Mod(s.z * s.x, s.x))],
    "stretched": lambda s: [Eq(s.y, sp.Mod(t * s.x, s.x))],
    "systole": lambda s: [Eq(s.y, sp.sin(sp.Mod(t, 1) / s.x))],
    "floored": lambda s: [Eq(s.y, sp.sin((t - sp.floor(t)) / s.x))],
    "since a beat": lambda s: [Eq(s.y, sp.sin((t - s.n) / s.x)), when(t > s.n + s.x, {s.n: t})],
    "once": lambda s: [Eq(s.y, sp.Piecewise((sp.sin(t / s.x), t < 9 * s.x), (0, True)))],
    "cured": lambda s: [Eq(s.y, time_in_cycle(s.x) + sp.sin(cycles_of(s.x)) + sp.floor(cycles_of(1 / s.x)))],
}


def sketch(laws, x):
    def equations(s):
        written = laws(s)
        return written + [Eq(s.z, 0)] * (not any(isinstance(each, Eq) and each.has(s.z) for each in written))

    return model(equations, x=x, y=Variable(), z=Variable(), n=Variable(discrete=True))


@pytest.mark.parametrize("laws", BARE.values(), ids=BARE)
def test_a_period_applied_to_all_time_draws_a_warning_if_it_varies_or_changes(laws):
    with pytest.warns(UserWarning, match=r"can vary .*: [xz] in Sketch.*cycles_of\(T\)"):
        sketch(laws, Input(1.0))
    steady = sketch(laws, Parameter(1.0))
    earlier = steady.simulate(2.3, parameters={"x": 1.1})
    steady.simulate(3, start=earlier, parameters={"x": 1.1})
    with pytest.warns(UserWarning, match="has changed .*: x in Sketch"):
        steady.simulate(3, start=earlier, parameters={"x": 0.7})


@pytest.mark.parametrize("laws", SOUND.values(), ids=SOUND)
def test_a_formula_that_keeps_its_phase_draws_none(laws):
    sketch(laws, Input(1.0))
    steady = sketch(laws, Parameter(1.0))
    assert steady.simulate(3, start=steady.simulate(2.3), parameters={"x": 0.7}).parameters["x"] == 0.7


def test_a_periodic_state_may_start_from_that_of_another_period():
    driven = model(lambda s: [Eq(der(s.y), sp.Mod(t, s.T) - s.y)], T=Parameter(1.0), y=Variable())
    cycle = driven.periodic("T", start=driven.periodic("T"), parameters={"T": 2})
    assert cycle["y"][0] == approx(2 / (1 - np.exp(-2)) - 1, rel=1e-5)


class Narrowed(Component):
    """Two resistances in a wrapper, which has ports of its own."""

    inlet, outlet = BloodPort(), BloodPort()
    first, second = Resistance(R=1), Resistance(R=1)

    def equations(self):
        yield connect(self.inlet, self.first.inlet)
        yield from in_series(self.first, self.second)
        yield connect(self.second.outlet, self.outlet)


class Holding(Component):
    """Two parts in a row, whose ends are its ports."""

    def __init__(self, first, second):
        super().__init__()
        self.first, self.second, self.inlet, self.outlet = first, second, first.inlet, second.outlet

    def equations(self):
        yield from in_series(self.first, self.second)


@pytest.mark.parametrize("part", [Resistance(R=0.5), Narrowed(), Holding(Resistance(), Resistance())])
def test_a_part_put_across_a_connection_is_named(part):
    class Coarctation(FourChamber):
        narrow = part

        def equations(self):
            yield from super().equations()
            yield from in_series(self.aortic, self.narrow, self.systemic_arteries)

    with pytest.warns(
        UserWarning, match=r"^narrow is short-circuited.* by connect\(aortic.outlet, systemic"
    ) as said:
        build(Coarctation())
    assert len(said) == 1


def test_a_part_that_holds_both_goes_between_two_that_are_joined():
    class Coarctation(FourChamber):
        aortic = Holding(FourChamber().aortic, Resistance(R=0.5))

    result = build(Coarctation()).simulate(1)
    assert (
        result["aortic.second.q"] == approx(result["aortic.first.q"]) and result["aortic.second.q"].max() > 10
    )


def test_a_short_circuit_is_seen_through_a_wrapper():
    class Miswired(Component):
        inlet, outlet, narrow = BloodPort(), BloodPort(), Resistance()

        def equations(self):
            yield connect(self.inlet, self.narrow.inlet)
            yield connect(self.inlet, self.outlet)
            yield connect(self.narrow.outlet, self.outlet)

    parts = {"pump": FlowSource(Q=1), "wrapper": Miswired(), "load": Resistance(), "sink": PressureSource()}
    with pytest.warns(UserWarning, match="^wrapper.narrow is short-circuited"):
        model(
            lambda s: [*in_series(s.pump, s.wrapper, s.load), connect(s.load.outlet, s.sink.outlet)], **parts
        )


def test_a_loop_may_be_closed_on_itself():
    ring = Holding(Windkessel2(C=1, R=1, V=10), Windkessel2(C=1, R=1, V=0))
    result = model(lambda s: [connect(s.ring.outlet, s.ring.inlet)], ring=ring).simulate(1)
    assert result["ring.first.V"][-1] == approx(5 + 5 * np.exp(-4))


@pytest.fixture(scope="module")
def dosed():
    def equations(s):
        yield Eq(
            der(s.V), s.feed + sp.Piecewise((s.early, t < 1), (0, True)) + delay(s.late, 0.5, before=s.before)
        )
        yield Eq(der(s.late), 0)
        yield Eq(s.p, s.V / 4)
        yield when(t >= s.due, {s.V: s.V + s.bolus})

    parameters = {name: Parameter(1.0) for name in ("total", "early", "before", "bolus")}
    variables = {name: Variable() for name in ("V", "p", "late")}
    return model(
        equations, lambda s: [Eq(s.V, s.total + s.extra)],
        due=Parameter(1.5), feed=Input(0.0), extra=Input(0.0), **parameters, **variables,
    )  # fmt: skip


@pytest.mark.parametrize(
    ("path", "stop", "reader"),
    [
        ("total", 0.2, "the start"),
        ("extra", 0.2, "the start"),
        ("before", 0.7, "what came before"),
        ("early", 1.2, "what came before"),
        ("bolus", 1.7, "what came before"),
    ],
)
def test_a_change_that_comes_too_late_is_named(dosed, path, stop, reader):
    with pytest.warns(UserWarning, match=f"Changing {path} has no effect .* only {reader}"):
        assert dosed.simulate(2, start=dosed.simulate(stop), parameters={path: 3})["V"][-1] == approx(3.5)


@pytest.mark.parametrize(
    ("change", "stop", "V"),
    [({"before": 3}, 0.2, 4.1), ({"early": 3}, 0.7, 4.1), ({"bolus": 3}, 1.2, 5.5), ({"due": 1.8}, 1.7, 4.5),
     ({"due": 0.1}, 1.2, 3.5), ({"total": 1}, 1.2, 3.5)],
)  # fmt: skip
def test_a_change_that_comes_in_time_draws_no_warning(dosed, change, stop, V):
    assert dosed.simulate(2, start=dosed.simulate(stop), parameters=change)["V"][-1] == approx(V)


def test_a_tilt_may_be_made_longer_on_going_on():
    table = build(TiltTable(begins=0, duration=2))
    assert table.simulate(2, start=table.simulate(1), parameters={"duration": 4})["angle"][-1] == approx(45)


def test_a_table_that_lies_in_the_past_is_named(dosed):
    earlier = dosed.simulate(2)
    with pytest.warns(UserWarning, match="feed ends at 1 s.* add 2 to them"):
        dosed.simulate(3, start=earlier, inputs={"feed": ([0, 1], [2, 0])})
    later = dosed.simulate(4, start=earlier, inputs={"feed": ([2, 3], [2, 0])})
    assert dosed.simulate(5, start=later, inputs={"feed": ([2, 3], [2, 0])})["V"][-1] == approx(4.5)


@pytest.mark.parametrize("values", [{"V": 8}, {"p": 2}])
def test_a_run_goes_on_from_the_values_given_to_with_end(dosed, values, tmp_path):
    earlier = dosed.simulate(1.2)
    with pytest.raises(InputError, match=r"use start=result.with_end\(\{'[Vp]': value\}\)"):
        dosed.simulate(2, start=earlier, parameters=values)
    earlier.with_end(values).save(tmp_path / "edited.nc")
    for start in (earlier.with_end(values), Result.load(tmp_path / "edited.nc")):
        later = dosed.simulate(2, start=start)
        assert [later["V"][0], dosed.simulate(3, start=later)["V"][-1]] == approx([8, 9])
    assert dosed.simulate(2, start=earlier)["V"][0] == approx(2.5)


def test_with_end_takes_units_and_a_pressure_sets_its_own_volume():
    store = model(lambda s: [], sac=Compliance(C=2, V=10, p_outside=3))
    assert store.simulate(2, start=store.simulate(1).with_end({"sac.p": "1 kPa"}))["sac.V"][0] == approx(
        9.0012, abs=1e-4
    )


def test_with_end_refuses_what_it_cannot_set():
    decay = build(Decay())
    with pytest.raises(InputError, match="Did you mean 'x'"):
        decay.simulate(1).with_end({"X": 1})
    with pytest.raises(InputError, match="Use parameters="):
        decay.simulate(2, start=decay.simulate(1).with_end({"k": 1}))
    names = {name: Variable() for name in ("a", "b", "total", "half")}
    two = model(
        lambda s: [Eq(der(s.a), 1), Eq(der(s.b), 1), Eq(s.total, s.a + s.b), Eq(s.half, s.a / 2)], **names
    )
    with pytest.raises(InputError, match="states that it follows: a, b"):
        two.simulate(2, start=two.simulate(1).with_end({"total": 1}))
    with pytest.raises(InputError, match="both set a"):
        two.simulate(2, start=two.simulate(1).with_end({"a": 1, "half": 1}))
