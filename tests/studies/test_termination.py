"""SIGTERM, with which a batch system ends a job, keeps what Ctrl-C keeps; and then the job ends."""

import faulthandler
import json
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from sketch import Decay, model

from heartlung.compiler import Result, build
from heartlung.equations import Eq, Variable, der
from heartlung.equations.support.files import replacing
from heartlung.studies import fit
from heartlung.studies.cli import main
from heartlung.studies.frame import Protocol, Study

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")


def terminate(*_):
    assert callable(signal.getsignal(signal.SIGTERM)), "it would end the tests"
    os.kill(os.getpid(), signal.SIGTERM)


@pytest.fixture(autouse=True)
def default_action():
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGTERM, before)


@pytest.fixture(scope="module")
def oscillator():
    return model(
        lambda s: [Eq(der(s.x), 1000 * s.y), Eq(der(s.y), -1000 * s.x)], x=Variable(), y=Variable(start=1)
    )


def test_every_solver_stops_and_keeps_its_samples(oscillator, solver):
    # From another thread, so that it finds the solver at work.
    timer = threading.Timer(0.05, terminate)
    with pytest.raises(KeyboardInterrupt) as caught:
        oscillator.simulate(1e4, dt=0.004, solver=solver, progress=lambda _: timer.ident or timer.start())
    kept = caught.value.result
    assert len(kept.t) > 1 and kept["x"][:50] == pytest.approx(np.sin(1000 * kept.t[:50]), abs=1e-4)
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_script_ends_with_143_once_it_has_saved_its_run(tmp_path):
    script = """
import os, signal
from heartlung.compiler import build
from heartlung.components import FourChamber
try:
    build(FourChamber()).simulate(8, dt=0.01, progress=lambda t: t > 1 and os.kill(os.getpid(), signal.SIGTERM))
except KeyboardInterrupt as stop:
    stop.result.save("so-far.nc")
    raise
print("went on")
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (143, "")
    assert done.stderr == "heartlung was told to end by SIGTERM.\n"
    assert 1 <= Result.load(tmp_path / "so-far.nc").t[-1] < 8


def test_a_programs_own_handler_decides(oscillator):
    heard = []
    signal.signal(signal.SIGTERM, own := lambda *_: heard.append(1))
    assert oscillator.simulate(0.01, progress=terminate).t[-1] == 0.01
    assert heard and signal.getsignal(signal.SIGTERM) is own


def test_a_handler_that_python_does_not_know_of_is_left_alone(oscillator, tmp_path):
    seen = set()
    with (tmp_path / "stack").open("w") as file:
        faulthandler.register(signal.SIGTERM, file)
        try:
            oscillator.simulate(0.01, progress=lambda _: seen.add(signal.getsignal(signal.SIGTERM)))
        finally:
            faulthandler.unregister(signal.SIGTERM)
    assert seen == {signal.SIG_DFL}


def test_a_fit_keeps_its_best_values_and_logs_them(caplog):
    times = np.linspace(0, 1, 11)
    with pytest.raises(KeyboardInterrupt) as caught:
        fit(
            build(Decay()),
            {"x": (times, np.exp(-2 * times))},
            ["k"],
            progress=lambda n: n > 2 and terminate(),
        )
    assert 1 <= caught.value.values["k"] < 2.5 and "best values so far: k =" in caplog.text


def test_a_file_that_is_being_replaced_stays_as_it_was(tmp_path):
    (old := tmp_path / "old.csv").write_text("precious")
    with pytest.raises(KeyboardInterrupt), replacing(old) as partial:
        partial.write_text("half")
        terminate()
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "precious"


@pytest.mark.parametrize("command", ["run", "validate"])
def test_a_study_keeps_what_finished_though_the_signal_comes_twice(command, tmp_path, monkeypatch, capsys):
    tidied = []

    def twice(job):
        try:
            terminate()
        finally:
            terminate()
            tidied.append(True)

    protocols = [Protocol("first", lambda job: job.put({"one": 1}), ""), Protocol("second", twice, "")]
    study = Study("Two steps", "nobody", "", protocols=protocols)
    monkeypatch.setattr(f"heartlung.studies.cli.{command}.load_study", lambda _: study)
    assert main([command, "rsa", "--out", str(tmp_path)]) == 143 and tidied
    assert "terminated.\nWhat finished (first)" in capsys.readouterr().err
    (record,) = tmp_path.rglob("run.json")
    assert [each["status"] for each in json.loads(record.read_text())["protocols"]] == [
        "finished",
        "interrupted",
    ]


def test_the_fit_command_exits_143_even_from_within_the_users_file(tmp_path, capsys):
    (file := tmp_path / "m.py").write_text("import signal; signal.raise_signal(signal.SIGTERM)")
    assert main(["fit", f"{file}:M", "--measure", "max(x)=1", "--free", "k"]) == 143
    assert capsys.readouterr().err == "heartlung: terminated.\n"
