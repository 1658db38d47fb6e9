"""Equations that cancel: a law written twice is refused, and a constraint that they hide is found."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sketch import last, model, series

from heartlung.components import (
    CheckValve,
    Compliance,
    DiodeValve,
    Inertance,
    OrificeValve,
    PressureSource,
    Resistance,
)
from heartlung.equations import (
    Eq,
    InputError,
    ModelError,
    Parameter,
    SimulationError,
    Variable,
    connect,
    der,
    t,
    u,
    when,
)

TWICE = {
    "numbers": lambda s: [Eq(0.1 * s.a + 0.7 * s.b, s.V), Eq(0.3 * s.a + 2.1 * s.b, 3 * s.V)],
    "a slip on one side": lambda s: [Eq(0.1 * s.a + 0.7 * s.b, s.V), Eq(0.3 * s.a + 2.1 * s.b, 2 * s.V)],
    "parameters": lambda s: [Eq(s.k * s.a + 0.7 * s.b, s.V), Eq(s.a + 0.7 * s.b / s.k, s.V / s.k)],
    "coefficients that vary": lambda s: [Eq(s.V * s.a + 0.7 * s.b, 1), Eq(s.a + 0.7 * s.b / s.V, 1 / s.V)],
    "a power": lambda s: [Eq(s.a + 0.7 * s.b, s.V), Eq((s.a + 0.7 * s.b) ** 3, s.V**3)],
    "a logarithm": lambda s: [Eq(s.a * s.b, s.V), Eq(sp.log(s.a) + sp.log(s.b), sp.log(s.V))],
    "a valve": lambda s: [
        Eq(sp.Max(s.a - s.b, 0) + 0.1 * s.b, s.V),
        Eq(3 * sp.Max(s.a - s.b, 0) + 0.3 * s.b, 3 * s.V),
    ],
    "one branch": lambda s: [Eq(sp.Max(s.a - s.b, 0), s.V), Eq(s.a - s.b, s.V)],
    "rates": lambda s: [
        Eq(0.1 * der(s.a) + 0.7 * der(s.b), s.V),
        Eq(0.3 * der(s.a) + 2.1 * der(s.b), 3 * s.V),
    ],
}


@pytest.mark.parametrize("how", TWICE)
def test_the_same_law_twice_is_refused(how):
    with pytest.raises(ModelError, match="repeat or contradict"):
        model(
            lambda s: [*TWICE[how](s), Eq(der(s.V), -s.k * s.a)],
            a=Variable(), b=Variable(), V=Variable(start=1), k=Parameter(0.1),
        )  # fmt: skip


@pytest.mark.usefixtures("interpreted")
@pytest.mark.parametrize("default", [2.1, 1])
def test_laws_that_only_some_values_make_the_same_are_refused_for_those_values(default):
    m = model(
        lambda s: [Eq(0.1 * s.a + 0.7 * s.b, s.V), Eq(0.3 * s.a + s.k * s.b, 3 * s.V), Eq(der(s.V), -s.a)],
        a=Variable(), b=Variable(), V=Variable(start=1), k=Parameter(default),
    )  # fmt: skip
    with pytest.raises(InputError, match=r"k = 2\.1.*divides by zero"):
        m.simulate(1, parameters={"k": 2.1})
    assert m.simulate(0.1, parameters={"k": 2})["V"][-1] == approx(np.exp(-1), rel=1e-6)


def test_rounding_in_units_hides_no_constraint():
    members = {
        "a": Variable("mmHg"),
        "b": Variable("mmHg"),
        "x": Variable("mmHg", start=1),
        "y": Variable("kPa"),
    }
    with pytest.raises(ModelError, match="repeat or contradict"):
        model(
            lambda s: [Eq(s.a + s.b, s.x), Eq(s.y, s.x), Eq(s.y - s.b, s.a), Eq(der(s.x), -s.a / u.s)],
            **members,
        )


def test_laws_that_agree_on_the_right_too_are_refused_for_those_values():
    m = model(
        lambda s: [Eq(0.1 * s.a + s.k * s.b, s.V), Eq(0.3 * s.a + s.j * s.b, 3 * s.V), Eq(der(s.V), -s.a)],
        a=Variable(), b=Variable(), V=Variable(start=1), k=Parameter(0.7), j=Parameter(2.1),
    )  # fmt: skip
    with pytest.raises(InputError, match="divides by zero"):
        m.simulate(1)


def wall(extra=lambda s: [], drive=1):
    """A wall of compliance C between two pressures, one fed through a resistance and one drained."""
    return model(
        lambda s: [
            Eq(s.C * (der(s.a) - der(s.b)), drive - s.a), Eq(s.C * (der(s.b) - der(s.a)), -s.b), *extra(s),
        ],
        a=Variable(), b=Variable(), C=Parameter(1),
    )  # fmt: skip


def test_a_singular_mass_matrix_is_a_sound_model(solver):
    m = wall()
    assert m.simulate(1, start={"b": 0.5}, solver=solver)["b"][-1] == approx(0.5 * np.exp(-0.5), rel=1e-6)
    found = m.sensitivities(["b"], ["C"], [1], start={"b": 0.5}, solver=solver)
    assert found["b", "C"] == approx([0.25 * np.exp(-0.5)], rel=1e-6)


def test_a_jump_keeps_what_a_singular_mass_matrix_conserves():
    stepped = last(wall(drive=sp.Heaviside(t - 1)).simulate(1))
    assert [stepped.a, stepped.b] == approx([0.5, 0.5])
    kicked = last(wall(lambda s: [when(t >= 1, {s.a: s.a + 1})], drive=0).simulate(1))
    assert [kicked.a, kicked.b] == approx([0.5, -0.5])


def test_resistances_side_by_side_between_two_inertances(solver):
    def equations(s):
        yield from (connect(s.up.outlet, s.a.inlet), connect(s.a.outlet, s.r1.inlet, s.r2.inlet))
        yield from (connect(s.r1.outlet, s.r2.outlet, s.b.inlet), connect(s.b.outlet, s.down.outlet))

    m = model(
        equations, up=PressureSource(P=10), a=Inertance(L=1), r1=Resistance(R=3), r2=Resistance(R=6),
        b=Inertance(L=3), down=PressureSource(),
    )  # fmt: skip
    assert m.simulate(2, solver=solver)["b.q"][-1] == approx(5 * (1 - np.exp(-1)), rel=1e-6)


@pytest.mark.usefixtures("interpreted")
@pytest.mark.parametrize("seed", range(4))
def test_mixing_the_equations_of_a_system_changes_nothing(seed):
    """x' = -x and y' = -2 y, with z = x + y and w = x - y, under a random mixing of both equations and unknowns."""
    random = np.random.default_rng(seed)
    rows, columns = random.uniform(-1, 1, (2, 4, 4)).round(2) + 2 * np.eye(4)

    def equations(s):
        x, y, z, w = sp.Matrix(columns) @ sp.Matrix([s.a, s.b, s.c, s.d])
        return [
            Eq(each, 0)
            for each in sp.Matrix(rows) @ sp.Matrix([der(x) + x, der(y) + 2 * y, z - x - y, w - x + y])
        ]

    m = model(equations, **{name: Variable() for name in "abcd"})
    start = np.linalg.solve(columns, [1, 1, 2, 0])
    end = last(m.simulate(1, start=dict(zip("ab", start, strict=False))))
    x, y = np.exp([-1, -2])
    assert columns @ [end.a, end.b, end.c, end.d] == approx([x, y, x + y, x - y], rel=1e-6)


def pumped(valve, **beside):
    """A sine of pressure drives blood through a valve and an inertance."""
    source = PressureSource(P=10 * u.mmHg * sp.sin(2 * sp.pi * t / u.s))
    return series(
        source=source, valve=valve, **beside, column=Inertance(), r=Resistance(), sink=PressureSource()
    )


@pytest.mark.parametrize("valve", [CheckValve, OrificeValve])
def test_an_ideal_valve_onto_an_inertance_is_refused_by_its_cause(valve, implicit_solver):
    with pytest.raises(
        SimulationError, match=r"nothing determines.*valve: Eq.*ideal valve.*DiodeValve.*compliance"
    ):
        pumped(valve()).simulate(2, solver=implicit_solver)


def test_both_cures_for_an_ideal_valve_work():
    for cured in (
        pumped(DiodeValve(R_open=0.0025)),
        pumped(CheckValve(), beside=Compliance(C=1e-4, V0=1, p=0)),
    ):
        flow = cured.simulate(2)["column.q"]
        assert flow.max() == approx(10 / 1.0025, rel=2e-3) and flow.min() > -0.05


@pytest.mark.parametrize(
    "law",
    [
        lambda s: [Eq(der(s.V * s.c), 5), Eq(s.m, s.V * s.c)],
        lambda s: [Eq(der(s.m), 5), Eq(s.m, s.V * s.c)],
        lambda s: [Eq(der(s.m), 5), Eq(s.c, s.m / s.V)],
    ],
)
def test_a_store_that_starts_empty_is_refused_by_its_cause(law):
    m = model(lambda s: [Eq(der(s.V), 1), *law(s)], V=Variable(start=0), c=Variable(), m=Variable())
    with pytest.raises(SimulationError, match=r"dividing by V, which is 0.*small start"):
        m.simulate(1)
    assert m.simulate(1, start={"V": 1e-6})["c"][-1] == approx(5, rel=1e-5)
