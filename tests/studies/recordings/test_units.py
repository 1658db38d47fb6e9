"""Units as laboratories write them, against the definitions of those units."""

import pytest
from pytest import approx

from heartlung.equations import InputError

GRAVITY, MMHG = 9.80665, 133.322387


@pytest.mark.parametrize(
    ("name", "written", "asked", "size"),
    [
        ("VT", "L(btps)", "mL", 1000),
        ("VT", "l [BTPS]", "mL", 1000),
        ("uptake", "ml/min(STPD)", "L/min", 1e-3),
        ("uptake", "mL(STPD)/min", "L/min", 1e-3),
        ("uptake", "STPD, mL O2/min", "L/min", 1e-3),
        ("uptake", "mL/kg·min", "L/min/kg", 1e-3),
        ("uptake", "ml.kg-1.min-1", "L/min/kg", 1e-3),
        ("uptake", "(ml/min)/(kg)", "L/min/kg", 1e-3),
        ("flow", "l/m", "mL/s", 1000 / 60),
        ("rate", "b/m", "Hz", 1 / 60),
        ("O2 cost", "mL/kg/m", "L/kg/km", 1),
        ("index", "mL/m2", "L/m^2", 1e-3),
        ("perfusion", "mL/100g/min", "mL/kg/min", 10),
        ("Raw", "cmH2O/L/s", "cmH2O*s/mL", 1e-3),
        ("Raw", "cmH2O/L/s", "cmH2O/L/s", 1),
        ("Z", "mg", "m/s^2", GRAVITY / 1000),
        ("Z", "mg", "g", 1e-3),
        ("Accel X", "G", "m/s^2", GRAVITY),
        ("chest", "g", "m/s^2", GRAVITY),
        ("ax", "ms-2", "cm/s^2", 100),
        ("dose", "mg", "kg", 1e-6),
        ("lactate", "mM", "mmol/L", 1),
        ("LACTATE", "MM", "mmol/L", 1),
        ("ACh", "µM", "mmol/L", 1e-3),
        ("ACh", "M", "mmol/L", 1000),
        ("K", "mEq/l", "mmol/L", 1),
        ("Distance", "M", "cm", 100),
        ("diameter", "mm", "cm", 0.1),
        ("G", "mS", "uS", 1000),
        ("EDA", "µS", "nS", 1000),
        ("RR", "mS", "s", 1e-3),
        ("E", "MPa", "kPa", 1000),
        ("p", "PA", "mmHg", 1 / MMHG),
        ("I", "pA", "nA", 1e-3),
        ("Temp", "C", "degC", 1),
    ],
)
@pytest.mark.parametrize("form", ["t,{} ({})\n", "t,{} [{}]\n", "t,{}\ns,{}\n"])
def test_a_unit_has_its_size(read, form, name, written, asked, size):
    recording = read(form.replace(",", "\t").format(name, written) + "0\t1\n")
    assert recording.samples(name, asked)[1] == approx([size])


@pytest.mark.parametrize(
    ("text", "name", "unit"),
    [
        ("p/kPa", "p", "kPa"),
        ("q/(mL/s)", "q", "mL/s"),
        ("flow/L/min", "flow", "L/min"),
        ("HR/min-1", "HR", "1/min"),
        ("dP/dt/mmHg/s", "dP/dt", "mmHg/s"),
        ("T/°C", "T", "degC"),
        ("P/W", "P", "W"),
        ("VE (L/min) BTPS", "VE", "L/min"),
        ("VE (L/min) (BTPS)", "VE", "L/min"),
        *[
            (text, text, "")
            for text in ("VO2/kg", "VO2/HR", "VO2/W", "VE/VO2", "dP/dt", "mmol/L", "Q_MV", "acc_ML")
        ],
    ],
)
def test_a_heading_gives_its_unit_and_a_ratio_none(read, text, name, unit):
    recording = read(f"t,{text}\n0,1\n")
    assert (recording.names, recording.unit(text)) == ([name], unit)


def test_a_side_is_not_a_litre(read):
    recording = read("t,MCA (L),MCA (R),V (L)\n0,1,2,3\n")
    assert [(name, recording.unit(name)) for name in recording] == [
        ("MCA (L)", ""),
        ("MCA (R)", ""),
        ("V", "L"),
    ]


def test_a_unit_that_is_read_as_another_is_noted_and_can_be_overruled(read):
    assert read("t (s),q (ml/m)\n0,1\n").notes == ("The mL/m of q was read as mL/min.",)
    assert read("t,q (ml/m)\n0,1\n", units={"q": "mL/m"}).unit("q") == "mL/m"
    with pytest.raises(InputError, match="cannot be converted to mm"):
        read("t,lactate (mM)\n0,1\n").samples("lactate", "mm")


@pytest.mark.parametrize("twin", ["vo2.1", "vo2_1", "vo2...3", "vo2 (2)", "vo2"])
@pytest.mark.parametrize("per_kilogram_first", [True, False])
@pytest.mark.parametrize(("other", "value"), [("vco2", 250), ("ve", 8)])
def test_uptake_per_kilogram_is_not_the_uptake(read, twin, per_kilogram_first, other, value):
    cells = "4,300" if per_kilogram_first else "300,4"
    recording = read(f"time,vo2,{twin},{other}\n0,{cells},{value}\n")
    assert recording["VO2"] == recording["vo2"] == approx([0.3])
    assert recording.unit(recording.names[-1]) == "mL/min/kg"


def test_uptake_per_kilogram_alone_has_its_unit(read):
    with pytest.raises(InputError, match="mL/min/kg, which cannot be converted"):
        read("time,VO2,VE\n0,20,40\n").samples("VO2", "L/min")
