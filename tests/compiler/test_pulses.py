"""Smooth pulses of any clock are found at the default settings."""

import math

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.integrate import quad
from scipy.special import i0e
from sketch import model

from heartlung.equations import Eq, Input, Parameter, Variable, delay, der, t, when

BEATS = 6


def logistic(x):
    return 1 / (1 + sp.exp(-x))


def hill(x, n):
    return x**n / (1 + x**n)


def after(x, law):
    return sp.Piecewise((law, x > 0), (0, True))


# Each is a function of the time in a beat of one second, less the pulse's place; and of its width.
SHAPES = {
    "gaussian": lambda x, w: sp.exp(-(x**2) / (2 * w**2)),
    "biphasic": lambda x, w: (1 + 3 * x / w) * sp.exp(-((x / w) ** 2)),
    "laplace": lambda x, w: sp.exp(-sp.Abs(x) / w),
    "sech": lambda x, w: 1 / sp.cosh(x / w),
    "two tanh": lambda x, w: sp.tanh(x / w) - sp.tanh(x / w - 3),
    "two logistics": lambda x, w: logistic(x / w) - logistic(x / w - 3),
    "logistic's slope": lambda x, w: sp.exp(x / w) / (1 + sp.exp(x / w)) ** 2,
    "two erf": lambda x, w: sp.erf(x / w) - sp.erf(x / w - 1),
    "two atan": lambda x, w: sp.atan(x / w) - sp.atan(x / w - 2),
    "lorentzian": lambda x, w: w**2 / (w**2 + x**2),
    "butterworth": lambda x, w: 1 / (1 + (x / w) ** 16),
    "alpha": lambda x, w: after(x, x / w * sp.exp(-x / w)),
    "gated alpha": lambda x, w: sp.Max(0, x / w) * sp.exp(-x / w),
    "gamma variate": lambda x, w: after(x, (x / w) ** 40 * sp.exp(40 - 40 * x / w)),
    "double hill": lambda x, w: after(x, hill(x / w, 1.3) / (1 + (x / w / 2) ** 27)),
    "clipped": lambda x, w: sp.Max(0, sp.exp(-((x / w) ** 2)) - 0.5),
    "von mises": lambda x, w: sp.exp((sp.cos(2 * sp.pi * x) - 1) / (6 * w) ** 2),
    "power of a cosine": lambda x, w: ((1 + sp.cos(2 * sp.pi * x)) / 2) ** (1 / (3 * w) ** 2),
    "poisson kernel": lambda x, w: w**2 / (w**2 + (1 - sp.cos(2 * sp.pi * x)) / 20),
}


def wound_back(s):
    return [Eq(der(s.y), 1), when(s.y >= 1, {s.y: 0}), Eq(s.clock, s.y)]


def paced(s):
    """The pulse acts back on the rate of its own phase, though too weakly to matter."""
    return [Eq(der(s.y), s.z), Eq(der(s.z), 1 - s.z + 1e-14 * s.area), Eq(s.clock, sp.Mod(s.y, 1))]


# Each gives equations by which `clock` is the time in the beat.
CLOCKS = {
    "mod": lambda s: [Eq(s.clock, sp.Mod(t, 1))],
    "since": lambda s: [Eq(s.clock, t - s.last), when(s.clock >= 1, {s.last: t})],
    "wound back": wound_back,
    "rate from an input": lambda s: [Eq(der(s.y), s.rate), Eq(s.clock, s.y - sp.floor(s.y))],
    "paced": paced,
    "table": lambda s: [Eq(s.clock, s.sawtooth)],
    "delayed": lambda s: [Eq(s.y, t + 1), Eq(s.clock, sp.Mod(delay(s.y, 1, before=t), 1))],
    "decay": lambda s: [Eq(der(s.z), -s.z / 50), Eq(s.clock, sp.Mod(-50 * sp.log(s.z), 1))],
}


def secretion(clock, shape):
    def equations(s):
        statements = CLOCKS[clock](s)
        used = set().union(*(each.lhs.free_symbols for each in statements if isinstance(each, Eq)))
        yield from statements
        yield from (Eq(each, 1) for each in (s.y, s.z) if each not in used)
        yield Eq(s.offset, s.clock - s.place)
        yield Eq(der(s.area), SHAPES[shape](s.offset, s.width) / s.width)

    return model(
        equations, clock=Variable(), offset=Variable(), area=Variable(start=0), y=Variable(start=0),
        z=Variable(start=1), last=Variable(start=0, discrete=True), place=Parameter(0.5), width=Parameter(0.1),
        rate=Input(1), sawtooth=Input(([0, 1], [0, 1]), period=1),
    )  # fmt: skip


def area_of(shape, place, width):
    x = sp.Symbol("x", real=True)
    law = sp.lambdify(x, SHAPES[shape](x, sp.Rational(width)), "mpmath")
    steps = width * 2.0 ** np.arange(-2, 20)
    points = [each for each in (0, *steps, *-steps) if -place < each < 1 - place]
    return BEATS / width * quad(law, -place, 1 - place, points=points, limit=500)[0]


@pytest.mark.parametrize("seed", range(len(SHAPES)))
def test_a_random_pulse_of_a_random_clock_has_its_whole_area(seed):
    random, shape = np.random.default_rng(seed), list(SHAPES)[seed]
    m = secretion(list(CLOCKS)[(seed + 3) % len(CLOCKS)], shape)
    for solver in ("erk", "rosenbrock", ("cvodes", "idas")[seed % 2]):
        values = {"place": random.uniform(0.2, 0.8), "width": 10 ** random.uniform(-4, -1.5)}
        found = m.simulate(BEATS, dt=BEATS, parameters=values, solver=solver)["area"][-1]
        assert found == approx(area_of(shape, **values), rel=1e-4), (solver, values)


@pytest.mark.parametrize(
    ("law", "area"),
    [
        (sp.cos(sp.pi * t) ** 200, math.comb(200, 100) / 2**200),
        (sp.exp(200.0 * (sp.cos(2 * sp.pi * t) - 1)), i0e(200)),
        (2 ** (-(((sp.Mod(t, 1) - 0.3) / 0.005) ** 2)), 0.005 * math.sqrt(math.pi / math.log(2))),
    ],
)
def test_a_pulse_in_numbers_is_found_with_no_compiler(law, area, interpreted):
    m = model(lambda s: [Eq(der(s.area), law)], area=Variable())
    assert m.simulate(BEATS, dt=BEATS)["area"][-1] == approx(BEATS * area, rel=1e-4)


def test_a_pulse_of_a_state_that_it_acts_upon_is_found(solver):
    def equations(s):
        yield Eq(der(s.x), 1 + 1e-13 * (s.area - s.x))
        yield Eq(der(s.area), sp.exp(-(((s.x - 50) / s.width) ** 2)))

    m = model(equations, x=Variable(), area=Variable(), width=Parameter(0.02))
    found = m.sensitivities("area", ["width"], [100], solver=solver)
    assert [found["area"][0] / 0.02, found["area", "width"][0]] == approx([math.sqrt(math.pi)] * 2, rel=1e-4)
