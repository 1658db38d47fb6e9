"""`steady` and `periodic` give the state that a run from the start reaches, or say that it is unstable."""

import warnings

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.special import lambertw
from sketch import last, model

from heartlung.equations import Eq, Input, Parameter, SimulationError, Variable, delay, der, t, when

WAVE = sp.sin(2 * sp.pi * t)


def system(rates, more=lambda s: [], **members):
    """`rates` are those of the first members. A plain number stands for a Variable that starts there."""

    def equations(s):
        yield from (Eq(der(getattr(s, name)), rate) for name, rate in zip(members, rates(s), strict=False))
        yield from more(s)

    declared = {k: Variable(start=v) if isinstance(v, int | float) else v for k, v in members.items()}
    return model(equations, **declared)


def unstable(pattern=""):
    return pytest.warns(UserWarning, match=f"unstable.*{pattern}")


@pytest.fixture(scope="module")
def logistic():
    return system(
        lambda s: [s.r * s.N * (1 + s.a * WAVE - s.N / s.K)],
        N=0.5, r=Parameter(1), K=Parameter(50), a=Parameter(0.5),
    )  # fmt: skip


@pytest.fixture(scope="module")
def regrowth():
    return system(
        lambda s: [s.r * s.N * (1 - s.N / s.K) + s.q], N=0.5, r=Parameter(1), K=Parameter(50), q=Input(0)
    )


def logistic_cycle(r):
    """N / K as a cycle begins. Its reciprocal obeys a linear equation."""
    integral = quad(lambda s: np.exp(r * (s + (1 - np.cos(2 * np.pi * s)) / (4 * np.pi))), 0, 1)[0]
    return np.expm1(r) / (r * integral)


@pytest.fixture(scope="module")
def oscillator():
    """Van der Pol's, with a cubic spring and a drive."""
    return system(
        lambda s: [s.y, s.mu * (1 - s.x**2) * s.y - s.d * s.y - s.k * s.x - s.c * s.x**3 + s.f * WAVE + s.push],
        x=0.5, y=0, mu=Parameter(0), d=Parameter(0), k=Parameter(1), c=Parameter(0), f=Parameter(0), push=Parameter(0),
    )  # fmt: skip


@pytest.fixture(scope="module")
def mackey_glass():
    def rates(s):
        return [0.2 * delay(s.x, s.lag) / (1 + delay(s.x, s.lag) ** 10) - 0.1 * s.x]

    return system(rates, x=0.9, lag=Parameter(17))


class TestSteady:
    def test_growth_from_near_an_unstable_zero(self, regrowth, solver):
        assert regrowth.steady(solver=solver)["N"] == approx(50, rel=1e-12)

    @pytest.mark.parametrize(
        ("r", "K", "N"), [(1, 50, 1e-12), (1e-9, 50, 0.5), (1e6, 50, 0.5), (1, 5e-11, 5e-13)]
    )
    def test_at_any_pace_and_size(self, regrowth, r, K, N):
        assert regrowth.steady(parameters={"r": r, "K": K}, start={"N": N})["N"] == approx(
            K, rel=1e-12, abs=0
        )

    def test_a_small_state_that_starts_at_zero(self):
        m = system(lambda s: [s.K * (1 - 3 * s.x / (s.K + s.x))], x=0, K=Parameter(1e-18))
        assert last(m.steady()).x == approx(5e-19, rel=1e-10, abs=0)

    def test_a_start_on_an_unstable_equilibrium_is_returned_with_a_warning(self, regrowth):
        with unstable("N doubles every 0.693 s"):
            assert regrowth.steady(start={"N": 0})["N"] == 0

    def test_a_response_is_about_the_equilibrium_that_is_reached(self, regrowth):
        assert regrowth.frequency_response("q", "N", 1) == approx(1 / (2j * np.pi + 1))
        with unstable():
            assert regrowth.frequency_response("q", "N", 1, start={"N": 0}) == approx(1 / (2j * np.pi - 1))

    @pytest.mark.filterwarnings("ignore:.*depends on time")
    def test_with_the_clock_held(self, logistic):
        assert logistic.steady()["N"] == approx(50)

    @pytest.mark.filterwarnings("ignore:.*depends on time")
    def test_a_focus_inside_a_limit_cycle_and_a_centre(self, oscillator):
        # The eigenvalues are (1 +- i sqrt(3)) / 2.
        with unstable("period of 7.26 s, and doubles every 1.39 s"):
            assert last(oscillator.steady(parameters={"mu": 1})).x == approx(0)
        assert last(oscillator.steady(parameters={"c": 1})).x == approx(0)
        assert last(oscillator.steady(parameters={"c": 1, "d": 1e-4})).x == approx(0)

    def test_a_stable_focus_that_the_run_only_circles(self):
        def rates(s):
            square = s.x**2 + s.y**2
            gain = -(square - 0.25) * (square - 1)
            return [gain * s.x + s.y, gain * s.y - s.x]

        m = system(rates, x=0.4, y=0)
        assert last(m.steady()).x == approx(0)
        with unstable("keeps swinging between -(1|0.99)"):
            assert last(m.steady(start={"x": 0.6})).x == approx(0)

    def test_an_epidemic_has_the_final_size_of_kermack_and_mckendrick(self):
        m = system(lambda s: [-3 * s.S * s.I, 3 * s.S * s.I - s.I], S=0.999, I=0.001)
        assert m.steady()["S"] == approx(-lambertw(-2.997 * np.exp(-3)).real / 3, rel=1e-6)

    def test_a_delay_unsettles_it_where_theory_says(self, mackey_glass):
        # x' = -0.1 x - 0.4 x(t - lag) is stable up to arccos(-1/4) / sqrt(0.15) = 4.708.
        for lag in (0, 4.65):
            assert last(mackey_glass.steady(parameters={"lag": lag})).x == approx(1)
        for lag in (4.75, 30):
            with unstable("swings"):
                assert last(mackey_glass.steady(parameters={"lag": lag})).x == approx(1)

    def test_what_is_on_its_way_through_a_delay_is_conserved_too(self):
        m = system(lambda s: [delay(s.b, 1) - s.a, s.a - s.b], a=3, b=0)
        assert last(m.steady()).a == approx(1, rel=1e-6)

    def test_events_that_the_run_meets_fire(self):
        m = system(
            lambda s: [s.goal - s.x],
            lambda s: [when(s.x > 1, {s.goal: s.goal + s.rise, s.x: s.back})],
            x=0, goal=Variable(discrete=True, start=2), rise=Parameter(1), back=Parameter(1.5),
        )  # fmt: skip
        rest = m.steady()
        assert last(rest).x == approx(3)
        assert m.simulate(5, start=rest)["x"] == approx(3)
        with unstable("x keeps swinging"):
            assert last(m.steady(parameters={"rise": 0, "back": 0})).x == approx(2)

    @pytest.mark.usefixtures("interpreted")
    def test_an_event_that_waits_for_the_clock_draws_a_warning(self):
        m = system(lambda s: [s.k - s.x], lambda s: [when(t > 5, {s.k: 1})], x=1, k=Variable(discrete=True))
        with pytest.warns(UserWarning, match="when.*depends on time"):
            assert last(m.steady()).x == approx(0)

    @pytest.mark.usefixtures("interpreted")
    @pytest.mark.filterwarnings("ignore:.*depends on time")
    def test_a_jump_across_a_constraint_sees_the_held_clock(self):
        # Two joined stores with compliances of 10 and 20, of which the first comes to be squeezed by 9.
        m = system(
            lambda s: [s.x * (1 - s.x), s.q, -s.q],
            lambda s: [Eq(s.a / 10 + s.squeeze * sp.cos(t), s.b / 20), when(s.x > 0.5, {s.squeeze: 9})],
            x=0.1, a=100, b=200, q=Variable(), squeeze=Variable(discrete=True),
        )  # fmt: skip
        assert last(m.steady()).a == approx(40)

    @pytest.mark.usefixtures("interpreted")
    def test_a_pendulum_with_its_constraint(self):
        m = system(
            lambda s: [s.u, s.v, -s.pull * s.x - s.u, -s.pull * s.y - s.v - 1],
            lambda s: [Eq(s.x**2 + s.y**2, 1)],
            x=0.6, y=0.8, u=0, v=Variable(), pull=Variable(),
        )  # fmt: skip
        assert last(m.steady()).y == approx(-1)
        # Upright, the eigenvalue is (sqrt(5) - 1) / 2.
        with unstable("doubles every 1.12 s"):
            assert last(m.steady(start={"x": 0, "y": 1})).y == approx(1)

    @pytest.mark.parametrize(("gain", "grows"), [(0, False), (0.9, False), (1.1, True)])
    def test_a_large_model(self, ring, gain, grows):
        with unstable() if grows else warnings.catch_warnings():
            assert ring.steady(parameters={"gain": gain})["x[9]"] == approx(1 / (1 - gain))


@pytest.fixture(scope="module")
def ring():
    """Its fastest growth is that of all the cells together, at the rate gain - 1."""

    def equations(s):
        for before, x, after in zip([s.x[-1], *s.x], s.x, [*s.x[1:], s.x[0]], strict=False):
            yield Eq(der(x), 1 + (s.gain - 1) * x + 100 * (before - 2 * x + after))

    return model(equations, x=[Variable() for _ in range(620)], gain=Parameter(0))


@pytest.fixture(scope="module")
def reflex():
    def rates(s):
        sensed = delay(s.sensed, s.lag)
        return [
            (100 * (1 + WAVE / 2) * s.R - s.p) / 1.5,
            (s.p - s.sensed) / 2,
            (1 - sp.tanh(s.gain * (sensed - 100)) / 2 - s.R) / 2,
        ]

    return system(rates, p=90, sensed=100, R=1, gain=Parameter(0.3), lag=Parameter(0))


class TestPeriodic:
    def test_growth_from_near_an_unstable_zero(self, logistic, solver):
        assert logistic.periodic(1, solver=solver)["N"][0] == approx(50 * logistic_cycle(1), rel=1e-5)

    @pytest.mark.parametrize(
        ("r", "K", "N"), [(1, 50, 1e-9), (20, 50, 1e-9), (1e-4, 50, 0.5), (1, 5e-11, 5e-13)]
    )
    def test_at_any_pace_and_size(self, logistic, r, K, N):
        cycle = logistic.periodic(1, parameters={"r": r, "K": K}, start={"N": N})
        assert cycle["N"][0] == approx(K * logistic_cycle(r), rel=1e-5, abs=0)

    def test_sensitivities_are_those_of_the_state_that_is_reached(self, logistic):
        found = logistic.sensitivities("N", ["K", "N"], 0, period=1)
        assert found.jacobian("N")[0] == approx([logistic_cycle(1), 0], abs=1e-5)
        with unstable("N grows"):
            assert logistic.sensitivities("N", ["K", "N"], 0, period=1, start={"N": 0})["N"] == 0
        assert logistic.sensitivities("N", [], 0, period=1, start={"N": 0}, warn=False)["N"] == 0

    def test_a_reflex_that_oscillates(self, reflex):
        # Three lags of 1.5, 2 and 2 s oscillate at a loop gain of 8.17, which is 50 times this gain.
        reflex.periodic(1, parameters={"gain": 0.14})
        with unstable():
            cycle = reflex.periodic(1, parameters={"gain": 0.2})
        assert cycle["p"][-1] == approx(cycle["p"][0]) and np.ptp(cycle["p"]) < 11
        with unstable():
            reflex.periodic(1, start=cycle)

    def test_a_reflex_that_its_delay_unsettles(self, reflex):
        reflex.periodic(1, parameters={"gain": 0.03, "lag": 2})
        assert "unstable" in complaints(lambda: reflex.periodic(1, parameters={"gain": 0.1, "lag": 2}))[1]

    def test_alternans(self):
        m = system(
            lambda s: [0],
            lambda s: [when(sp.Mod(t, 1) > 0.5, {s.x: s.r * s.x * (1 - s.x)})],
            x=0.3, r=Parameter(3.2),
        )  # fmt: skip
        assert m.periodic(1, parameters={"r": 2.95})["x"] == approx(1 - 1 / 2.95)
        with unstable("repeats every 2 cycles, which a period of 2 s"):
            assert m.periodic(1)["x"] == approx(1 - 1 / 3.2)
        assert np.unique(m.periodic(2)["x"].round(5)) == approx(
            (4.2 + np.array([-1, 1]) * 0.84**0.5) / 6.4, 1e-4
        )

    def test_the_centre_of_an_undamped_swing_draws_no_warning(self, oscillator):
        cycle = oscillator.periodic(1, parameters={"f": 1})
        assert cycle["x"] == approx(np.sin(2 * np.pi * cycle.t) / (1 - 4 * np.pi**2), abs=1e-6)
        with unstable():
            oscillator.periodic(1, parameters={"f": 1, "d": -0.002})

    def test_a_faint_growth_towards_a_limit_cycle_is_not_taken_for_a_centre(self, oscillator):
        # Van der Pol's limit cycle has an amplitude of 2, and its focus grows by mu / 2 a second.
        with unstable():
            oscillator.periodic(1, parameters={"f": 0.1, "mu": 0.003}, start={"x": 2})

    def test_a_symmetric_start_does_not_hide_what_would_grow(self):
        m = system(lambda s: [WAVE + 1 - 3 * sp.tanh(s.y) - s.x, WAVE + 1 - 3 * sp.tanh(s.x) - s.y], x=1, y=1)
        with unstable():
            m.periodic(1)

    def test_a_volume_is_conserved_where_the_state_is_a_pressure(self):
        def rates(s):
            flow = (s.b - s.a + WAVE) / 10
            return [flow / (1 + s.a**2), -flow]

        cycle = system(rates, a=3, b=0).periodic(1)
        assert cycle["a"] + cycle["a"] ** 3 / 3 + cycle["b"] == approx(12, rel=2e-5)

    def test_an_overshoot_trips_its_latch(self):
        m = system(
            lambda s: [s.y, (s.goal - s.x) / 100 - s.y / 50],
            lambda s: [when(s.x > 1.5, {s.goal: 3})],
            x=0, y=0, goal=Variable(discrete=True, start=1),
        )  # fmt: skip
        assert m.periodic(1)["x"] == approx(3, rel=1e-5)

    def test_more_cycles_are_advised_only_where_they_help(self, logistic, oscillator):
        with pytest.raises(SimulationError, match="Raise max_cycles"):
            logistic.periodic(1, max_cycles=3)
        for period, parameters in ((0.77, {"f": 1, "d": 1}), (1, {"f": 1, "d": 1, "k": 0, "push": 1})):
            with pytest.raises(SimulationError, match="not converged") as caught:
                oscillator.periodic(period, parameters=parameters)
            assert "max_cycles" not in str(caught.value)

    @pytest.mark.usefixtures("interpreted")
    def test_by_harmonics(self):
        # x' = -x(t - lag) is stable up to a lag of pi / 2.
        m = system(lambda s: [WAVE - delay(s.x, s.lag)], x=0, lag=Parameter(1.55))
        m.periodic(1, harmonics=1)
        with unstable():
            cycle = m.periodic(1, harmonics=1, parameters={"lag": 1.6})
        assert cycle["x"][0] == approx((1 / (2j * np.pi + np.exp(-3.2j * np.pi))).imag)


def complaints(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return action(), " ".join(str(each.message) for each in caught)
        except SimulationError as error:
            return None, str(error)


@pytest.fixture(scope="module")
def network():
    """Three units that excite and inhibit one another. They may have several attractors, of any kind."""

    def equations(s):
        for i, x in enumerate(s.x):
            felt = sum(s.w[3 * i + j] * sp.tanh(other) for j, other in enumerate(s.x))
            yield Eq(der(x), s.k[i] * (felt - x + s.drive))

    lists = {"x": [Variable() for _ in range(3)], "k": [Parameter(1) for _ in range(3)]}
    return model(equations, w=[Parameter(0) for _ in range(9)], drive=Input(0), **lists)


@pytest.mark.parametrize("kind", ["steady", "periodic"])
def test_random_networks_agree_with_a_long_run_or_say_why_not(network, kind):
    random, outcomes = np.random.default_rng(3), set()
    height = 0.5 * (kind == "periodic")
    for _ in range(25):
        w = 1.5 * random.normal(size=(3, 3)) + np.eye(3)
        k, x = random.uniform(0.3, 2, 3), random.uniform(-2, 2, 3)
        options = {
            "parameters": {
                f"{name}[{at}]": v for name, a in (("w", w), ("k", k)) for at, v in enumerate(a.flat)
            },
            "start": {f"x[{at}]": value for at, value in enumerate(x)},
            "inputs": {"drive": ([0, 0.5, 1], [-height, height, -height])},
        }
        found, said = complaints(
            lambda o=options: network.periodic(1, **o) if height else network.steady(**o)
        )

        def rates(time, x, w=w, k=k):
            return k * (w @ np.tanh(x) - x + height * (1 - abs(4 * (time % 1) - 2)))

        ends = solve_ivp(rates, (0, 60), x, t_eval=range(45, 61), rtol=1e-5, atol=1e-7, max_step=0.25).y
        if (swing := np.ptp(ends, axis=1).max()) < 5e-3:
            assert not said
            assert [found[f"x[{at}]"][0] for at in range(3)] == approx(ends[:, -1], abs=0.02)
            outcomes.add("settles")
        elif swing > 1:
            assert "unstable" in said
            outcomes.add("oscillates")
    assert outcomes == {"settles", "oscillates"}


def test_steady_without_its_check_gives_the_nearest_equilibrium_in_silence():
    m = model(lambda s: [Eq(der(s.N), s.N * (1 - s.N / 50))], N=Variable(start=0))
    assert m.steady(check=False)["N"][0] == 0
    assert m.steady(start={"N": 40}, check=False)["N"][0] == approx(50)
