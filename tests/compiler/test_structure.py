"""Connections, index reduction, algebraic loops, and what is said of a model that cannot be solved."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.special import ellipj, ellipk, lambertw
from sketch import chain, model, series

from heartlung.compiler import build
from heartlung.components import (
    BloodPort,
    Compliance,
    Conduit,
    DiodeValve,
    FlowSource,
    Inertance,
    PressureSource,
    Resistance,
)  # fmt: skip
from heartlung.equations import (
    Component,
    Eq,
    Flow,
    Input,
    InputError,
    ModelError,
    Parameter,
    Port,
    Variable,
    connect,
    der,
    t,
    u,
    when,
)  # fmt: skip


class Bed(Component):
    inlet = BloodPort()
    tube, store, drain = Resistance(R=1), Compliance(C=1.5), PressureSource()

    def equations(self):
        yield connect(self.inlet, self.tube.inlet, self.store.inlet)
        yield connect(self.tube.outlet, self.drain.outlet)


class Wrapper(Component):
    inlet = BloodPort()

    def __init__(self, inner):
        super().__init__()
        self.inner = inner

    def equations(self):
        yield connect(self.inlet, self.inner.inlet)


class ByReference(Component):
    def __init__(self, inner):
        super().__init__()
        self.inner, self.inlet = inner, inner.inlet


@pytest.mark.parametrize(
    "wrap", [lambda bed: bed, lambda bed: Wrapper(Wrapper(bed)), lambda bed: ByReference(Wrapper(bed))]
)
def test_hard_case_4_wrapping_changes_nothing(wrap):
    result = series(pump=FlowSource(Q=80), load=wrap(Bed())).simulate(1.5)
    assert result["load.inlet.p"][-1] == approx(80 * (1 - np.exp(-1)), rel=1e-6)
    assert result["load.inlet.q"] == approx(80)


def test_an_unconnected_port_is_sealed_at_any_depth():
    result = build(Wrapper(Bed())).simulate(1.5, start={"inlet.p": 10})
    assert (result["inlet.q"][-1], result["inlet.p"][-1]) == (0, approx(10 / np.e, rel=1e-6))


def test_connections_that_repeat_one_another_make_one_node():
    def equations(s):
        yield from (
            connect(s.pump.outlet, s.a.inlet),
            connect(s.a.inlet, s.b.inlet),
            connect(s.b.inlet, s.pump.outlet),
        )

    result = model(equations, pump=FlowSource(Q=6), a=Compliance(C=1), b=Compliance(C=2)).simulate(1)
    assert (result["a.V"][-1], result["b.V"][-1]) == approx((2, 4))


class AirPort(Port):
    p = Variable("cmH2O")
    q = Flow("L/s")


class Elastic(Component):
    inlet, outlet = AirPort(), AirPort()
    C = Parameter(0.2, "L/cmH2O")
    V = Variable("L", start=0)

    def equations(self):
        yield Eq(self.V, self.C * (self.inlet.p - self.outlet.p))
        yield from (Eq(der(self.V), self.inlet.q), Eq(self.inlet.q + self.outlet.q, 0))


def test_hard_case_3_lung_and_chest_wall_with_no_resistance(solver):
    drive = PressureSource(P=5 * u.cmH2O * sp.sin(sp.pi * t / (2 * u.s)))
    result = series(drive=drive, lung=Elastic(), wall=Elastic(), air=PressureSource()).simulate(
        4, solver=solver
    )
    assert result["lung.V"] == approx(0.5 * np.sin(np.pi * result.t / 2), abs=1e-6)
    assert result["wall.inlet.q"].max() == approx(np.pi / 4)


def test_two_inertances_in_series_share_one_state(solver):
    m = series(
        source=PressureSource(P=6),
        a=Inertance(L=1),
        b=Inertance(L=2),
        tube=Resistance(R=3),
        sink=PressureSource(),
    )
    result = m.simulate(2, solver=solver)
    assert len(m.states) == 1
    assert result["b.q"] == approx(2 * (1 - np.exp(-result.t)), abs=1e-6)
    assert result["b.dp"] == approx(4 * np.exp(-result.t), abs=1e-5)


def test_inertances_that_meet_at_a_node():
    def equations(s):
        yield from chain(s.source, s.a, s.b, s.sink)
        yield from chain(s.a, s.c, s.sink)

    parts = {"a": Inertance(L=1), "b": Inertance(L=3), "c": Inertance(L=6)}
    result = model(equations, source=PressureSource(P=9), sink=PressureSource(), **parts).simulate(1)
    assert [result[f"{name}.q"][-1] for name in parts] == approx([3, 2, 1])


def test_a_tabulated_pressure_on_a_compliance_gives_its_slope_as_flow(solver):
    m = series(source=PressureSource(P=([0, 1, 3], [10, 14, 12])), store=Compliance(C=2))
    result = m.simulate(4, dt=0.5, solver=solver)
    assert m.states == []
    assert result["store.inlet.q"] == approx([8, 8, -2, -2, -2, -2, 0, 0, 0])


class Stiffening(Component):
    inlet = BloodPort()
    V = Variable("mL")

    def equations(self):
        yield from (Eq(self.inlet.p, u.mmHg * sp.exp(self.V / u.mL)), Eq(der(self.V), self.inlet.q))


def test_two_nonlinear_compliances_joined_directly(solver):
    m = model(
        lambda s: [connect(s.pump.outlet, s.a.inlet, s.b.inlet)],
        pump=FlowSource(Q=2),
        a=Stiffening(),
        b=Stiffening(),
    )
    result = m.simulate(3, solver=solver)
    assert result["b.V"] == approx(result.t, abs=1e-6)


def pendulum():
    def equations(s):
        yield from (
            Eq(der(der(s.x)), -s.pull * s.x),
            Eq(der(der(s.y)), -s.pull * s.y - 9.81),
            Eq(s.x**2 + s.y**2, 1),
        )

    return model(equations, x=Variable(start=1), y=Variable(start=0), pull=Variable())


@pytest.mark.parametrize("angle", [0.5, np.pi / 2, 2.8])
def test_a_pendulum_in_x_and_y_follows_the_elliptic_solution(angle, solver):
    result = pendulum().simulate(6, dt=0.05, start={"x": np.sin(angle), "y": -np.cos(angle)}, solver=solver)
    k = np.sin(angle / 2)
    exact = 2 * np.arcsin(k * ellipj(ellipk(k**2) - np.sqrt(9.81) * result.t, k**2)[0])
    assert np.c_[result["x"], result["y"]] == approx(np.c_[np.sin(exact), -np.cos(exact)], abs=5e-5)


def test_a_pendulum_keeps_its_length_for_good():
    result = pendulum().simulate(500, rtol=1e-6)
    assert np.hypot(result["x"], result["y"]) == approx(1, abs=2e-5)


def test_the_product_under_der_stays_continuous_when_a_factor_jumps():
    m = model(
        lambda s: [Eq(der(s.C * s.p), 0), when(t > 1, {s.C: 4})],
        C=Variable(discrete=True, start=2),
        p=Variable(start=10),
    )
    assert m.simulate(2, dt=2)["p"] == approx([10, 5])


def test_a_bridge_of_resistances_is_solved_by_formula():
    def equations(s):
        yield from chain(s.source, s.r[0], s.r[1], s.sink)
        yield from chain(s.source, s.r[2], s.r[3], s.sink)
        yield from chain(s.r[0], s.r[4], s.r[3])

    m = model(
        equations,
        source=PressureSource(P=170),
        sink=PressureSource(),
        r=[Resistance(R=R) for R in (1, 2, 3, 4, 5)],
    )
    nodes = np.linalg.solve([[1 + 1 / 2 + 1 / 5, -1 / 5], [-1 / 5, 1 / 3 + 1 / 4 + 1 / 5]], [170, 170 / 3])
    assert m.simulate(1, solver="cvodes")["r[4].dp"] == approx(nodes[0] - nodes[1])


def test_a_long_ladder_is_solved_stably():
    def equations(s):
        yield from chain(s.source, *s.along)
        for along, across in zip(s.along, s.across, strict=True):
            yield from chain(along, across, s.sink)

    rungs = {name: [Resistance() for _ in range(60)] for name in ("along", "across")}
    result = model(equations, source=PressureSource(P=1), sink=PressureSource(), **rungs).simulate(1, dt=1)
    ratio = (3 - np.sqrt(5)) / 2
    assert [result[f"across[{k}].q"][0] for k in (0, 9, 19)] == approx(
        ratio ** np.array([1, 10, 20]), rel=1e-6
    )


def test_valves_in_series_with_resistances_stay_an_ode(solver):
    drive = PressureSource(P=10 * u.mmHg * sp.sin(t / u.s))
    valves = {name: DiodeValve(R_open=1, R_shut=1000) for name in "ab"}
    result = series(drive=drive, **valves, tube=Resistance(R=3), sink=PressureSource()).simulate(
        10, solver=solver
    )
    wave = 10 * np.sin(result.t)
    assert result["tube.q"] == approx(np.where(wave > 0, wave / 5, wave / 2003), abs=1e-10)


def test_an_ideal_valve_written_with_a_switching_variable(solver):
    def equations(s):
        yield from (Eq(s.dp, sp.Min(s.s, 0)), Eq(s.q, sp.Max(s.s, 0)), Eq(sp.sin(t) - s.dp, 2 * s.q))

    result = model(equations, s=Variable(), dp=Variable(), q=Variable()).simulate(10, solver=solver)
    assert result["q"] == approx(np.maximum(np.sin(result.t), 0) / 2, abs=1e-10)


@pytest.mark.parametrize("R", [0, 0.5])
def test_a_quadratic_loss_runs_from_rest_and_through_reversal(R, solver):
    m = model(lambda s: [Eq(sp.sin(t), (s.R + 2 * sp.Abs(s.q)) * s.q)], q=Variable(), R=Parameter(R))
    result = m.simulate(7, solver=solver)
    assert (R + 2 * abs(result["q"])) * result["q"] == approx(np.sin(result.t), abs=1e-12)


def test_a_nonlinear_loop_is_left_to_the_solver(implicit_solver):
    m = model(lambda s: [Eq(s.w * sp.exp(s.w), 2 + sp.sin(5 * t))], w=Variable())
    result = m.simulate(10, dt=0.01, solver=implicit_solver)
    assert result["w"] == approx(lambertw(2 + np.sin(5 * result.t)).real, abs=1e-6)
    with pytest.raises(InputError, match=r"needs an ODE.*for w.*idas"):
        m.simulate(1, solver="cvodes")


@pytest.mark.parametrize(
    ("law", "backflow"),
    [
        (lambda dp: sp.Piecewise((3 * sp.sqrt(dp), dp > 0), (0, True)), 0),
        (lambda dp: sp.sqrt(9 * sp.Max(dp, 0)), 0),
        (lambda dp: 3 * sp.sign(dp) * sp.sqrt(sp.Abs(dp)), 1),
    ],
)
def test_a_root_law_behind_a_resistance(law, backflow, solver):
    m = model(
        lambda s: [Eq(s.q, law(10 * sp.sin(t) - s.p)), Eq(s.p, s.R * s.q)],
        q=Variable(),
        p=Variable(),
        R=Parameter(1),
    )
    result = m.simulate(14, dt=0.1, solver=solver)
    drive = 10 * np.sin(result.t)
    assert result["q"] == approx(
        np.where(drive > 0, 1, -backflow) * 1.5 * (np.sqrt(9 + 4 * abs(drive)) - 3), abs=1e-7
    )


@pytest.mark.parametrize("exponent", [0.5, 0.54])
def test_two_root_law_valves_side_by_side(exponent, implicit_solver):
    def equations(s):
        for q, drop in ((s.a, 10 * sp.sin(t) - s.p), (s.b, 10 * sp.sin(t) - s.p - 2)):
            yield Eq(q, sp.Piecewise((3 * drop**exponent, drop > 0), (0, True)))
        yield Eq(s.p, s.a + s.b)

    result = model(equations, a=Variable(), b=Variable(), p=Variable()).simulate(
        14, dt=0.1, solver=implicit_solver
    )
    drop = 10 * np.sin(result.t) - result["a"] - result["b"]
    for flow, threshold in (("a", 0), ("b", 2)):
        assert (np.abs(result[flow]) / 3) ** (1 / exponent) == approx(
            np.maximum(drop - threshold, 0), abs=1e-5
        )


def test_an_equation_implicit_in_the_derivative(implicit_solver):
    m = model(lambda s: [Eq(sp.sinh(der(s.x)), sp.sinh(-s.x))], x=Variable(start=2))
    assert m.simulate(1, solver=implicit_solver)["x"][-1] == approx(2 / np.e, rel=1e-6)


def test_a_zero_inertance_is_refused_unless_fixed():
    def parts():
        return {
            "source": PressureSource(P=6),
            "mass": Inertance(L=0),
            "tube": Resistance(R=3),
            "sink": PressureSource(),
        }

    with pytest.raises(InputError, match=r"mass\.L = 0.*divides by zero.*fixed=\['mass\.L'\]"):
        series(**parts()).simulate(1)
    m = series(fixed=["mass.L"], **parts())
    assert (m.states, "mass.L" in m.parameters) == ([], False)
    assert m.simulate(1)["tube.q"] == approx(2)
    with pytest.raises(InputError, match="fixed when the model was built"):
        m.simulate(1, parameters={"mass.L": 1})


def test_a_resistance_in_series_may_be_zero():
    m = series(source=PressureSource(P=6), a=Resistance(), b=Resistance(R=3), sink=PressureSource())
    assert m.simulate(1, parameters={"a.R": 0})["b.q"] == approx(2)


def test_hard_case_10_two_pressure_sources_on_one_node():
    with pytest.raises(ModelError, match=r"(?s)Too many equations") as caught:
        series(low=PressureSource(P=5), high=PressureSource(P=10))
    for part in (
        "low: Eq(self.outlet.p, self.P)",
        "high: Eq(self.outlet.p, self.P)",
        "connect(low.outlet, high.outlet)",
    ):
        assert part in str(caught.value)
    assert "sources.py:" in str(caught.value)


def test_a_missing_law_names_the_part():
    with pytest.raises(ModelError, match=r"(?s)Too few equations: 1 more.*tube\.q"):
        series(source=PressureSource(), tube=Conduit(), sink=PressureSource())


def test_a_variable_that_nothing_mentions_is_named():
    with pytest.raises(ModelError, match=r"1 more must determine forgotten, which no equation"):
        model(lambda s: [Eq(der(s.x), 1)], x=Variable(), forgotten=Variable())


def test_an_equation_for_a_parameter_suggests_bind():
    with pytest.raises(ModelError, match=r"(?s)Eq\(s\.R, 2 \* t\).*use bind"):
        model(lambda s: [Eq(s.R, 2 * t)], R=Parameter(1))


def test_a_circuit_with_nothing_to_set_its_pressure_is_refused():
    with pytest.raises(ModelError, match=r"undetermined|do not determine"):
        model(lambda s: chain(s.a, s.b, s.c, s.a), a=Resistance(), b=Resistance(R=2), c=Resistance(R=3))


def test_unlike_ports_are_refused():
    class Wire(Port):
        v, i = Variable("V"), Flow("A")

    with pytest.raises(
        ModelError, match=r"unlike ports: a is a BloodPort with p, q, and b is a Wire with v, i"
    ):
        model(lambda s: [connect(s.a, s.b)], a=BloodPort(), b=Wire())


def test_every_pass_can_be_printed():
    dae = model(
        lambda s: [Eq(s.V, 2 * s.p), Eq(der(s.V), s.q - s.p)], V=Variable(), p=Variable(), q=Input(1)
    )._dae
    assert "p := 0.5*V" in str(dae.flat)
    assert "states: V" in str(dae.system.reduced)
    assert "der(V) := -0.5*V + q" in str(dae.system)


def test_sympy_may_differentiate_a_formula_of_time_and_parameters():
    wave = model(lambda s: [Eq(s.x, sp.diff(sp.sin(s.w * t), t))], x=Variable(), w=Parameter(2))
    assert wave.simulate(1)["x"][-1] == approx(2 * np.cos(2))
