"""What users stored with a release opens, and goes on. Each file was written by that release: never write it again."""

import gzip
import json
import math
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import stored_models
from stored_models import Drain, Remembering, volume_left

from heartlung.compiler import Result, build
from heartlung.components import FourChamber
from heartlung.components.bodies import BODIES
from heartlung.equations import SimulationError
from heartlung.studies import sweep
from heartlung.studies.cli import main

RELEASE = Path(__file__).with_name("release-1")
DIGESTS = json.loads((RELEASE / "digests.json").read_text())
# With AVX-512, NumPy's power rounds a few default values differently, so there the release wrote these.
DIGESTS_AVX512 = DIGESTS | json.loads((RELEASE / "digests-avx512.json").read_text())


def unpickled(name):
    return pickle.loads((RELEASE / f"{name}.pickle").read_bytes())


def assert_is_remembering_at_the_end(result):
    """The closed forms, at t = 2.7 s."""
    expected = {"x": 2.7**2 / 2, "echo": 1.95**2 / 2, "pulses": 0.75, "root": 3.7, "ticks": 3, "best": 5}
    assert {path: result[path][-1] for path in expected} == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "opened", [lambda: Result.load(RELEASE / "remembering.nc"), lambda: unpickled("remembering-result")]
)
def test_a_result_opens_whole_and_a_run_goes_on_from_it(opened):
    earlier, model = opened(), build(Remembering())
    assert earlier["x"] == pytest.approx(np.linspace(0, 1.1, 12) ** 2 / 2, abs=1e-7)
    assert [(each.name, round(each.time, 6)) for each in earlier.events] == [("tick", 0.5), ("choose", 0.6)]
    assert earlier.events[1].after["best"] == pytest.approx(1.2)
    # This one reaches back into the stored history.
    assert model.simulate(1.5, start=earlier)["echo"][-1] == pytest.approx(0.75**2 / 2)
    assert_is_remembering_at_the_end(model.simulate(2.7, start=earlier))


@pytest.mark.parametrize("body", ["four-chamber", "rsa", "walking", "exercise"])
def test_a_body_goes_on_from_a_stored_result_as_if_it_had_not_stopped(body, tmp_path):
    (path := tmp_path / "run.nc").write_bytes(gzip.decompress((RELEASE / f"{body}.nc.gz").read_bytes()))
    earlier, model = Result.load(path), build(BODIES[body]())
    end = earlier.t[-1] + 1
    resumed, whole = model.simulate(end, start=earlier), model.simulate(end)
    for state in model.states:
        assert resumed[state][-1] == pytest.approx(whole[state][-1], abs=1e-4 * np.abs(whole[state]).max()), (
            state
        )


def test_pickled_models_run():
    assert_is_remembering_at_the_end(unpickled("remembering-model").simulate(2.7))
    assert unpickled("lagged-model").frequency_response("x", "y", 0.25) == pytest.approx(
        1 / (1 + 1j * math.pi)
    )


def test_a_pickled_body_is_the_librarys_whether_it_was_built_or_not():
    expected = build(FourChamber()).simulate(1)["lv.V"]
    for model in (unpickled("four-chamber-model"), build(unpickled("four-chamber-component"))):
        assert model.simulate(1)["lv.V"] == pytest.approx(expected, rel=1e-5)


def test_a_pickled_fit_goes_on_to_its_profile_and_plot():
    fit = unpickled("fit")
    assert fit.values["k"] == pytest.approx(0.8, abs=3 * fit.stderr["k"])
    assert fit.result["V"][-1] == pytest.approx(10 * math.exp(-4 * fit.values["k"]))
    # With so little noise the problem is as good as linear, and the two intervals agree.
    assert fit.profile("k").interval == pytest.approx(fit.intervals["k"], abs=0.2 * fit.stderr["k"])
    assert "1/s" in repr(fit) and fit.correlations.shape == (1, 1) and fit.plot().axes


def test_other_pickles_open():
    found, times = unpickled("sensitivities"), np.array([1, 2])
    assert found["V", "k"] == pytest.approx(-10 * times * np.exp(-times / 2), rel=1e-5)
    optimum = unpickled("optimum")
    assert (optimum.cost, *optimum.result["feed"]) == pytest.approx((4, 2, 2, 2, 2, 2), rel=1e-5)
    assert unpickled("recording").samples("q", "mL/s")[1] == pytest.approx([1000, 2000, 3000])
    error = unpickled("error")
    assert isinstance(error, SimulationError) and error.result["V"][1] == pytest.approx(
        10 * math.exp(100), rel=1e-4
    )


@pytest.mark.skipif(
    sys.version_info[:2] != (3, 11), reason="a measure is known by its bytecode, here Python 3.11's"
)
def test_a_sweep_resumes_and_runs_only_its_new_case(tmp_path):
    record = Path(shutil.copy(RELEASE / "sweep.jsonl", tmp_path))
    before = record.read_text()
    table = sweep(build(Drain()), [{"k": k} for k in (1, 2, 3)], volume_left, resume=record)
    assert table["left"].tolist() == pytest.approx(10 * np.exp([-1, -2, -3]))
    assert json.loads(record.read_text().removeprefix(before))["case"] == {"k": 3}


@pytest.mark.parametrize("name", DIGESTS)
def test_a_resume_file_knows_a_model_by_the_same_digest(name, tmp_path):
    """If this fails, every user's half-finished sweep of that model would be refused as another's."""
    model = build((BODIES.get(name) or getattr(stored_models, name))())
    sweep(model, [], volume_left, resume=(record := tmp_path / "sweep.jsonl"))
    assert json.loads(record.read_text())["model"] in (DIGESTS[name], DIGESTS_AVX512[name])


def outline(value, where=""):
    """Each place in some JSON, with the type of what stands there."""
    items = (
        value.items() if isinstance(value, dict) else enumerate(value[:2]) if isinstance(value, list) else ()
    )
    return {(where, type(value))}.union(*(outline(item, f"{where}/{key}") for key, item in items))


def test_fit_json_and_run_json_still_have_every_field(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("d.csv").write_text(
        "time,V\n" + "".join(f"{t},{10 * math.exp(-0.8 * t):.3f}\n" for t in np.arange(21) / 5)
    )
    fit = [
        "fit",
        f"{stored_models.__file__}:Drain",
        *["d.csv", "--match", "V=V", "--free", "k", "--profile", "k", "--out", "."],
    ]
    assert main(fit) == main(["run", "rsa", "--protocol", "nominal", "--out", "."]) == 0
    for name in ("fit.json", "run.json"):
        old, new = (outline(json.loads(Path(folder, name).read_text())) for folder in (RELEASE, "."))
        assert not old - new
