"""The study frame, on a study that is one new folder: a draining tank, whose results have a closed form."""

import json
import math
import sys
import threading
from html.parser import HTMLParser
from importlib.metadata import version

import pandas as pd
import pytest

from heartlung.equations import InputError
from heartlung.studies import published
from heartlung.studies.cli import main
from heartlung.studies.frame import Protocol, Setting, Study, load_study, run_study
from heartlung.studies.frame.targets import Target

TANK = """
import warnings
from heartlung.compiler import build
from heartlung.equations import Component, Eq, InputError, Parameter, Variable, der, u
from heartlung.studies.frame import Protocol, Setting, Study, settings_from

class Tank(Component):
    tau = Parameter(2, "s", "time constant", bounds=(0.1, 100))
    growth = Parameter(0, "1/mL/s", "makes it blow up")
    V = Variable("mL", start=100)

    def equations(self):
        yield Eq(der(self.V), self.growth * self.V**2 - self.V / self.tau)

def make_model():
    return build(Tank())

def drain(job):
    tau = job.values["tau"] * (2 if job.variant else 1)
    result = job.simulate(job.shared(make_model), 2, dt=0.5, parameters={"tau": tau})
    job.put({"left": result["V"][-1], "lost": 100 - result["V"][-1]}, units={"lost": "mL"})
    job.signals("drain", result)
    with job.figure("drain", "The volume.") as axes:
        axes.plot(result.t, result["V"])

def grow(job):
    model = job.shared(make_model)
    run = lambda until: job.simulate(model, until, parameters={"growth": job.values["growth"]})["V"][-1]
    job.put(dict(zip(["at_1", "at_4"], job.map(run, [1, 4]))))

def stop(job):
    raise KeyboardInterrupt

def check(job):
    if not job.recording.read_text():
        raise InputError("It is empty.")

def read(job):
    text = job.recording.read_text()
    warnings.warn(text)
    job.put({"letters": len(text), "undefined": float("nan")})
    job.note(text)
    job.table(text, {text: [text]})
    job.signals("read", {text: [text], "x": [-1.0]})

STUDY = Study(
    "A tank", "Torricelli (1644)", "It drains.",
    settings=[*settings_from(Tank()), Setting("n", 1, whole=True, positive=True, protocols=("stop",))],
    protocols=[
        Protocol("drain", drain, "Drains."),
        Protocol("grow", grow, "Grows."),
        Protocol("stop", stop, "Stops.", default=False),
        Protocol("read", read, "Reads.", needs_recording=True, recordings={"a.txt": ["let*"]}, check=check),
    ],
    variants={"slow": "Half as fast."},
)
"""
TARGETS = f"""quantity,unit,paper,reference,tolerance,kind,where,note
left,mL,60,{100 / math.e},0.001,unmatched,Fig. 1,
at_1,mL,,{100 * math.exp(-0.5)},0.001,predicted,,
at_4,mL,13 to 14,{100 * math.exp(-2)},0.001,calibrated,,
letters,1,,3,0,predicted,,
"""


@pytest.fixture(scope="module", autouse=True)
def folder(tmp_path_factory):
    parent = tmp_path_factory.mktemp("published")
    (parent / "tank").mkdir()
    (parent / "tank" / "__init__.py").write_text(TANK)
    (parent / "tank" / "targets.csv").write_text(TARGETS)
    published.__path__.append(str(parent))
    yield parent / "tank"
    published.__path__.remove(str(parent))
    sys.modules.pop(f"{published.__name__}.tank", None)


class Page(HTMLParser):
    def __init__(self, out):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed((out / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "


def run(out, *arguments):
    return main(["run", "tank", "--out", str(out), *map(str, arguments)])


def summary(out):
    return json.loads((out / "summary.json").read_text())


def test_a_run_writes_summary_signals_and_a_self_contained_report(tmp_path, capsys):
    out = tmp_path / "new" / "folder"
    assert run(out) == 0
    expected = {"left": 100 / math.e, "lost": 100 - 100 / math.e, "at_1": 60.65307, "at_4": 13.53353}
    assert summary(out) == pytest.approx(expected, rel=1e-6)
    signals = pd.read_csv(out / "signals" / "drain.csv")
    assert signals["V (mL)"].to_numpy() == pytest.approx(
        100 * math.e ** (-signals["time (s)"].to_numpy() / 2)
    )
    files = {path.name for path in out.rglob("*") if path.is_file()}
    assert files == {"summary.json", "run.json", "report.html", "drain.csv", "drain.png"}
    page = Page(out)
    assert "img" in page.tags and all(link.startswith(("data:image/png", "#")) for link in page.links)
    assert "3 of 3" in page.text and "do not apply" not in page.text
    assert all(word in page.text for word in ("13 to 14", "36.788", "unmatched", "did not compute (1)"))
    # at_1 calls itself predicted, but the paper has no value for it.
    assert "0 predicted" in page.text and "1 with no value in the paper" in page.text
    assert "0 predicted, 1 calibrated, 1 unmatched. It prints no value for 1 more." in capsys.readouterr().out


@pytest.mark.parametrize("change", [["--set", "tau=4000 ms"], ["--variant", "slow"]])
def test_a_changed_model_is_not_judged_by_the_targets(tmp_path, change):
    assert run(tmp_path, "--protocol", "drain", *change) == 0
    assert summary(tmp_path)["left"] == pytest.approx(100 * math.exp(-0.5))
    text = Page(tmp_path).text
    assert "The targets do not apply" in text and "closer" in text and "agrees" not in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "tua=1"], "Did you mean 'tau'"),
        (["--set", "tau=0"], "tau must be from 0.1 to 100 s, not 0"),
        (["--set", "tau=nan"], "finite number"),
        (["--set", "tau=1 mL"], "tau is in s"),
        (["--set", "tau"], "NAME=VALUE"),
        (["--set", "n=1.5"], "n must be a whole number above 0, not 1.5"),
        (["--protocol", "drian"], "Did you mean 'drain'"),
        (["--variant", "slw"], "Did you mean 'slow'"),
        (["--protocol", "read"], "needs a recording"),
        (["--protocol", "drain", "--recording", __file__], "only --protocol read does"),
        (["--recording", "absent.txt"], "no file absent.txt"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, capsys, arguments, message):
    assert run(tmp_path / "out", *arguments) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_bad_recording_or_folder_is_refused_before_the_first_protocol(tmp_path, capsys):
    (empty := tmp_path / "a.txt").touch()
    assert run(tmp_path / "out", "--recording", empty) == 2
    assert run(empty / "out") == 2
    assert main(["run", "tnak", "--out", str(tmp_path)]) == 2
    errors = capsys.readouterr().err
    assert all(each in errors for each in ("It is empty", "is not a folder", "Did you mean 'tank'"))
    assert list(tmp_path.iterdir()) == [empty]


def test_a_setting_that_no_chosen_protocol_uses_draws_a_warning():
    with pytest.warns(UserWarning, match="n has no effect here"):
        run_study(load_study("tank"), protocols=["grow"], settings={"n": 2})


def test_a_failed_protocol_does_not_stop_the_others(tmp_path, capsys):
    assert run(tmp_path, "--protocol", "grow", "--protocol", "drain", "--set", "growth=1") == 1
    assert "The protocol grow failed" in capsys.readouterr().err
    assert set(summary(tmp_path)) == {"left", "lost"}
    assert "It lacks grow (failed)" in Page(tmp_path).text
    assert (tmp_path / "signals" / "grow.partial.csv").exists()


def test_an_interruption_keeps_what_finished_and_a_failure_keeps_earlier_output(tmp_path):
    assert run(tmp_path, "--protocol", "drain", "--protocol", "stop", "--protocol", "grow") == 130
    assert "stop (interrupted), grow (not run)" in Page(tmp_path).text
    before = summary(tmp_path), Page(tmp_path).text
    assert set(before[0]) == {"left", "lost"}
    assert run(tmp_path, "--protocol", "grow", "--set", "growth=1") == 1
    assert (summary(tmp_path), Page(tmp_path).text) == before


def test_text_from_a_user_stays_text(tmp_path):
    text = '=1+1<script>alert("x")</script>'
    (recording := tmp_path / "<i>.txt").write_text(text)
    assert run(tmp_path, "--protocol", "read", "--recording", recording) == 0
    page = Page(tmp_path)
    assert not {"script", "i"} & page.tags and page.text.count(text) == 5 and "<i>.txt" in page.text
    assert pd.read_csv(tmp_path / "signals" / "read.csv").to_dict("list") == {
        "'" + text: ["'" + text],
        "x": [-1],
    }
    assert summary(tmp_path) == {"letters": len(text)} and "undefined has no value" in page.text


def test_validate_skips_only_what_needs_an_absent_recording(tmp_path, capsys):
    assert main(["validate", "tank"]) == 0
    assert "1 skipped: they need a.txt" in capsys.readouterr().out
    (tmp_path / "deep").mkdir()
    for text, status in (("abc", 0), ("abcd", 1)):
        (tmp_path / "deep" / "a.txt").write_text(text)
        assert main(["validate", "tank", "--recordings", str(tmp_path)]) == status
    printed = capsys.readouterr()
    assert "0 predicted, 1 calibrated, 1 unmatched. It prints no value for 2 more." in printed.out
    assert "4 of 4 targets" in printed.out and "Validation failed: tank letters" in printed.err


def test_validate_fails_on_a_target_that_nothing_computes(folder, capsys):
    (folder / "targets.csv").write_text(TARGETS + "forgotten,1,,1,1,predicted,,\n")
    status = main(["validate", "tank"])
    (folder / "targets.csv").write_text(TARGETS)
    assert status == 1 and "MISSING" in capsys.readouterr().out


def test_list_shows_protocols_variants_and_ranges(capsys):
    assert main(["run", "tank", "--list"]) == 0
    listed = capsys.readouterr().out
    assert all(each in listed for each in ("with --recording", "Half as fast", "from 0.1 to 100 s"))


def test_runs_go_side_by_side_and_the_first_failure_stops_the_rest(monkeypatch):
    monkeypatch.setattr("heartlung.studies.frame.workers.cores", lambda: 2)
    both, made = threading.Barrier(2, timeout=20), []

    def make():
        made.append(1)

    def protocol(job):
        def case(number):
            job.shared(make)
            both.wait()
            while number != 1:
                job.progress(0.5)
            raise InputError("the second case")

        job.map(case, range(2))

    with pytest.raises(InputError, match="the second case"):
        run_study(Study("", "", "", [Protocol("p", protocol, "")], [Setting("x", 1)]))
    assert made == [1]


@pytest.mark.parametrize(
    ("paper", "value", "verdict"),
    [
        ("15 to 25", 20, "closer"),
        ("15 to 25", 30, "further"),
        ("below 0.1", 1, "closer"),
        ("1.6e1", 13.2, "the same"),
        ("no peak", 1, ""),
    ],
)
def test_a_variant_is_compared_with_what_the_paper_prints(paper, value, verdict):
    assert Target("x", "", paper, 13, 0.5, "unmatched", "", "").against_paper(value) == verdict


def test_a_tilde_in_a_path_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.txt").write_text("abc")
    assert run("~/out", "--protocol", "read", "--recording", "~/a.txt") == 0
    assert summary(tmp_path / "out") == {"letters": 3} and not (tmp_path / "~").exists()


def test_run_json_says_what_was_run_in_format_1(tmp_path):
    assert run(tmp_path, "--protocol", "drain", "--set", "tau=4000 ms") == 0
    files = ["signals/drain.csv", "figures/drain.png"]
    assert json.loads((tmp_path / "run.json").read_text()) == {
        "format_version": 1, "heartlung_version": version("heartlung"), "study": "tank", "variant": "",
        "settings": {"tau": 4}, "targets_apply": False,
        "protocols": [{"name": "drain", "recording": None, "status": "finished", "files": files}],
    }  # fmt: skip
