"""Many like components: processed once, compiled as loops, and still each its own."""

import itertools
import math

import casadi as ca
import numpy as np
import pytest
import sympy as sp
from sketch import chain, component, model

from heartlung.compiler import build
from heartlung.compiler.codegen.c_source.library import recipe_of, source_of
from heartlung.compiler.codegen.cache import libraries
from heartlung.components import BloodPort, Compartment, Compliance, FlowSource, PressureSource, Resistance
from heartlung.equations import Component, Eq, InputError, ModelError, Parameter, Variable, connect, der, when

pytestmark = pytest.mark.usefixtures("interpreted")


class Decay(Component):
    k = Parameter(1.0, "1/min")
    x = Variable("mL", start=1)

    def rate(self):
        return self.k

    def equations(self):
        yield Eq(der(self.x), -self.rate() * self.x)


def rates_of(cells):
    """The rate, in 1/min, at which each turns out to decay."""
    result = model(lambda s: [], cells=cells).simulate(6, dt=6)
    return [-10 * math.log(result[f"cells[{at}].x"][-1]) for at in range(len(cells))]


def test_one_of_many_like_parts_may_single_itself_out():
    class Chosen(Decay):
        def rate(self):
            return 3 * self.k if self is row.cells[7] else self.k

    row = component(lambda s: [])
    row.cells = [Chosen() for _ in range(40)]
    result = build(row).simulate(60, dt=60)
    rates = [-math.log(result[f"cells[{at}].x"][-1]) for at in range(40)]
    assert rates == pytest.approx([1] * 7 + [3] + [1] * 32, abs=1e-4)


def test_an_instance_with_another_attribute_is_of_another_kind():
    class Scaled(Decay):
        def __init__(self, factor):
            super().__init__()
            self.factor = factor

        def rate(self):
            return self.factor * self.k

    factors = [1] * 10 + [3] + [1] * 10 + [2] * 5
    assert rates_of([Scaled(each) for each in factors]) == pytest.approx(factors, abs=1e-4)


def test_equations_that_go_by_a_value_or_a_counter_are_run_for_each():
    counter = itertools.count()

    class Peeking(Decay):
        def rate(self):
            return 2 * self.k if self.k.given == 5 else self.k

    class Counting(Decay):
        def rate(self):
            return self.__dict__.setdefault("_turn", 1 + next(counter)) * self.k

    values = [1] * 10 + [5] + [1] * 10
    assert rates_of([Peeking(k=k) for k in values]) == pytest.approx([1] * 10 + [10] + [1] * 10, abs=1e-4)
    assert sorted(rates_of([Counting() for _ in range(20)])) == pytest.approx(range(1, 21), abs=1e-4)


def test_like_components_keep_their_own_events_starts_and_bindings():
    class Resetting(Decay):
        top = Parameter(1.0, "mL")

        def equations(self):
            yield from super().equations()
            yield when(self.x <= self.top / 2, {self.x: self.top})

        def initial_equations(self):
            yield Eq(self.x, self.top)

    class Bank(Component):
        base = Parameter(1.0, "1/s")

        def __init__(self):
            super().__init__()
            self.cells = [Resetting(top=at + 1, k=(1 + at / 20) * self.base) for at in range(20)]

    bank = build(Bank())
    result = bank.simulate(0.7, dt=0.7)
    assert [result[f"cells[{at}].x"][0] for at in range(20)] == pytest.approx(range(1, 21))
    halved = {event.component: event.time for event in result.events}
    assert halved == pytest.approx(
        {f"cells[{at}]": math.log(2) / (1 + at / 20) for at in range(20)}, rel=1e-6
    )
    with pytest.raises(InputError, match=r"cells\[10\].k cannot be set: it is bound to 1.5\*base"):
        bank.simulate(1, parameters={"cells[10].k": 1})


def test_a_fault_in_one_of_many_names_that_one():
    cells = [Decay() for _ in range(20)]
    cells[7].k = Parameter(1.0, "mmHg")
    with pytest.raises(ModelError, match=r"In cells\[7\]: Eq\(der\(self.x\)"):
        model(lambda s: [], cells=cells)


def test_a_long_ladder_of_resistances_has_the_impedance_of_an_endless_one():
    class Rung(Component):
        inlet, outlet = BloodPort(), BloodPort()
        R, G = Parameter(1.0, "mmHg*s/mL"), Parameter(1.0, "mL/s/mmHg")

        def equations(self):
            yield Eq(self.inlet.p - self.outlet.p, self.R * self.inlet.q)
            yield Eq(self.inlet.q + self.outlet.q, self.G * self.outlet.p)

    ladder = model(
        lambda s: chain(s.pump, *s.rungs), pump=FlowSource(Q=1), rungs=[Rung() for _ in range(150)]
    )
    assert ladder.steady()["pump.outlet.p"][0] == pytest.approx((1 + math.sqrt(5)) / 2)


def test_many_compliances_on_one_node_fill_as_their_sum():
    bank = model(
        lambda s: [connect(s.pump.outlet, *(each.inlet for each in s.stores))],
        pump=FlowSource(Q=6), stores=[Compliance(C=(at + 1) / 5050) for at in range(100)],
    )  # fmt: skip
    assert len(bank.states) == 1
    assert bank.simulate(2, dt=2)["stores[40].p"][-1] == pytest.approx(12)


def test_one_of_hundreds_of_stores_takes_the_rest_of_a_total():
    loop = model(
        lambda s: chain(*s.cells, s.rest, s.cells[0]),
        lambda s: [Eq(s.total, sp.Add(s.rest.V, *(each.V for each in s.cells)))],
        cells=[Compartment(C=1, p=2) for _ in range(120)], rest=Compartment(), total=Parameter(1000, "mL"),
    )  # fmt: skip
    assert loop.first_sample()["rest.V"][0] == pytest.approx(760)


def assorted(count):
    """Every operation of the language in like rows, with shared parts, a chain and a long sum."""
    x = ca.SX.sym("x", 3 * count)
    a, b, c = (x[at::3] for at in range(3))
    shared, numbers = a * b + 1, ca.DM(np.linspace(1, 2, count))
    rows = [
        ca.if_else(ca.logic_and(a < b, ca.logic_not(c <= 0.5)), ca.sqrt(shared), shared**c / numbers),
        ca.exp(-a) * ca.log(shared) - ca.atan2(b, c) + ca.sign(a - b) * ca.floor(9 * c) ** 2,
        ca.fmin(ca.sin(a), ca.tanh(b)) + ca.fmax(ca.erf(c), 1 / shared) + ca.fabs(a - c) * ca.logic_or(a == b, b != c),
        ca.cumsum(shared), shared, b, numbers, ca.sum1(a * numbers), ca.SX(-ca.inf),
    ]  # fmt: skip
    return ca.Function("assorted", [x], [ca.vertcat(*rows)])


@pytest.mark.parametrize(("count", "on_stack"), [(300, 16_000), (301, 10)])
def test_loops_give_the_interpreters_numbers_exactly(count, on_stack, monkeypatch):
    monkeypatch.setattr("heartlung.compiler.codegen.c_source.loops._MOST_ON_STACK", on_stack)
    function = assorted(count)
    compiled = ca.external("assorted", str(*libraries(recipe_of([function.serialize()], lambda: [function]))))
    x = np.random.default_rng(0).uniform(0.1, 1, 3 * count)
    assert np.array_equal(compiled(x).full(), function(x).full())


def test_the_code_does_not_grow_with_the_cells():
    def statements(count):
        line = component(
            lambda s: chain(s.pump, *s.cells, s.load, s.veins),
            pump=FlowSource(), cells=[Compartment() for _ in range(count)], load=Resistance(), veins=PressureSource(),
        )  # fmt: skip
        return source_of([build(line)._dae.function("rates")])[0].count(";")

    assert statements(400) < 1.1 * statements(200)
