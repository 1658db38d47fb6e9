"""Nothing undefined becomes a number, and no number is lost on the way to the solver."""

import pytest
import sympy as sp
from pytest import approx
from sketch import model

from heartlung.equations import Eq, InputError, ModelError, Parameter, SimulationError, Variable, der, t

UNDEFINED = {
    "0/0": lambda s: s.a / (1 - sp.exp(-s.a)),
    "0/0, of two": lambda s: s.a * s.n / s.b,
    "0*log(0)": lambda s: s.a * sp.log(s.b),
    "0*inf": lambda s: s.a * (s.n + 1 / s.b),
    "inf - inf": lambda s: 1 / s.a - 1 / s.b,
    "0/0, through a variable": lambda s: s.a / (1 - sp.exp(-s.half)),
}


@pytest.mark.parametrize("name", UNDEFINED)
@pytest.mark.parametrize("zero", ["parameter", "fixed", "variable"])
def test_nothing_undefined_is_folded_to_a_number(name, zero, interpreted):
    def equations(s):
        yield from (Eq(der(s.n), UNDEFINED[name](s)), Eq(s.half, s.b / 2))
        yield from (Eq(s.a, 0), Eq(s.b, s.a)) if zero == "variable" else ()

    zeros = {path: Variable() if zero == "variable" else Parameter(0) for path in "ab"}
    fixed = ["a", "b"] if zero == "fixed" else []
    with pytest.raises((InputError, ModelError, SimulationError)) as caught:
        model(equations, fixed=fixed, n=Variable(start=1), half=Variable(), **zeros).simulate(1)
    assert "Piecewise" in str(caught.value) or "fixed=" not in str(caught.value)


@pytest.mark.parametrize("fixed", [[], ["a"]])
def test_a_branch_for_the_limit_cures_zero_over_zero(fixed, interpreted):
    def equations(s):
        yield Eq(der(s.n), sp.Piecewise((1, sp.Eq(s.a, 0)), (s.a / (1 - sp.exp(-s.a)), True)))

    assert model(equations, fixed=fixed, a=Parameter(0), n=Variable()).simulate(1)["n"][-1] == approx(1)


def test_a_number_that_sympy_takes_out_of_a_function_is_not_lost(solver):
    def equations(s):
        yield Eq(der(s.pulse), 1 / (1 + sp.exp((500.0 - t) / 0.01)) - 1 / (1 + sp.exp((500.5 - t) / 0.01)))
        yield from (
            Eq(der(s.fall), 1 / (1 + sp.exp((t - 500.0) / 0.01))),
            Eq(s.hill, 1 / (1 + (t / 999.0) ** 200)),
        )

    result = model(equations, pulse=Variable(), fall=Variable(), hill=Variable()).simulate(999, solver=solver)
    assert [result[path][-1] for path in ("pulse", "fall", "hill")] == approx([0.5, 500, 0.5], rel=1e-5)
