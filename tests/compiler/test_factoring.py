"""The Rosenbrock method's linear systems, through linear models whose solution is a matrix exponential."""

import random

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm
from sketch import component

from heartlung.compiler import build
from heartlung.compiler.codegen.native import loaded_code
from heartlung.compiler.codegen.sparse_lu import lu_plan, stiff_matrix
from heartlung.equations import Component, Eq, Parameter, Variable, der

N = 7
#: A ring with two chords, which no order of elimination clears without fill.
ENTRIES = [*((i, (i + step) % N) for i in range(N) for step in (0, 1, -1)), (0, 3), (5, 2)]


class Linear(Component):
    x = [Variable(start=i + 1) for i in range(N)]
    a = [Parameter(0) for _ in ENTRIES]

    def equations(self):
        for i, x in enumerate(self.x):
            terms = (a * self.x[j] for a, (row, j) in zip(self.a, ENTRIES, strict=True) if row == i)
            yield Eq(der(x), sp.Add(*terms))


class Several(Linear):
    """Large enough for its LU to be written out as code."""

    others = [Variable(start=1) for _ in range(120)]

    def equations(self):
        yield from super().equations()
        yield from (Eq(der(y), -(1 + at) * y**3) for at, y in enumerate(self.others))


@pytest.fixture(scope="module", params=[Linear, Several])
def model(request):
    built = build(request.param())
    built.simulate(0.1, solver="rosenbrock")
    unrolled = (getattr(loaded_code(built._dae).model, name) for name in ("factorize", "substitute"))
    assert all(unrolled) is (request.param is Several)
    return built


def check(model, matrix, t_end):
    parameters = {f"a[{k}]": matrix[entry] for k, entry in enumerate(ENTRIES)}
    result = model.simulate(t_end, parameters=parameters, solver="rosenbrock", rtol=1e-9)
    exact = expm(matrix * t_end) @ np.arange(1, N + 1)
    assert [result[f"x[{i}]"][-1] for i in range(N)] == pytest.approx(exact, abs=1e-6)


def test_a_stiff_network_with_fill(model):
    matrix = np.zeros((N, N))
    matrix[*zip(*ENTRIES, strict=True)] = 10 ** np.random.default_rng(0).uniform(-1, 6, len(ENTRIES))
    matrix -= np.diag(matrix.sum(axis=0))
    check(model, matrix, 2)


def test_a_matrix_whose_diagonal_gives_no_sound_pivot(model):
    # One state's fast decay is written in the other's equation, so its own diagonal entry is next to nothing.
    matrix = -np.eye(N)
    matrix[:2, :2] = [[0, 1e9], [-1e9, -1e9]]
    matrix[5:, 5:] = [[-1e9, -1e9], [1e9, 0]]
    check(model, matrix, 2)


@pytest.mark.parametrize("seed", range(5))
def test_an_algebraic_loop_gives_the_lu_its_diagonal_in_any_order_of_writing(seed):
    """Five stenoses share a flow. With no diagonal the run would still be right, by QR, but at half the speed."""

    def laws(s):
        drops = [Eq(s.p - at, q + q * abs(q)) for at, q in enumerate(s.q)]
        return [Eq(sp.Add(*s.q), 1), *random.Random(seed).sample(drops, len(drops))]

    dae = build(component(laws, p=Variable(), q=[Variable() for _ in range(5)]))._dae
    assert len(dae.system.implicit) > 2 and lu_plan(stiff_matrix(dae.jacobian_blocks())[0])[0] > 0
