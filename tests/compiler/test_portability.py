"""A model on other threads, in other processes, and where there is no compiler."""

import json
import math
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sketch import Decay, model

from heartlung.compiler import build
from heartlung.compiler.codegen import cache, native
from heartlung.equations import Eq, Input, Parameter, Variable, delay, der, t, when


def dosing():
    """Has an input, a delay and an event."""
    return model(
        lambda s: [
            Eq(der(s.x), s.feed - s.k * s.x),
            Eq(s.echo, delay(s.x, 0.25)),
            when(t >= 0.5, {s.x: s.x + 1}),
        ],
        x=Variable(start=1),
        echo=Variable(),
        k=Parameter(1),
        feed=Input(0),
    )


def dosed(k, time):
    return math.exp(-k * time) + math.exp(-k * (time - 0.5))


def test_no_choice_of_a_run_compiles_again(monkeypatch):
    dosing().simulate(1)
    monkeypatch.setattr(cache, "compile_c", lambda *_: pytest.fail("compiled again"))
    result = dosing().simulate(
        2, dt=0.3, parameters={"k": 2}, start={"x": 0}, inputs={"feed": ([0, 5], [2, 2])}, rtol=1e-10
    )
    assert result["x"][-1] == pytest.approx(1 - math.exp(-4) + math.exp(-3))


def test_a_jacobian_of_some_size_is_compiled_only_for_a_solver_that_needs_it(monkeypatch):
    asked, libraries = [], native.libraries
    monkeypatch.setattr(native, "libraries", lambda *recipes: asked.extend(recipes) or libraries(*recipes))
    many = model(
        lambda s: [Eq(der(x), -at * x**2) for at, x in enumerate(s.x)],
        x=[Variable(start=1) for _ in range(150)],
    )
    for solver in ("erk", "rosenbrock"):
        assert many.simulate(1, solver=solver)["x[3]"][-1] == pytest.approx(1 / 4)
        assert any("jacobian(" in each.write()[0] for each in asked[1:]) == (solver == "rosenbrock")


def test_threads_share_a_model_from_its_first_run():
    shared = dosing()
    cases = [(k, solver) for k in (0.5, 1, 2) for solver in ("erk", "rosenbrock", "cvodes", "idas")]

    def echo(case):
        return shared.simulate(1, parameters={"k": case[0]}, solver=case[1])["echo"]

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(echo, cases))
    for case, values in zip(cases, together, strict=True):
        assert values[-1] == pytest.approx(dosed(case[0], 0.75), rel=1e-6)
        np.testing.assert_array_equal(values, echo(case))


def test_a_model_cannot_be_changed():
    decay = build(part := Decay())
    part.k = 5
    decay.states.clear()
    with pytest.raises(TypeError, match="parameters="):
        decay.parameters["k"] = 3
    with pytest.raises(AttributeError):
        decay.parameters = {}
    assert (json.dumps(decay.parameters), decay.states) == ('{"k": 1.0}', ["x"])


def test_a_pickle_runs_where_there_is_no_source_no_cache_and_no_compiler(tmp_path):
    original = dosing()
    original.simulate(1)
    pickled = pickle.dumps(original)
    assert b".py" not in pickled and b".so" not in pickled and b"sketch" not in pickled
    script = (
        "import pickle, sys; sys.modules['ziglang'] = None; data = sys.stdin.buffer.read()\n"
        "for _ in range(2): print(pickle.loads(data).simulate(1)['echo'][-1])"
    )
    bare = os.environ | {"PATH": str(tmp_path), "CC": "", "HEARTLUNG_CACHE": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "-W", "always::UserWarning", "-c", script],
        input=pickled, cwd=tmp_path, env=bare, capture_output=True, check=True,
    )  # fmt: skip
    assert [float(line) for line in done.stdout.split()] == pytest.approx([dosed(1, 0.75)] * 2, rel=1e-6)
    assert done.stderr.count(b"slower, because no C compiler was found") == 1
    assert [path.name for path in tmp_path.rglob("*")] == ["cache"]


@pytest.mark.usefixtures("interpreted")
def test_every_solver_runs_interpreted(solver):
    result = dosing().simulate(1, solver=solver)
    assert (result.solver, len(result.events)) == (solver, 1)
    assert result["echo"][-1] == pytest.approx(dosed(1, 0.75), rel=1e-6)


def test_no_name_or_doc_reaches_the_c(monkeypatch):
    sources, libraries = [], native.libraries

    def watched(*recipes):
        sources.extend(each.write() for each in recipes)
        return libraries(*recipes)

    monkeypatch.setattr(native, "libraries", watched)
    name = '*/ #include "zebra" $(zebra)'
    odd = model(lambda s: [], parts={name: Decay()}, n=Variable("", name, discrete=True))
    assert odd.simulate(1)[f"parts.{name}.x"][-1] == pytest.approx(1 / math.e)
    assert sources and "zebra" not in str(sources)
