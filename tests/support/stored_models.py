"""The models and the measure behind the files in tests/promises. To change one is to break what those files test."""

import sympy as sp

from heartlung.equations import (
    Component,
    Eq,
    Input,
    Parameter,
    Variable,
    delay,
    der,
    minimize,
    omega,
    t,
    transfer,
    u,
    when,
)


class Drain(Component):
    """V = 10 exp(-k t), with a feed."""

    k = Parameter(0.5, "1/s", "rate")
    feed = Input(0, "mL/s", "inflow")
    V = Variable("mL", "volume", start=10)
    effort = Variable("mL^2/s^2")

    def equations(self):
        yield Eq(der(self.V), self.feed - self.k * self.V)
        yield Eq(self.effort, self.feed**2)


class Remembering(Component):
    """Has all that a run hands on: switches, a delay, events, a choice, a table and an implicit unknown."""

    feed = Input(([0, 10], [0, 10]))
    x, pulses, echo = Variable(start=0), Variable(start=0), Variable()
    root = Variable(start=1)
    ticks, best = Variable(discrete=True), Variable(discrete=True)

    def equations(self):
        yield Eq(der(self.x), self.feed)
        yield Eq(der(self.pulses), sp.Piecewise((1, sp.Mod(t, 1) < 0.25), (0, True)))
        yield Eq(self.echo, delay(self.x, 0.75, before=-1))
        yield Eq(self.root * sp.exp(self.root), (1 + t) * sp.exp(1 + t))
        yield when(t >= self.ticks + 0.5, {self.ticks: self.ticks + 1}, name="tick")
        least = minimize((self.best - 2 * t) ** 2, {self.best: (0, None)}, [self.best <= 5])
        yield when(sp.Mod(t, 1) >= 0.6, least, name="choose")


class Lagged(Component):
    """y = x / (1 + i omega tau)."""

    tau = Parameter(2, "s")
    x, y = Input(0, "mL"), Variable("mL")

    def equations(self):
        yield Eq(self.y, transfer(1 / (1 + sp.I * omega * self.tau), self.x))


class EveryOperator(Component):
    """Is never run. It holds each operation that a model's digest can meet."""

    a, T = Parameter(0.3), Parameter(2, "s")
    x, n = Variable(start=0.2), Variable(discrete=True)
    y = [Variable() for _ in range(6)]
    v = Variable("L", start="3 mL")

    def equations(self):
        a, x = self.a, self.x
        circular = (sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan, sp.exp, sp.log, sp.erf, sp.Abs)
        hyperbolic = (sp.sinh, sp.cosh, sp.tanh, sp.asinh, sp.atanh)
        laws = (
            sum(f(x) for f in circular + hyperbolic) + sp.acosh(2 + x) + sp.atan2(x, a),
            sp.Max(x, a) - sp.Min(x, 2 * a) + sp.floor(x) * sp.ceiling(x / a) + sp.Mod(x, a),
            sp.Piecewise(
                (x**1.5, (x > 0) & (x <= a)), (sp.sqrt(a), ~((x < 1) | sp.Eq(self.n, 2))), (1 / x, True)
            ),
            sp.sign(x) * sp.Heaviside(x - a) + 1.23456789e-7 * x**a,
            delay(x, a, before=2) + der(delay(x, 1)),
            der(a * x),
        )
        yield Eq(der(x), -x)
        yield from (Eq(y, law) for y, law in zip(self.y, laws, strict=True))
        yield Eq(der(self.v), 60 * u.mL / u.min - self.v / self.T)
        s = sp.Symbol("s")
        yield when(
            x < 0.1, minimize(sp.Integral((self.n - s) ** 2, (s, 0, 1)), {self.n: (0, 1)}, then={x: 1})
        )

    def initial_equations(self):
        yield Eq(self.n, 2 * self.a)


def volume_left(model, parameters):
    return {"left": model.simulate(1, parameters=parameters)["V"][-1]}
