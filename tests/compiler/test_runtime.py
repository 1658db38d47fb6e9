"""The C that all models share: its coefficients, its QR, and its agreement with Python."""

import ctypes
import itertools
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np
import pytest
from sketch import Decay, model

from heartlung.compiler import build
from heartlung.compiler.codegen import cache
from heartlung.compiler.codegen.runtime import source, structs
from heartlung.compiler.codegen.toolchain import CannotCompile
from heartlung.equations import Eq, Variable, der

STAGES = 8
OPENINGS = """
EXPORT const struct tableau *erk = &ERK, *rosenbrock = &ROSENBROCK;
EXPORT int qr(const struct plan *plan, const double *matrix, double *b, double *v, double *r, double *work) {
  struct qr qr = {v, r, work};
  return factorize_by_qr(&qr, plan, matrix) && (solve_by_qr(&qr, plan, b), 1);
}
"""


@pytest.fixture(scope="module")
def runtime():
    text = source.runtime_recipe().write()[0] + OPENINGS
    return ctypes.CDLL(str(*cache.libraries(cache.Recipe(text, lambda: (text, "-O0")))))


def tableau(runtime, name):
    rows = {"alpha": 1, "a": STAGES, "error": 1, "dense": 4, "m": 1, "c": STAGES, "gamma_sum": 1}
    numbers = np.array(
        ctypes.POINTER(ctypes.c_double).in_dll(runtime, name)[: STAGES * sum(rows.values()) + 1]
    )
    parts = np.split(numbers[:-1].reshape(-1, STAGES), np.cumsum(list(rows.values()))[:-1])
    return dict(zip(rows, map(np.squeeze, parts), strict=True)) | {"gamma": numbers[-1]}


def trees(order):
    """Butcher's rooted trees with so many nodes, each a sorted tuple of its subtrees."""
    if order == 1:
        return {()}
    splits = (itertools.product(trees(order - size), trees(size)) for size in range(1, order))
    return {tuple(sorted((*trunk, branch))) for split in splits for trunk, branch in split}


def size_and_density(tree):
    below = [size_and_density(each) for each in tree]
    size = 1 + sum(each for each, _ in below)
    return size, size * math.prod(each for _, each in below)


def standard_form(runtime, name):
    """The matrices for branching and for single nodes; and the weights of the step, its error and dense output.

    Hairer and Wanner, II, IV.7: (7.17) undoes the Rosenbrock method's transformation, and theorem 7.4 is the test.
    """
    t = tableau(runtime, name)
    if name == "erk":
        return t["a"], t["a"], t["a"][6], t["error"], t["dense"]
    gamma = np.linalg.inv(np.eye(STAGES) / t["gamma"] - t["c"])
    assert gamma.sum(axis=1) == pytest.approx(t["gamma_sum"], abs=1e-14)
    return t["a"] @ gamma, t["a"] @ gamma + gamma, t["m"] @ gamma, t["error"] @ gamma, t["dense"] @ gamma


@pytest.mark.parametrize("name", ["erk", "rosenbrock"])
def test_the_order_conditions_hold_to_five_and_to_four_for_the_embedded_step_and_dense_output(runtime, name):
    branching, single, step, error, dense = standard_form(runtime, name)

    def weights(tree):
        return math.prod(
            ((single if len(tree) == 1 else branching) @ weights(each) for each in tree),
            start=np.ones(STAGES),
        )

    assert branching.sum(axis=1) == pytest.approx(tableau(runtime, name)["alpha"], abs=1e-13)
    assert [len(trees(order)) for order in range(1, 6)] == [1, 1, 2, 4, 9]
    for tree in set().union(*map(trees, range(1, 6))):
        size, density = size_and_density(tree)
        assert step @ weights(tree) == pytest.approx(1 / density, abs=1e-13)
        if size < 5:
            assert error @ weights(tree) == pytest.approx(0, abs=1e-13)
            assert dense @ weights(tree) == pytest.approx(np.eye(4)[size - 1] / density, abs=1e-12)
    assert max(abs(error @ weights(tree)) for tree in trees(5)) > 1e-4


def solved_by_qr(runtime, matrix, b):
    sparse = ca.sparsify(ca.DM(matrix))
    v, r, rows, columns = sparse.sparsity().qr_sparse(True)
    arrays = [
        np.array(each, np.int64)
        for each in (sparse.sparsity().compress(), [], v.compress(), r.compress(), rows, columns)
    ]
    plan, x = structs.PlanStruct(*(each.ctypes.data for each in arrays)), np.array(b, float)
    room = (np.array(sparse.nonzeros()), x, np.empty(v.nnz()), np.empty(r.nnz()), np.empty(v.size1()))
    return x if runtime.qr(ctypes.byref(plan), *(each.ctypes for each in room)) else None


def test_qr_solves_sparse_systems_with_no_diagonal_and_refuses_singular_ones(runtime):
    random = np.random.default_rng(0)
    for n in [*range(1, 12), 40, 150]:
        matrix = (
            random.normal(size=(n, n)) * (random.random((n, n)) < 2 / n)
            + 5 * np.eye(n)[random.permutation(n)]
        )
        b = random.normal(size=n)
        assert solved_by_qr(runtime, matrix, b) == pytest.approx(
            np.linalg.solve(matrix, b), rel=1e-9, abs=1e-13
        )
    for singular in ([[1, 1], [0, 0]], [[1, 0], [1, 0]], [[1, np.inf], [1, 1]]):
        assert solved_by_qr(runtime, np.array(singular), [1, 1]) is None


def test_a_struct_that_differs_from_the_c_does_not_compile(monkeypatch):
    swapped = type("RunStruct", (ctypes.Structure,), {"_fields_": structs.RunStruct._fields_[::-1]})
    monkeypatch.setattr(structs, "RunStruct", swapped)
    with pytest.raises(CannotCompile, match=r"static.assert"):
        cache.libraries(source.runtime_recipe.__wrapped__())


@pytest.mark.parametrize(("states", "solver"), [(1, "erk"), (1200, "rosenbrock"), (1200, "cvodes")])
def test_one_model_runs_while_another_waits_for_its_compiler(states, solver, monkeypatch, tmp_path):
    """A large model compiles a second time, for its Jacobian."""
    ready, compiling, ran = build(Decay()), threading.Event(), threading.Event()
    ready.simulate(1, solver="cvodes")
    slow = model(
        lambda s: [Eq(der(x), -(x**3) - at * x) for at, x in enumerate(s.x)],
        x=[Variable() for _ in range(states)],
    )
    if states > 1:
        slow.simulate(0.01, solver="erk")
    compile_c, seen = cache.compile_c, []

    def held_up(*arguments):
        compiling.set()
        seen.append(ran.wait(60))
        return compile_c(*arguments)

    monkeypatch.setenv("HEARTLUNG_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "compile_c", held_up)
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(slow.simulate, 0.01, solver=solver)
        assert compiling.wait(60)
        assert ready.simulate(1, solver="cvodes")["x"][-1] == pytest.approx(1 / math.e)
        ran.set()
        waiting.result()
    assert seen and all(seen)
