"""What is faulty, or cannot be represented, is refused by name."""

import random
import sys
import warnings

import pytest
from cellml_files import cellml, component, connection, draining, imported, units
from mutations import damaged_bytes, damaged_xml

from heartlung.compiler import build
from heartlung.components import read_cellml
from heartlung.equations import InputError, ModelError, SimulationError
from heartlung.studies.cli import main

pytest.importorskip("libcellml", reason='needs libCellML: pip install ".[cellml]"')
pytestmark = pytest.mark.usefixtures("interpreted")
ONE = "dimensionless"


@pytest.fixture
def refusal(tmp_path, capsys):
    def refuse(text, **others):
        for name, content in {"model": text, **others}.items():
            (tmp_path / f"{name}.cellml").write_text(content)
        assert main(["simulate", str(tmp_path / "model.cellml"), "--out", str(tmp_path / "out.csv")]) == 2
        assert not (tmp_path / "out.csv").exists()
        return capsys.readouterr().err

    return refuse


TANK = '<component name="tank">'


@pytest.mark.parametrize(
    "version, old, new, words",
    [
        ("2.0", TANK, TANK + '<reset variable="V" test_variable="V" order="1"/>', ["<reset>", "'tank'"]),
        ("1.0", TANK, TANK + "<reaction/>", ["<reaction>", "'tank'", "line 5"]),
        ("1.1", 'units="litre" prefix="milli"', 'units="litre" offset="32"', ["offset", "32"]),
        ("1.1", 'units="litre" prefix="milli"', 'units="litre" offset="much"', ["offset", "'much'"]),
        (
            "1.1",
            'prefix="milli"/></units>\n<comp',
            'offset="1" exponent="2"/></units>\n<comp',
            ["offset", "lone"],
        ),
        ("2.0", "<divide/>", "<int/>", ["<int>", "line 11"]),
        ("2.0", "<divide/>", "<csymbol>delay</csymbol>", ["<csymbol>"]),
        ("2.0", "<diff/>", "<partialdiff/>", ["<partialdiff>"]),
        ("2.0", "</bvar>", "<degree><cn>2</cn></degree></bvar>", ["<degree>"]),
        ("2.0", "<ci>tau</ci>", "<infinity/>", ["<infinity>"]),
        ("2.0", "<ci>tau</ci>", "<ci>tua</ci>", ["'tua'", "'tau'"]),
        ("2.0", "<ci>tau</ci>", "", ["<divide>", "2 operands"]),
        ("2.0", "<ci>tau</ci>", "<cn>1,5</cn>", ["'1,5'"]),
        ("2.0", "<ci>tau</ci>", "<cn>__import__('os')</cn>", ["not a number"]),
        (
            "2.0",
            "<ci>tau</ci>",
            "<cn>0</cn>",
            ["Eq(d(V)/d(t), (-V)/0)", "model.cellml:11", "divides by zero"],
        ),
        ("2.0", "<ci>tau</ci>", "<apply><exp/>" * 9 + "<cn>9</cn>" + "</apply>" * 9, ["finite"]),
        ("1.1", 'initial_value="2"', 'inital_value="2"', ["inital_value", "'initial_value'"]),
        ("1.1", 'initial_value="2"', "", ["tank.V", "no initial_value"]),
        ("2.0", 'initial_value="2"', 'initial_value="2,5"', ["V", "'2,5'"]),
        ("2.0", 'initial_value="500"', 'initial_value="tau"', ["tank.tau", "itself"]),
        ("2.0", 'initial_value="500"', "", ["tank.tau"]),
        ("2.0", 'units="mL"', 'units="mL" initial_value="1"', ["tank.V", "gauge.V", "both"]),
        ("2.0", 'units="mL"', 'units="ml"', ["'ml'", "'gauge'"]),
        ("2.0", 'units="mL"', 'units="volt"', ["tank.V", "gauge.V", "litre", "volt"]),
        ("2.0", 'units="litre" prefix="milli"', 'units="mL"', ["'mL'", "themselves"]),
        ("2.0", 'units="litre" prefix="milli"', 'units="litre" prefix="mili"', ["'mL'", "'mili'"]),
        ("2.0", 'units="litre" prefix="milli"', 'units="litre" exponent="-1e9"', ["'mL'", "finite"]),
        ("2.0", 'units="litre" prefix="milli"', 'units="litre" multiplier="two"', ["'mL'", "'two'"]),
        ("2.0", 'variable_2="V"', 'variable_2="W"', ["'W'"]),
        ("1.0", 'component_2="gauge"', 'component_2="gage"', ["'gage'"]),
        ("2.0", 'name="gauge"', 'name="tank"', ["'tank'", "already"]),
        ("2.0", 'name="low"', 'name="V"', ["gauge", "two variables", "'V'"]),
        ("2.0", 'name="low"', 'name="=1+1"', ["'=1+1'"]),
        ("2.0", 'name="low"', 'name="__class__"', ["'__class__'", "reserved"]),
        ("2.0", "</model>", "", ["not valid XML", "line"]),
        ("2.0", "</model>", "<connections/></model>", ["<connections>", "'connection'"]),
        ("2.0", "cellml/2.0#", "cellml/3.0#", ["not CellML"]),
        ("2.0", ' xmlns="http://www.w3.org/1998/Math/MathML"', "", ["<math>", "namespace"]),
    ],
)
def test_a_fault_is_named(refusal, version, old, new, words):
    assert old in draining(version)
    message = refusal(draining(version).replace(old, new))
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize(
    "parts, words",
    [
        ([component("c", "d(x) == 1", t="metre", x=f"{ONE} 0")], ["c.t", "metre"]),
        ([component("c", "d(x) == 1", t="second 5", x=f"{ONE} 0")], ["c.t", "other than 0"]),
        ([component("c", "d(x) == 1", "t == 0", t="second", x=f"{ONE} 0")], ["c.t", "equation"]),
        ([component(name, "d(x) == 1", t="second", x=f"{ONE} 0") for name in "ab"], ["a.t", "b.t"]),
        ([component("c", "x * x == a * x", x=f"{ONE} 1", a=f"{ONE} 2")], ["c.a", "c.x"]),
        ([component("c", "x == 1", "x == 2", x=ONE)], ["model.cellml"]),
        ([component("c", "x < 1", x=ONE)], ["<lt>"]),
        ([units("ms", 'second prefix="milli"')], ["no components"]),
    ],
)
def test_a_model_that_cannot_be_solved(refusal, parts, words):
    message = refusal(cellml(*parts))
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize("scheme", ["http://", "https://", "ftp://", "file://", "//", "\\\\"])
@pytest.mark.parametrize("kind", ["component", "units"])
def test_imports_are_local_files_only(refusal, scheme, kind):
    text = draining().replace(
        "</model>", imported(f"{scheme}example.invalid/a.cellml", kind, a="a") + "</model>"
    )
    assert "local files only" in refusal(text)


def test_an_import_that_is_missing_or_goes_in_a_circle(refusal):
    assert "no file" in refusal(cellml(imported("absent.cellml", a="a")))
    assert "no file" in refusal(cellml(imported(".", a="a")))
    assert "Did you mean 'tank'" in refusal(cellml(imported("b.cellml", a="tnak")), b=draining())
    assert "circle" in refusal(
        cellml(imported("b.cellml", a="a")), b=cellml(imported("./model.cellml", a="a"))
    )
    source = cellml(imported("b.cellml", a="tank"), component("c", x=ONE), connection("a", "c", Vol="x"))
    assert "a.Vol" in refusal(source, b=draining())


def test_imports_are_limited_in_depth(refusal):
    chain = {f"f{at}": cellml(imported(f"f{at + 1}.cellml", a="a")) for at in range(40)}
    message = refusal(cellml(imported("f0.cellml", a="a")), **chain, f40=cellml(component("a")))
    assert "limit is 32" in message


def test_imports_that_multiply_are_refused_before_they_are_written_out(refusal):
    def level(at):
        inner = "".join(f'<component_ref component="c{each}"/>' for each in range(10))
        return cellml(
            imported(f"f{at + 1}.cellml", **{f"c{each}": "a" for each in range(10)}),
            component("a"),
            f'<encapsulation><component_ref component="a">{inner}</component_ref></encapsulation>',
        )

    files = {f"f{at}": level(at) for at in range(1, 12)}
    assert "10,000 components" in refusal(level(0), **files, f12=cellml(component("a")))


def test_entities_are_not_expanded(refusal, tmp_path):
    (tmp_path / "private.txt").write_text("hush")
    laughs = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{at + 1} "{f"&e{at};" * 10}">' for at in range(9))
    for doctype in (f"[{laughs}]", '[<!ENTITY e9 SYSTEM "private.txt">]', 'SYSTEM "private.txt"'):
        text = draining().replace("<model", f"<!DOCTYPE model {doctype}><model")
        message = refusal(text.replace("<ci>tau</ci>", "<ci>&e9;</ci>"))
        assert "entities are not expanded" in message and "hush" not in message


@pytest.mark.parametrize("operator", ["<sin/>", "<minus/><ci>x</ci>", "<divide/><ci>x</ci>"])
def test_nesting_works_up_to_its_limit(refusal, tmp_path, operator):
    def nested(depth):
        inner = f"<apply>{operator}" * depth + "<cn>0.7</cn>" + "</apply>" * depth
        return cellml(
            component(
                "c",
                f"y == '{inner.replace('<cn>0.7</cn>', '<ci>a</ci>')}'",
                x=f"{ONE} 2",
                a=f"{ONE} 0.7",
                y=ONE,
            )
        )

    assert "limit is 100 levels" in refusal(nested(96))
    (tmp_path / "deep.cellml").write_text(nested(95))
    assert main(["check", str(tmp_path / "deep.cellml")]) == 0


@pytest.mark.parametrize("operator", ["rem", "xor"])
def test_an_equation_that_swells_at_each_level_is_refused(refusal, operator):
    law = "y == " + f"{operator}(" * 90 + "x" + ", x)" * 90
    assert "100,000 terms" in refusal(cellml(component("c", law, x=f"{ONE} 1", y=ONE)))


def test_a_huge_file_is_refused(tmp_path):
    with open(tmp_path / "huge.cellml", "wb") as file:
        file.truncate(2**32)
    with pytest.raises(InputError, match="32 MB"):
        read_cellml(tmp_path / "huge.cellml")


def test_without_libcellml_it_says_what_to_install(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "libcellml", None)
    assert 'pip install ".[cellml]"' in refusal(draining())


@pytest.mark.parametrize("seed, version", [(0, "1.0"), (1, "1.1"), (2, "2.0")])
def test_a_damaged_file_gives_a_result_or_a_plain_error(seed, version, tmp_path):
    chance, path, outcomes = random.Random(seed), tmp_path / "model.cellml", set()
    (tmp_path / "other.cellml").write_text(draining())
    more = imported("other.cellml", second="tank"), connection("second", "gauge", version, t="t")
    sound = draining(version).replace("</model>", "".join(more) + "</model>")
    for _ in range(70):
        byte_by_byte = chance.random() < 0.2
        path.write_bytes(
            damaged_bytes(sound.encode(), chance) if byte_by_byte else damaged_xml(sound, chance)
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                part = read_cellml(path)
            except InputError:
                outcomes.add("refusal")
                continue
            try:
                assert build(part).simulate(0.1, dt=0.1).t[-1] == 0.1
                outcomes.add("result")
            except (InputError, ModelError, SimulationError):
                # Sound CellML, but with an equation too few, say, or a solution that grows without bound.
                pass
    assert outcomes == {"result", "refusal"}
