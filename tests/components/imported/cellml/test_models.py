"""Small files with answers in closed form."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from cellml_files import cellml, component, connection, draining, imported, units

from heartlung.compiler import build
from heartlung.components import FlowSource, read_cellml
from heartlung.components.blood.ports import BloodPort
from heartlung.equations import Component, Eq, InputError, SimulationError, bind, connect, t, u
from heartlung.studies import fit
from heartlung.studies.cli import main

pytest.importorskip("libcellml", reason='needs libCellML: pip install ".[cellml]"')
pytestmark = pytest.mark.usefixtures("interpreted")
ONE = "dimensionless"


@pytest.fixture
def write(tmp_path):
    def written(text, name="model.cellml"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return written


@pytest.fixture
def built(write):
    return lambda *parts, **options: build(read_cellml(write(cellml(*parts, **options))))


@pytest.mark.parametrize("version", ["1.0", "1.1", "2.0"])
def test_time_is_in_seconds_and_connections_convert(write, tmp_path, version):
    out = tmp_path / "out.csv"
    assert (
        main(["simulate", str(write(draining(version))), "--until", "1", "--dt", "0.25", "--out", str(out)])
        == 0
    )
    table, times = pd.read_csv(out), np.linspace(0, 1, 5)
    assert list(table.columns) == ["time", "tank.t", "tank.V", "gauge.t", "gauge.V", "gauge.low"]
    litres = 2 * np.exp(-2 * times)
    np.testing.assert_allclose(
        table.T, [times, 1000 * times, litres, times, 1000 * litres, litres < 1], rtol=1e-6
    )


def test_constants_and_starts_are_set_in_the_files_units_or_any_other(write):
    model = pickle.loads(pickle.dumps(build(read_cellml(write(draining())))))
    assert dict(model.parameters) == {"tank.tau": 500}
    assert [model.unit(path) for path in ("tank.tau", "tank.V", "gauge.V")] == ["ms", "L", "mL"]
    result = model.simulate(1, parameters={"tank.tau": "2 s"}, start={"gauge.V": 500})
    assert (result["tank.V"][-1], result["gauge.tau"][-1]) == pytest.approx((0.5 * math.exp(-0.5), 2))
    with pytest.raises(InputError, match=r"gauge\.tau .*tank\.tau"):
        model.simulate(1, parameters={"gauge.tau": 1})


def test_check_does_not_claim_to_have_checked_the_equations_units(write, capsys):
    assert main(["check", str(write(draining()))]) == 0
    shown = capsys.readouterr().out
    assert "states: 1" in shown and "as written" in shown and "tank.tau" in shown


def test_a_constant_is_fitted(write):
    times = np.linspace(0.1, 2, 20)
    found = fit(
        build(read_cellml(write(draining()))), {"gauge.V": (times, 2000 * np.exp(-times / 0.8))}, ["tank.tau"]
    )
    assert found.values["tank.tau"] == pytest.approx(800, rel=1e-5)


def test_it_is_connected_like_any_component_and_instances_share_nothing(write):
    path = write(
        cellml(
            units("kPa", 'pascal prefix="kilo"'),
            units("flow", "litre", 'second exponent="-1"'),
            component("bed", "d(p) == 10 * q - p / tau", t="second", p="kPa 0", q="flow", tau="second 1"),
        )
    )

    class Bed(Component):
        inlet = BloodPort()
        file = read_cellml(path)

        def equations(self):
            yield Eq(self.inlet.p, self.file.bed.p)
            yield Eq(self.inlet.q, self.file.bed.q)

    class Pair(Component):
        pumps = [FlowSource(Q=100), FlowSource(Q=100)]
        beds = [Bed(), Bed()]

        def equations(self):
            yield from (
                connect(pump.outlet, bed.inlet) for pump, bed in zip(self.pumps, self.beds, strict=True)
            )
            yield bind(self.beds[1].file.bed.tau, t + 1 * u.s)

    result = build(Pair()).simulate(1)
    kilopascals = [result[f"beds[{each}].inlet.p"][-1] / 7.500616 for each in (0, 1)]
    assert kilopascals == pytest.approx([1 - math.exp(-1), 0.75], rel=1e-6)


def test_equations_are_not_converted(built):
    model = built(
        units("mL", 'litre prefix="milli"'), component("c", "x == a + b + 1", x="volt", a="litre 1", b="mL 1")
    )
    assert model.simulate(1)["c.x"][-1] == 3


@pytest.mark.parametrize(
    "factors, text, size",
    [
        (['pascal multiplier="133"'], "133*Pa", 133),
        (['metre prefix="centi" exponent="3" multiplier="2"'], "2*cm^3", 2e-6),
        (['litre multiplier="0.001"'], "mL", 1e-3),
        (['mole prefix="-3"', 'litre exponent="-1"'], "mmol/L", 1e-3),
        (['second exponent="-1" multiplier="1e7"'], "10000000/s", 1e7),
        (['kilogram prefix="milli"'], "0.001*kg", 1e-3),
        (['dimensionless multiplier="0.01"'], "0.01", 0.01),
    ],
)
def test_the_size_of_a_unit(built, factors, text, size):
    plain = [
        " ".join(word for word in each.split() if not word.startswith(("prefix", "mult"))) for each in factors
    ]
    model = built(
        units("given", *factors), units("plain", *plain),
        component("a", x="given 1"), component("b", "y == x", x="plain", y="plain"), connection("a", "b", x="x"),
    )  # fmt: skip
    assert model.unit("a.x") == text
    assert model.simulate(1)["b.y"][0] == pytest.approx(size, rel=1e-12)


def test_units_of_a_component_and_new_base_units(built):
    model = built(
        '<units name="cell" base_units="yes"/>',
        component("a", x="lot 3", extra=units("lot", 'cell prefix="kilo"')),
        component("b", "y == x", x="lot", y="lot", extra=units("lot", 'cell prefix="deka"')),
        connection("a", "b", "1.0", x="x"),
        version="1.0",
    )
    assert model.simulate(1)["b.y"][0] == pytest.approx(300)


EXPRESSIONS = {
    "root(x) + root('<degree><cn>3</cn></degree>', x)": lambda x: x**0.5 + x ** (1 / 3),
    "ln(x) + log(x) + log('<logbase><cn>2</cn></logbase>', x)": lambda x: (
        np.log(x) + np.log10(x) + np.log2(x)
    ),
    "rem(-7 * x, 2) + 10 * rem(7 * x, -2) + rem(-7, 2)": lambda x: (
        np.fmod(-7 * x, 2) + 10 * np.fmod(7 * x, -2) - 1
    ),
    "floor(-5 * x) + ceiling(9 * x) + abs(-x)": lambda x: np.floor(-5 * x) + np.ceil(9 * x) + x,
    "min(x, 0.5, 2) * max(x, 0.4) + max(1, 2)": lambda x: min(x, 0.5) * max(x, 0.4) + 2,
    "sec(x) + 2 * csc(x) + 4 * coth(x)": lambda x: 1 / np.cos(x) + 2 / np.sin(x) + 4 / np.tanh(x),
    "arcsin(x) + 2 * arccot(x) + 4 * arcsech(x)": lambda x: (
        np.arcsin(x) + 2 * np.arctan(1 / x) + 4 * np.arccosh(1 / x)
    ),
    "(-x) ** 2 - (-2) ** 3 + x**x": lambda x: x**2 + 8 + x**x,
    "(x > 0.5) + 2 * xor(x > 0.1, x > 0.5) + 4 * not_(x) + 8 * (1 < 2)": lambda x: 9 if x > 0.5 else 10,
    "1 if and_(lt(0.1, x, 0.5), or_('<false/>', x != 2)) else 2": lambda x: 1 if x < 0.5 else 2,
    "xor(x > 0.1, 1 < 2, x > 0.5) + 2 * xor(1 < 2, 2 < 3) + 4 * xor(1 < 2)": lambda x: 5 if x > 0.5 else 4,
    "5 if (1 if x > 0.5 else 0) == 1 else 6": lambda x: 5 if x > 0.5 else 6,
    "'<pi/>' * '<exponentiale/>' * '<semantics><ci>x</ci><annotation/></semantics>'": lambda x: (
        np.pi * np.e * x
    ),
    """'<cn type="e-notation">1.5<sep/>-2</cn>' + '<cn type="rational">1<sep/>4</cn>'""": lambda x: 0.265,
}


def test_the_operators_of_mathml(built):
    equations = [f"y{at} == ({text})" for at, text in enumerate(EXPRESSIONS)]
    model = built(
        component("c", *equations, x=f"{ONE} 0.3", **{f"y{at}": ONE for at in range(len(equations))})
    )
    for x in (0.3, 0.7):
        result = model.simulate(1, dt=1, parameters={"c.x": x})
        found = {text: result[f"c.y{at}"][0] for at, text in enumerate(EXPRESSIONS)}
        assert found == pytest.approx({text: function(x) for text, function in EXPRESSIONS.items()})


@pytest.mark.parametrize("guess, sign", [("1", 1), ("-1", -1)])
def test_an_implicit_equation_starts_from_its_guess(built, guess, sign):
    model = built(
        component(
            "c",
            "d(y) == 1",
            "x**4 + a * x**2 == y**2 + y",
            "a == 1",
            t="second",
            y=f"{ONE} 4",
            x=f"{ONE} {guess}",
            a=ONE,
        )
    )
    result = model.simulate(5)
    assert list(model.parameters) == ["c.a"]
    np.testing.assert_allclose(result["c.x"], sign * np.sqrt(4 + result.t), rtol=1e-6)


def test_equations_in_any_arrangement(built):
    equations = "2 * d(x) + x == 0", "a + b == x", "a - b == 4 * d(x)"
    result = built(component("c", *equations, t="second", x=f"{ONE} 1", a=ONE, b=ONE)).simulate(1)
    np.testing.assert_allclose(result["c.b"], 1.5 * np.exp(-result.t / 2), rtol=1e-6)


def test_initial_values_by_name_and_from_another_component(built):
    model = built(
        units("mL", 'litre prefix="milli"'),
        component(
            "a", "d(V) == 1", "y == first + k", t="second", V="mL", first="mL V", y="mL", k="mL K", K="mL 7"
        ),
        component("b", V="litre V0", V0="litre 2"),
        connection("a", "b", V="V"),
    )
    result = model.simulate(1, parameters={"b.V0": 3, "a.K": 8})
    assert (result["a.V"][-1], result["a.y"][-1]) == pytest.approx((3001, 3008))
    assert model.simulate(1, start={"a.V": 5})["a.V"][-1] == pytest.approx(6)


def test_with_no_rates_time_is_the_duration_that_has_no_value(built):
    model = built(units("minute", 'second multiplier="60"'), component("c", "y == 2 * t", t="minute", y=ONE))
    assert model.simulate(30)["c.y"][-1] == pytest.approx(1)


def test_what_is_assumed_or_left_out_is_said(built):
    with (
        pytest.warns(UserWarning, match=r"c\.t is dimensionless"),
        pytest.warns(UserWarning, match=r"c\.spare"),
    ):
        result = built(component("c", "d(x) == 2", t=ONE, x=f"{ONE} 0", spare=ONE)).simulate(1)
    assert result["c.x"][-1] == pytest.approx(2)


def test_a_run_stops_where_no_piece_applies(built):
    law = "d(x) == '<piecewise><piece><cn>1</cn><apply><lt/><ci>t</ci><cn>2</cn></apply></piece></piecewise>'"
    with pytest.raises(SimulationError, match=r"t = 2.*model\.cellml:\d+"):
        built(component("c", law, t="second", x=f"{ONE} 0")).simulate(3)


def test_an_implicit_equation_is_not_blamed_for_a_missing_piece(built):
    law = "a == '<piecewise><piece><ci>t</ci><apply><lt/><ci>t</ci><cn>2</cn></apply></piece></piecewise>'"
    model = built(component("c", law, "exp(y) + y == a", "d(x) == y", t="second", x=f"{ONE} 0", y=ONE, a=ONE))
    with pytest.raises(SimulationError, match=r"t = 2.*c\.a is NaN.*piecewise"):
        model.simulate(3)


def group(parent, child):
    inner = f'<component_ref component="{parent}"><component_ref component="{child}"/></component_ref>'
    return f'<group><relationship_ref relationship="encapsulation"/>{inner}</group>'


def test_imports_bring_all_that_they_encapsulate_and_each_is_a_copy(write, built):
    write(cellml(units("quick", 'second prefix="milli"')), "lib/units.cellml")
    library = cellml(
        imported("units.cellml", "units", tick="quick"),
        component("cell", t="tick", k=ONE),
        component("middle", t="tick", k=ONE),
        component("store", "d(x) == k", t="tick", k=ONE, x=f"{ONE} 0"),
        component("unwanted", x=f"{ONE} 1"),
        group("middle", "store"),
        group("cell", "middle"),
        connection("cell", "middle", "1.1", t="t", k="k"),
        connection("middle", "store", "1.1", t="t", k="k"),
        version="1.1",
    )
    write(library, "lib/my cell.cellml")
    model = built(
        units("tick", "volt"),
        imported("lib/my%20cell.cellml", left="cell", right="cell"),
        component("store_1", t="second", a=f"{ONE} 1", b=f"{ONE} 2"),
        connection("store_1", "left", t="t", a="k"),
        connection("store_1", "right", t="t", b="k"),
    )
    result = model.simulate(1)
    assert {path: result[path][-1] for path in model.states} == pytest.approx(
        {"store.x": 1000, "store_2.x": 2000}
    )
    assert "unwanted.x" not in model.parameters


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda text: (
            text.replace("UTF-8", "ISO-8859-1").replace("<units", "<!-- é --><units").encode("latin-1")
        ),
        lambda text: "\n  " + text.replace("\n", "\r\n").replace("<ci>", "<ci>\n "),
        lambda text: text.replace("<model", '<!DOCTYPE model SYSTEM "absent.dtd"><model'),
        lambda text: text.replace("</model>", '<notes xmlns="urn:notes"><component/></notes></model>'),
        lambda text: text.replace("<apply>", '<apply id="not: valid">'),
    ],
)
def test_files_as_editors_and_tools_save_them(write, saved):
    assert dict(build(read_cellml(write(saved(draining())))).parameters) == {"tank.tau": 500}


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_celsius_is_converted_to_kelvin_and_back_across_connections(built, version):
    model = built(
        units("mK", 'kelvin prefix="milli"'),
        units("warming", "celsius", 'second exponent="-1"'),
        units("warming_K", "kelvin", 'second exponent="-1"'),
        component("body", "d(T) == rate", t="second", T="celsius", rate="warming", room="celsius"),
        component("probe", T="kelvin 310.15", rate="warming_K 2", room="mK 293150"),
        connection("body", "probe", version, T="T", rate="rate", room="room"),
        version=version,
    )
    result = model.simulate(1, dt=1)
    assert result["body.T"] == pytest.approx([37, 39])
    assert result["probe.T"] == pytest.approx([310.15, 312.15])
    assert result["body.room"] == pytest.approx(20)
    assert [model.unit(f"body.{name}") for name in ("T", "rate")] == ["degC", "K/s"]


def test_the_other_spellings_of_cellml_1_are_read(built):
    model = built(
        units("ten_litres", 'liter prefix="deka"'),
        units("cubic", 'meter exponent="3"'),
        '<units name="cells" base_units="yes"/>',
        component("a", "d(V) == n", t="second", V="ten_litres 100", n="cells 0"),
        component("b", V="cubic"),
        connection("a", "b", "1.0", V="V"),
        version="1.0",
    )
    assert model.simulate(1)["b.V"] == pytest.approx(1)


def test_a_unit_with_an_offset_runs_where_nothing_has_to_convert_it(built):
    model = built(
        units("fahrenheit", 'celsius multiplier="1.8" offset="32"'),
        units("degrees", "fahrenheit"),
        component("a", "d(T) == 1", t="second", T="fahrenheit 98.6"),
        component("b", T="degrees"),
        connection("a", "b", "1.1", T="T"),
        version="1.1",
    )
    assert model.simulate(1)["b.T"][-1] == pytest.approx(99.6) and not model.unit("b.T")


def test_a_file_of_cellml_2_may_define_its_own_celsius(built):
    model = built(
        units("celsius", "kelvin"),
        component("a", "d(T) == 1", t="second", T="celsius 37"),
        component("b", T="kelvin"),
        connection("a", "b", T="T"),
    )
    assert model.simulate(1)["b.T"][-1] == pytest.approx(38)
