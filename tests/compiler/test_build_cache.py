"""`build` keeps what it has lowered, and never gives a model that the component no longer describes."""

import gc
import math
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
import sympy as sp
from sketch import model

from heartlung.compiler import build, model_cache
from heartlung.compiler.codegen import assembly, cache
from heartlung.equations import Component, Eq, Input, ModelError, Parameter, Variable, delay, der, t, when

RATE = 1


@pytest.fixture(autouse=True)
def lowerings(tmp_path, monkeypatch, interpreted):
    """Gains an entry for each model that is lowered. The cache is empty, and takes even the smallest."""
    monkeypatch.setenv("HEARTLUNG_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(model_cache, "_FEWEST_TERMS", 0)
    seen, assemble = [], assembly.assemble
    monkeypatch.setattr(assembly, "assemble", lambda system: seen.append(system) or assemble(system))
    return seen


def decay(**members):
    usual = {"x": Variable("mL", "amount", start=1), "k": Parameter(1, "1/s"), "feed": Input(0, "mL/s")}
    return model(lambda s: [Eq(der(s.x), s.feed - RATE * s.k * s.x)], **usual | members)


def dosing():
    """Has an input, a delay, an event and an implicit unknown."""
    return model(
        lambda s: [
            Eq(der(s.x), s.feed - s.x),
            Eq(s.echo + s.echo**3 + sp.sinh(s.echo), s.late + s.late**3 + sp.sinh(s.late)),
            Eq(s.late, delay(s.x, 0.25)),
            when(t >= 0.5, {s.x: s.x + 1}),
        ],
        x=Variable(start=1),
        late=Variable(),
        echo=Variable(),
        feed=Input(0),
    )


def test_a_model_that_is_built_again_is_not_lowered_again(lowerings):
    dosing()
    result = dosing().simulate(1, inputs={"feed": ([0, 1], [0, 2])})
    assert len(lowerings) == 1
    assert result["echo"][-1] == pytest.approx(-0.5 + 3 * math.exp(-0.75) + math.exp(-0.25), rel=1e-6)


def test_another_process_finds_it_and_a_command_runs_it_without_sympy(tmp_path):
    script = """if True:
        import sys
        from heartlung.compiler import cached, model_cache
        from heartlung.compiler.integrate import run
        model_cache._FEWEST_TERMS, run.native_code = 0, lambda dae: None
        def make():
            from sketch import Eq, Variable, der, model
            from heartlung.equations import delay
            return model(lambda s: [Eq(der(s.x), -delay(s.x, 1))], x=Variable(start=1))
        print(cached(lambda: sys.argv[1], make).simulate(0.25)["x"][-1], *sys.modules)
    """
    paths = os.pathsep.join([str(Path(__file__).parents[1] / "support"), os.environ.get("PYTHONPATH", "")])

    def imports(identity, seed):
        settings = os.environ | {"PYTHONHASHSEED": seed, "PYTHONPATH": paths}
        x, *names = subprocess.check_output(
            [sys.executable, "-c", script, identity], env=settings, cwd=tmp_path, text=True
        ).split()
        assert float(x) == pytest.approx(0.75)
        return {name.rpartition(".")[2] for name in names} & {"sympy", "passes"}

    assert imports("one", "1") == {"sympy", "passes"}
    assert imports("other", "2") == {"sympy"}
    assert imports("one", "3") == set()


def test_a_global_that_the_equations_read_is_seen(monkeypatch):
    decay()
    monkeypatch.setitem(globals(), "RATE", 2)
    assert decay().simulate(1)["x"][-1] == pytest.approx(math.exp(-2))


def test_one_value_of_a_long_table_is_seen():
    """NumPy would print both alike."""
    for middle in (0, 6):
        table = range(2001), [0] * 1000 + [middle] + [0] * 1000
        fed = decay(feed=Input(table, "mL/s"), k=Parameter(0, "1/s"))
        assert fed.simulate(1002, solver="cvodes")["x"][-1] == pytest.approx(1 + middle, rel=1e-5)


def test_a_value_a_start_a_unit_a_description_and_a_bound_are_seen():
    decay()
    assert decay(k=Parameter(1 + 1e-15, "1/s")).simulate(0.1).parameters["k"] == 1 + 1e-15
    assert decay(x=Variable("mL", "amount", start=2)).first_sample()["x"][0] == 2
    assert decay(x=Variable("cm^3", "amount", start=1)).first_sample().unit("x") == "cm^3"
    assert decay(x=Variable("mL", "volume", start=1))._dae.flat.quantity("x").doc == "volume"
    with pytest.warns(UserWarning, match="fell below its bound of 0.5 mL"):
        decay(x=Variable("mL", "amount", start=1, bounds=(0.5, None))).simulate(1)


def test_an_edited_class_is_seen_and_quoted_from_where_it_now_is(tmp_path):
    source = """class Leak(Component):
    x = Variable(start=1)
    def equations(self):
        yield Eq(der(self.x), -delay(self.x, {} - t, longest=1))"""
    for name, line, lag in (("a.py", 4, 1), ("a.py", 5, 1), ("b.py", 5, 1), ("b.py", 5, 0.5)):
        (file := tmp_path / name).write_text("\n" * (line - 4) + source.format(lag))
        exec(compile(file.read_text(), file, "exec"), names := globals().copy())
        with pytest.raises(RuntimeError, match=rf"{name}:{line}\).*negative at t = {lag} s"):
            build(names["Leak"]()).simulate(2)


def test_the_warnings_of_a_build_are_given_every_time(lowerings):
    class Careless(Component):
        x, T, idle = Variable(), Input(1), Parameter(1, "mL")

        def equations(self):
            yield Eq(der(self.x), sp.Mod(t, self.T))

    for _ in range(2):
        with pytest.warns(UserWarning) as said:
            build(Careless())
        assert [str(each.message)[:11] for each in said] == ["No equation", "A period or"]
    assert len(lowerings) == 1


def test_starts_that_conflict_are_refused_every_time(lowerings):
    for _ in range(2):
        with pytest.raises(ModelError, match="conflict"):
            model(lambda s: [Eq(der(s.x), 1)], lambda s: [Eq(s.x, 1), Eq(s.x, 2)], x=Variable())
    assert len(lowerings) == 1


def test_a_process_that_is_older_than_heartlungs_files_shares_nothing(lowerings, monkeypatch, tmp_path):
    """It runs the code that it imported, so its work must not pass for that of the new files."""
    monkeypatch.setattr(model_cache, "__file__", str(tmp_path / "compiler" / "model_cache.py"))
    (tmp_path / "compiler").mkdir()
    (tmp_path / "compiler" / "passes.py").write_text("mended = True")
    for seconds_after_the_edit, count in ((-60, 1), (-50, 2), (50, 3), (60, 3)):
        monkeypatch.setattr(cache, "FIRST_IMPORT", time.time_ns() + seconds_after_the_edit * 10**9)
        decay()
        assert len(lowerings) == count


def test_a_chain_of_formulas_deeper_than_the_stack_is_kept(lowerings):
    for _ in range(2):
        links = [Parameter(0.5)]
        for _ in range(400):
            links.append(Parameter(1 / (1 + links[-1])))
        chained = model(lambda s: [Eq(der(s.x), s.links[-1])], x=Variable(), links=links)
    assert len(lowerings) == 1
    assert chained.simulate(1)["x"][-1] == pytest.approx((math.sqrt(5) - 1) / 2)


def test_a_model_that_cannot_be_pickled_is_built_all_the_same():
    class Words(str):
        pass

    assert decay(x=Variable("mL", Words("amount"), start=1)).describe("x").description == "amount"


def test_a_small_model_is_not_stored(monkeypatch, tmp_path):
    monkeypatch.undo()
    monkeypatch.setenv("HEARTLUNG_CACHE", str(tmp_path))
    decay()
    assert not list(tmp_path.glob("*.model"))


@pytest.mark.parametrize("is_on", [True, False])
def test_a_build_that_fails_leaves_the_garbage_collector_as_it_was(is_on):
    gc.enable() if is_on else gc.disable()
    try:
        with pytest.raises(ModelError):
            model(lambda s: [], x=Variable())
        assert gc.isenabled() == is_on
    finally:
        gc.enable()
