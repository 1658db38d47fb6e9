"""`heartlung fit`, on files made from closed forms."""

import errno
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from heartlung.studies.cli import main
from heartlung.studies.fitting.proposals import Proposals

SOURCE = """
from heartlung.equations import *

class Tank(Component):
    R = Parameter(1.0, "mmHg*s/mL")
    C = Parameter(1.5, "mL/mmHg")
    Q = Input(50, "mL/s")
    p = Variable("mmHg", start=120)

    def equations(self):
        yield Eq(self.C * der(self.p), self.Q - self.p / self.R)
"""
KPA = 0.133322387415


@pytest.fixture
def command(tmp_path, monkeypatch):
    """The pressure for R = 1.3, C = 0.9 and Q = 3.6 L/min, in kPa, on a clock that starts at 5000 s."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tank.py").write_text(SOURCE)
    times = np.linspace(0, 6, 121)
    pressure = 78 + 42 * np.exp(-times / 1.17) + np.random.default_rng(0).normal(0, 0.05, len(times))
    pressure[30:40] = np.nan
    columns = {"time (s)": 5000 + times, "ABP (kPa)": pressure * KPA, "flow (L/min)": 3.6}
    pd.DataFrame(columns).to_csv("trace.csv", index=False)
    return lambda words: main(["fit", "tank.py:Tank", *words.split()])


def test_units_clock_input_and_files(command, tmp_path, capsys):
    assert command("trace.csv --match p=ABP --input Q=flow --free R --free C --profile C --out a/b") == 0
    summary = json.loads((tmp_path / "a/b/fit.json").read_text())
    assert summary["values"] == pytest.approx({"R": 1.3, "C": 0.9}, rel=2e-3)
    assert summary["profiles"]["C"]["interval"] == pytest.approx(summary["intervals"]["C"], rel=1e-4)
    assert (summary["converged"], summary["zero"]) == (True, 5000)
    table = pd.read_csv(tmp_path / "a/b/fit.csv")
    assert (len(table), table.time[0], table.unit[0]) == (111, 5000, "mmHg")
    assert table.residual.std() == pytest.approx(0.05, rel=0.2)
    assert (tmp_path / "a/b/fit.png").read_bytes().startswith(b"\x89PNG")
    printed = capsys.readouterr()
    assert "95% interval" in printed.out and "starts at 5000 s" in printed.err


def test_part_of_a_recording_with_a_free_start_and_what_it_cannot_settle(command, tmp_path):
    assert command("trace.csv --match p=ABP --free R C Q p --from 5001 --bounds R=0.1: --out out") == 0
    summary = json.loads((tmp_path / "out/fit.json").read_text())
    assert summary["values"]["p"] == pytest.approx(78 + 42 * np.exp(-1 / 1.17), abs=0.06)
    assert (summary["unidentifiable"], summary["stderr"]["R"]) == (["R", "C", "Q"], None)


def test_a_column_drives_a_mere_parameter(command, tmp_path, capsys):
    pd.read_csv("trace.csv").assign(tone=1.3).to_csv("trace.csv", index=False)
    assert command("trace.csv --match p=ABP --input Q=flow R=tone --free C --out out") == 0
    assert json.loads((tmp_path / "out/fit.json").read_text())["values"] == pytest.approx(
        {"C": 0.9}, rel=2e-3
    )
    assert command("trace.csv --match p=ABP --input p=ABP --free C") == 2
    assert "--input names 'p', which is not a parameter" in capsys.readouterr().err


def test_measures_need_no_recording(command, capsys):
    assert command("--measure mean(p)=70 --sigma mean(p)=1 --period 1 --free R --set Q=35") == 0
    assert capsys.readouterr().out.splitlines()[2].split()[:3] == ["R", "2", "0.029"]


def test_no_convergence_exits_1_and_leaves_no_fit(command, tmp_path, capsys):
    assert command("trace.csv --match p=ABP --free R C --set R=40 --max-iterations 1 --out out") == 1
    assert "has not converged" in capsys.readouterr().err
    assert [each.name for each in (tmp_path / "out").iterdir()] == ["not-converged"]
    assert json.loads((tmp_path / "out/not-converged/fit.json").read_text())["converged"] is False


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("trace.csv --free R", "Say what to fit to"),
        ("--match p=ABP --free R", "RECORDING"),
        ("absent.csv --match p=ABP --free R", "absent.csv"),
        ("trace.csv --match p --free R", "PATH=COLUMN"),
        ("trace.csv --match p=ABP p=flow --free R", "twice"),
        ("trace.csv --match p=APB --free R", "Did you mean 'ABP'"),
        ("trace.csv --match p=flow --free R", "cannot be converted to mmHg"),
        ("trace.csv --match p=ABP --free r", "Did you mean 'R'"),
        ("trace.csv --match p=ABP --free R --bounds R=3", "LOW:HIGH"),
        ("trace.csv --match p=ABP --free R --profile C", "not free"),
        ("trace.csv --match p=ABP --free R --tries many", "tries"),
        ("trace.csv --match p=ABP --free R --to 10", "no sample"),
        ("trace.csv --match p=ABP --free R --out trace.csv", "not a folder"),
        ("trace.csv --match p=ABP --each R", "--each is for several experiments"),
        ("trace.csv --match p=ABP --free R --set Q@0=3", "only one experiment"),
        ("trace.csv trace.csv --match p=ABP --free R --set Q@2=3", "numbered from 0 to 1"),
        ("trace.csv trace.csv --match p=ABP --free R@1", "Give --each R@1"),
        ("trace.csv trace.csv --match p=ABP --free R --set R@1=2", "list it in --each"),
        ("trace.csv --match p=ABP --free R --stretch 5000:5002 --to 5001", "one or the other"),
        ("trace.csv --match p=ABP --free R --prior R=exit(1,2)", "lognormal(MEDIAN, FACTOR)"),
        ("trace.csv --match p=ABP --free R --prior R=lognormal(1,0.3)", "must be above 1"),
        ("trace.csv --match p=ABP --free R --prior R=normal(1kg,1)", "MEAN of the prior of R"),
        ("trace.csv --match p=ABP --free R --prior R=uniform(2,3)", "Give --set a guess within it"),
        ("--measure max(p)=3 --free R", "give --period, or --window START:END"),
        ("--measure p=3 --free R", "given with --match"),
        ("trace.csv --match p=ABP --signal p=4", "--signal names 'p'"),
        ("trace.csv --match p=ABP --signal Q=0:1,1:1", "only the time of each knot"),
        ("trace.csv --match p=ABP --free R --period 1 --at 1 Q=3", "Leave out --period, or --at"),
        ("trace.csv trace.csv --match p@0=ABP --free R", "Give it a --match"),
        ("trace.csv --match p=ABP --free R --prior C=uniform(1,3)", "--prior names 'C'"),
        ("trace.csv --match p=ABP --free R --log C", "--log names 'C'"),
        ("trace.csv --match p=ABP --free R --noise pink", "--noise must be one of"),
        ("trace.csv --match p=ABP --signal Q=1", "two knots or more"),
        ("trace.csv --match p=ABP --free Q --signal Q=3", "in --free, as a constant, and in --signal"),
        ("trace.csv --match p=ABP --free R --band max(P)", "Did you mean 'p'"),
        ("trace.csv --match p=ABP --free R --seed 1", "--seed goes with --sample"),
        ("trace.csv --match p=ABP --free R --sample 10 --seed x", "--seed must be"),
    ],
)
def test_bad_input_exits_2(command, tmp_path, capsys, words, message):
    assert command(words if "--out" in words else f"{words} --out out") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_full_disk_leaves_all_three_files_of_an_earlier_fit(command, tmp_path, monkeypatch, capsys):
    assert command("trace.csv --match p=ABP --free R --out out") == 0
    before = {each: each.read_bytes() for each in (tmp_path / "out").iterdir()}
    assert json.loads(before[tmp_path / "out/fit.json"])["format_version"] == 1
    write = Path.write_bytes

    def full_at_the_figure(path, content):
        if path.suffix == ".png":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", full_at_the_figure)
    assert command("trace.csv --match p=ABP --free R C --out out") == 2
    assert "fit.png cannot be written: No space left" in capsys.readouterr().err
    assert {each: each.read_bytes() for each in (tmp_path / "out").iterdir()} == before


def test_names_stay_text_in_the_files_and_the_figure(command, tmp_path):
    name = r"@SUM(1+1)<script>$\oops$"
    source = SOURCE.replace("class Tank", "class Part") + (
        f"\nclass Tank(Component):\n    def __init__(self):\n        super().__init__()\n"
        f"        setattr(self, {name!r}, Part())\n"
    )
    (tmp_path / "tank.py").write_text(source)
    assert command(f"trace.csv --match {name}.p=ABP --free {name}.R --out out") == 0
    assert set(pd.read_csv(tmp_path / "out/fit.csv")["name"]) == {f"'{name}.p"}
    assert list(json.loads((tmp_path / "out/fit.json").read_text())["values"]) == [f"{name}.R"]


def test_max_cycles_can_be_raised(command, capsys):
    words = "--measure mean(p)=65 --sigma mean(p)=1 --free R --period 0.1 --max-cycles"
    assert command(f"{words} 1") != 0 and "--max-cycles" in capsys.readouterr().err
    assert command(f"{words} 50") == 0 and "1.3" in capsys.readouterr().out


def test_advice_names_flags_and_can_be_pasted(command, tmp_path, capsys):
    rows = [f"{at / 10},{78 + 42 * np.exp(-at / 11.7):.4f}" for at in range(40)]
    rows[7] = "0.7,it's off"
    (tmp_path / "odd.csv").write_text("\n".join(["time (s),ABP (mmHg)", *rows]))
    words = ["fit", "tank.py:Tank", "odd.csv", "--match", "p=ABP", "--free", "R", "C", "--set", "Q=60"]
    assert main(words) == 2
    advice = re.search(r"give (--missing.*) to leave", capsys.readouterr().err)[1]
    assert main([*words, *shlex.split(advice)]) == 0 and "1.3" in capsys.readouterr().out
    assert main(["run", "exercise", "--recording", "odd.csv"]) == 2
    assert "--missing" not in capsys.readouterr().err


def summary():
    return json.loads(Path("out/fit.json").read_text())


def test_recordings_share_one_value_and_each_has_another(command):
    times = np.linspace(0, 4, 41)
    pd.DataFrame({"time": times, "ART (mmHg)": 24 + 96 * np.exp(-times / 0.72)}).to_csv(
        "after.csv", index=False
    )
    words = "trace.csv after.csv --match p=ABP p@1=ART --free C --each R --set Q=60 Q@1=30 --sigma p=0.05"
    assert command(f"{words} --band p --out out") == 0
    assert summary()["values"] == pytest.approx({"C": 0.9, "R@0": 1.3, "R@1": 0.8}, rel=1e-3)
    assert summary()["experiments"] == [
        {"recording": "trace.csv", "zero": 5000},
        {"recording": "after.csv", "zero": 0},
    ]
    for name in ("fit.csv", "fit.bands.csv"):
        assert pd.read_csv(f"out/{name}").groupby("name").time.min().to_dict() == {"p@0": 5000, "p@1": 0}


def test_each_stretch_has_its_own_start(command):
    assert (
        command("trace.csv --stretch 5001:5002 5003: --match p=ABP --set Q=60 R=1.3 C=0.9 --each p --out out")
        == 0
    )
    expected = {f"p@{at}": 78 + 42 * np.exp(-time / 1.17) for at, time in enumerate((1, 3))}
    assert summary()["values"] == pytest.approx(expected, abs=0.06)


def test_measures_alone_make_experiments_and_may_hold_equals_signs(command):
    """With R = 1 the pressure falls from 120 towards Q, with a time constant of 1.5 s."""
    decay, words = np.exp(-1 / 1.5), "--each Q --window 0:2 --out out --measure"
    measures = [f"at(p, t >= 1)@{at}={flow + (120 - flow) * decay}" for at, flow in enumerate((40, 90))]
    assert main(["fit", "tank.py:Tank", *words.split(), *measures]) == 0
    assert summary()["values"] == pytest.approx({"Q@0": 40, "Q@1": 90}, rel=1e-4)


def test_a_change_is_on_the_models_clock_and_a_later_one_is_for_the_band(command):
    words = "trace.csv --match p=ABP --free R C --set Q=60 --at 7 Q=100 --band at(p,8) --out out"
    assert command(words) == 0
    low, high = summary()["bands"]["at(p,8)"]
    assert low < 130 + (78 + 42 * np.exp(-7 / 1.17) - 130) * np.exp(-1 / 1.17) < high < low + 0.5


def test_a_signal_with_a_known_knot(command):
    words = "trace.csv --match p=ABP --set R=1.3 C=0.9 --signal Q=0:3.6L/min,3,6 --noise ar1 --out out"
    assert command(words) == 0
    knots = pd.read_csv("out/fit.signals.csv")
    assert (knots.time.tolist(), knots.stderr[0]) == ([5000, 5003, 5006], 0)
    assert knots.value.tolist() == pytest.approx([60] * 3, abs=0.1)
    assert summary()["signals"]["Q"]["value"] == pytest.approx(knots.value.tolist())
    assert abs(summary()["autocorrelation"]["p"]) < 0.3


#: The start is measured as 100 with an error of 3, and believed to be 120 with one of 4.
NORMAL = "--measure at(p,0)=100 --sigma at(p,0)=3 --free p --prior p=normal(guess,4) --out out"
MEAN, SD = (100 * 16 + 120 * 9) / 25, 12 / 5


def test_a_prior_its_posterior_and_the_files_that_a_later_fit_removes(command, tmp_path):
    assert command(f"{NORMAL} --sample 300 --seed 1 --thin 1") == 0
    assert (summary()["values"]["p"], summary()["stderr"]["p"]) == pytest.approx((MEAN, SD), rel=1e-3)
    assert summary()["missed"] == ["at(p,0)"]
    draws = pd.read_csv("out/fit.draws.csv").p
    assert (len(draws), draws.mean(), draws.std()) == pytest.approx((300, MEAN, SD), abs=0.6)
    assert summary()["posterior"]["median"]["p"] == pytest.approx(draws.median())
    assert command(f"{NORMAL} --band at(p,1.5) --suppose Q=0") == 0
    assert summary()["bands"]["at(p,1.5)"] == pytest.approx(
        (MEAN + 1.96 * SD * np.array([-1, 1])) / np.e, rel=1e-3
    )
    assert not (tmp_path / "out/fit.draws.csv").exists()


def test_a_lognormal_prior_has_a_median_with_a_unit_and_a_factor(command):
    """The data say nothing of C, so its interval is the prior's."""
    words = "--measure at(p,0)=100 --free p C --log C --prior C=lognormal(0.002L/mmHg,1.5) --out out"
    assert command(words) == 0
    assert summary()["intervals"]["C"] == pytest.approx([2 / 1.5**1.96, 2 * 1.5**1.96], rel=0.01)


def test_ctrl_c_keeps_the_fit_and_the_draws_so_far(command, monkeypatch, capsys):
    # It is called at three steps in four, and each step gives ten draws.
    log_density, calls = Proposals.log_density, iter(range(8))

    def interrupted(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return log_density(*arguments)

    monkeypatch.setattr(Proposals, "log_density", interrupted)
    assert command(f"{NORMAL} --sample 1000") == 130
    count, printed = len(pd.read_csv("out/fit.draws.partial.csv")), capsys.readouterr()
    assert 90 <= count <= 120 and f"The {count} draws so far are in" in printed.err
    assert "from the warm-up" in printed.out and ".draws has" not in printed.err
    assert summary()["posterior"] is None and not Path("out/fit.draws.csv").exists()


def test_the_advice_on_correlated_noise_can_be_pasted(command, capsys):
    assert command("trace.csv --match p=ABP --free R") == 0
    advice = re.search(r"(\S+) allows for that", capsys.readouterr().out)[1]
    assert command(f"trace.csv --match p=ABP --free R {advice}") == 0
    assert "The noise of p correlates" in capsys.readouterr().out
