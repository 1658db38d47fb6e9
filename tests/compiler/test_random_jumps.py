"""Seeded closed circuits in which stores are joined to stores and inertances to inertances, and then jolted."""

import random

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sketch import model

from heartlung.components import Compliance, Conduit, DiodeValve, Inertance, Resistance, Store
from heartlung.equations import Eq, Input, Parameter, Variable, bind, connect, der, t, u, when

SEEDS = range(3)
#: Of the ramps that stand in for the jumps, in seconds.
QUICK = 1e-7


class Sac(Store):
    """It stiffens as it fills."""

    def equations(self):
        yield from super().equations()
        yield Eq(self.p - self.p_outside, 8 * u.mmHg * (sp.exp(self.V / (150 * u.mL)) - 1))


class Pump(Conduit):
    Q = Parameter(0, "mL/s")

    def equations(self):
        yield from super().equations()
        yield Eq(self.q, self.Q)


class Syringe(Compliance):
    """A store that is also filled directly."""

    infusion = Parameter(0, "mL/s")

    def equations(self):
        yield Eq(der(self.V), self.inlet.q + self.outlet.q + self.infusion)
        yield from (Eq(self.inlet.p, self.p), Eq(self.outlet.p, self.p))
        yield Eq(self.V - self.V0, self.C * (self.p - self.p_outside))


def circuit(seed, watched=False):
    """The model, and its stores' paths. With `watched`, it has outputs that make other variables states."""
    chance, parts, nodes = random.Random(seed), {}, []
    for node in range(chance.randint(2, 3)):
        p, names = chance.uniform(5, 15), [f"store{node}{at}" for at in range(chance.randint(2, 3))]
        for name in names:
            kind = Syringe if name == "store00" else chance.choice([Compliance, Compliance, Sac])
            parts[name] = kind(p=p) if kind is Sac else kind(C=chance.uniform(10, 30), p=p)
        nodes.append([(name, "inlet") for name in names])
    stores = list(parts)
    for at in range(len(nodes)):
        parts[name := f"link{at}"] = chance.choice(
            [Resistance(R=0.1), Inertance(L=0.02), DiodeValve(R_open=0.1)]
        )
        nodes[at].append((name, "inlet"))
        nodes[at - 1].append((name, "outlet"))
    # A pump feeds a node that has nothing else but inertances.
    parts |= {"pump": Pump(), "left": Inertance(L=chance.uniform(0.01, 0.1)), "right": Inertance(L=0.03)}
    chance.choice(nodes).append(("pump", "inlet"))
    nodes[0].append(("left", "outlet"))
    nodes[-1].append(("right", "outlet"))
    nodes.append([("pump", "outlet"), ("left", "inlet"), ("right", "inlet")])
    squeezes = {name: chance.uniform(-3, 3) for name in chance.sample(stores, 3)}

    def equations(s):
        yield from (connect(*(getattr(getattr(s, name), port) for name, port in node)) for node in nodes)
        yield from (bind(getattr(s, name).p_outside, size * s.squeeze) for name, size in squeezes.items())
        yield from (bind(s.pump.Q, s.flow), bind(s.store00.infusion, s.infusion))
        yield when(t >= 0.6, {s.store00.V: s.store00.V + s.bolus})
        if watched:
            yield Eq(s.slope, der(getattr(s, stores[-1]).p) + der(s.store01.p))
            yield Eq(der(s.metered), s.store01.inlet.q)

    members = {"squeeze": Input(0, "mmHg"), "flow": Input(0, "mL/s"), "infusion": Input(0, "mL/s")}
    members |= {"slope": Variable("mmHg/s"), "metered": Variable("mL", start=0)} if watched else {}
    return model(equations, bolus=Parameter(20, "mL"), **members, **parts), [f"{name}.V" for name in stores]


def jolts(length):
    return {"squeeze": ([0.2, 0.2 + length], [0, 1]), "flow": ([0.4, 0.4 + length], [0, 50])}


def samples(result, paths):
    return np.array([result[path] for path in paths])


@pytest.mark.parametrize("seed", SEEDS)
def test_jumps_conserve_volume_and_agree_with_their_quick_ramps(seed):
    m, volumes = circuit(seed)
    paths = [*volumes, "left.q", "right.q"]
    infusion = [0.6, 0.6, 0.6 + QUICK, 0.6 + QUICK], [0, 20 / QUICK, 20 / QUICK, 0]
    ramped = m.simulate(
        1, dt=0.25, inputs=jolts(QUICK) | {"infusion": infusion}, parameters={"bolus": 0}, rtol=1e-10
    )
    for solver in ("auto", "rosenbrock", "idas"):
        result = m.simulate(1, dt=0.25, inputs=jolts(0), solver=solver)
        total = samples(result, volumes).sum(axis=0)
        assert total - total[0] == approx([0, 0, 0, 20, 20], abs=1e-4)
        assert samples(result, paths) == approx(samples(ramped, paths), rel=2e-5, abs=2e-3)


@pytest.mark.parametrize("seed", SEEDS[1:2])
def test_their_derivatives_agree_with_differences(seed):
    m, volumes = circuit(seed)
    by = ["store00.C", "left.L", "bolus"]
    found = m.sensitivities(volumes, by, [1], inputs=jolts(0))
    for path in by:
        value = m.parameters[path]
        low, high = (
            m.simulate(1, dt=1, inputs=jolts(0), parameters={path: value * k}, rtol=1e-11)
            for k in (0.9999, 1.0001)
        )
        expected = (samples(high, volumes) - samples(low, volumes))[:, -1] / 2e-4
        assert [value * found[each, path][0] for each in volumes] == approx(expected, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_adding_an_output_changes_nothing(seed):
    (m, volumes), (watched, _) = circuit(seed), circuit(seed, watched=True)
    plain, result = (each.simulate(1, dt=0.25, inputs=jolts(0)) for each in (m, watched))
    assert samples(result, volumes) == approx(samples(plain, volumes), rel=2e-6)
    assert result["metered"] == approx(result["store01.V"] - result["store01.V"][0], abs=1e-4)
    kept = m.simulate(1, dt=0.25, inputs=jolts(0), outputs=volumes[:1])
    assert kept[volumes[0]].tolist() == plain[volumes[0]].tolist()
