"""A table as people save it gives the same recording as a clean one, or a message that names the place."""

import datetime as dt
import pickle
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from heartlung.equations import InputError
from heartlung.studies import Recording, read_recording

T = [0.0, 0.5, 1.0, 61.5]
ABP = [80.25, 121.5, 99.0, -3.75]
V = [1002.5, 998.0, 1234.0, 5.0]
HEADER = "time (s),ABP (mmHg),V (mL)\n"
BODY = "0,80.25,1002.5\n0.5,121.5,998\n1,99,1234\n61.5,-3.75,5\n"
CLEAN = HEADER + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def timed(heading, *times):
    rows = [f"{time},{p},{v}\n" for time, p, v in zip(times, ABP, V, strict=True)]
    return f"{heading},ABP (mmHg),V (mL)\n" + "".join(rows)


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "record.xlsx")
        return tmp_path / "record.xlsx"

    return workbook


def assert_is_the_table(recording):
    assert_allclose(recording.t, T, rtol=0, atol=1e-9)
    assert_array_equal(recording["ABP"], ABP)
    assert_array_equal(recording["V"], V)
    assert (recording.unit("ABP"), recording.unit("V"), len(recording.names)) == ("mmHg", "mL", 2)


CLOCK = ("23:59:00", "23:59:00.5", "23:59:01", "00:00:01.5")
SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "indented spaces": "".join(f"  {line} \n\n" for line in CLEAN.replace(",", " ").splitlines()),
    "numpy": "# " + CLEAN.replace(",", " "),
    "comma and space": CLEAN.replace(",", ", "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
    "thousands points": GERMAN.replace("1002", "1.002").replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1002.5", '"1,002.5"').replace("1234", '"1,234"'),
    "thousands spaces": GERMAN.replace("1002", "1\u202f002").replace("1234", "1 234"),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": GERMAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no BOM": CLEAN.encode("utf-16-be"),
    "Latin-1": ("Müller, 37 °C\n" + CLEAN).encode("latin-1"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "doubled CR": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "title": 'Study 7, the 5" line\n\n' + CLEAN,
    "details": "Date,2024-03-01\nTime,10:30\nWeight,71\n" + CLEAN,
    "details across": "Date,Time,Subject\n2024-03-01,10:30,7\n\n" + CLEAN,
    "long preamble": "remark,1\n" * 300 + CLEAN,
    "sep line": "sep=;\n" + GERMAN,
    "units row": "time,ABP,V\ns,mm Hg,ml\n" + BODY,
    "units row in brackets": "time,ABP,V\n[sec],(mmHg),[ML]\n-----,-----,-----\n\n" + BODY,
    "units on a second line": 'time,"ABP\n(mmHg)","V\n[mL]"\n' + BODY,
    "units after commas": GERMAN.replace(" (", ", ").replace(")", ""),
    "units as endings": "time_s,ABP_mmHg,V_ml\n" + BODY,
    "units in cells": "t,ABP,V\n"
    + "".join(f"{a} s,{b} mmHg,{c}mL\n" for a, b, c in zip(T, ABP, V, strict=True)),
    "empty rows": CLEAN.replace("\n1,", "\n\n,,\n   \n1,") + ",,\n\n",
    "comments": "# exported\n" + CLEAN.replace("\n1,", "\n# flushed, twice\n1,"),
    "capitals": CLEAN.upper(),
    "small letters": CLEAN.lower(),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in the data": HEADER + BODY.replace("\n", ",\n"),
    "row numbers": "".join(f"{at or ''},{line}\n" for at, line in enumerate(CLEAN.splitlines())),
    "time last": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
    "newest first": HEADER + "".join(BODY.splitlines(keepends=True)[::-1]),
    "totals": CLEAN + "Total,297,3239.5\nEnd of export\n",
    "remarks on some rows": CLEAN.replace("(mL)", "(mL),note").replace("998", '998,"sat, up"'),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "ms": timed("Time [ms]", 0, 500, 1000, 61500),
    "ms as an ending": timed("time_ms", 0, 500, 1000, 61500),
    "ms as a name": timed("millis", 0, 500, 1000, 61500),
    "ms in a units row": timed("time", 0, 500, 1000, 61500).replace("\n", "\nms,,\n", 1),
    "minutes": timed("t/min", *(time / 60 for time in T)),
    "mm:ss": timed("Zeit", "0:00", "0:00.5", "00:01", "1:01.5"),
    "mm:ss headed min": timed("time (min)", "00:00.0", "00:00.5", "00:01.0", "01:01.5"),
    "Unix ms": timed("timestamp", *(1709287200000 + int(1000 * time) for time in T)),
    "ISO": timed("when", *(dt.datetime(2024, 3, 1) + dt.timedelta(seconds=time + 0.25) for time in T)),
    "ISO with and without fractions": timed(
        "time", *(dt.datetime(2024, 3, 1) + dt.timedelta(seconds=s) for s in T)
    ),
    "summer time": timed(
        "time", *(f"2024-03-31T01:59:{s}+01:00" for s in ("00", "00.5", "01")), "2024-03-31T03:00:01.5+02:00"
    ),
    "day first": timed("time", *(f"0{d}/02/2024 {clock}" for d, clock in zip("1112", CLOCK, strict=True))),
    "month first": timed("time", *(f"2/{d}/24 {clock}" for d, clock in zip("1112", CLOCK, strict=True))),
    "date and time apart": timed(
        "Date,Time", *(f"{d}.2.2024,{c}" for d, c in zip("1112", CLOCK, strict=True))
    ),
    "dates between spaces": timed(
        "time", *(f"2024-02-0{d} {c}" for d, c in zip("1112", CLOCK, strict=True))
    ).replace(",", " "),
    "compact dates": timed("time", 20240229235958, 20240229235958.5, 20240229235959, 20240301000059.5),
    "compact dates with ms": timed(
        "timestamp", 20240229235958001, 20240229235958501, 20240229235959001, 20240301000059501
    ),
    "compact ISO": timed(
        "when", "20240229T235958", "20240229T235958.5", "20240229T235959", "20240301T000059.5"
    ),
    "hhmmss": timed("time (hhmmss)", "000000", "000000.5", "000001", "000101.5"),
    "a colon before the ms": timed("time", "00:00:00:000", "00:00:00:500", "00:00:01:000", "00:01:01:500"),
    "mS": timed("Time (mS)", 0, 500, 1000, 61500),
    "units after strokes": "t/s,ABP/mmHg,V/mL\n" + BODY,
    "repeated header": CLEAN.replace("\n1,", "\n" + HEADER + "1,"),
    "a caption on a repeated header": CLEAN.replace("\n1,", "\nBlock 2\n" + HEADER + "1,"),
    "files joined": "\ufeff" + CLEAN.replace("\n1,", "\n\ufeff" + HEADER + "1,"),
    "pages": "".join(
        f"Study 7\nPage,{page + 1}\n\ntime,ABP,V\ns,mmHg,mL\n{row}\n\n"
        for page, row in enumerate(BODY.split())
    ),
    "PhysioNet": "'Elapsed time','ABP','V'\n'hh:mm:ss.mmm','mmHg','mL'\n"
    + timed("", "'0:00.000'", "'0:00.500'", "'0:01.000'", "'1:01.500'").partition("\n")[2],
}


@pytest.mark.parametrize("form", SAME)
def test_a_saved_file_gives_what_the_clean_one_does(read, form):
    assert_is_the_table(read(SAME[form]))


REFUSED = {
    "word": (CLEAN.replace("121.5", "12l.5"), r"line 3, column 2 \(ABP\): '12l.5' is not a number"),
    "lines are counted as an editor does": (
        "title\n\n" + CLEAN.replace("\n1,99", "\n\n1,oops"),
        r"line 7, column 2 \(ABP\): 'oops'",
    ),
    "spreadsheet error": (CLEAN.replace("998", "#DIV/0!"), r"line 3, column 3 \(V\)"),
    "spreadsheet error as a time": (CLEAN.replace("\n0.5", "\n#REF!"), r"line 3, column 1 \(time\)"),
    "most cells bad": ("t,p\n0,1\n1,x\n2,y\n", r"line 3, column 2 \(p\)"),
    "bad first time": (HEADER + "start" + BODY[1:], r"line 2, column 1 \(time\): 'start'"),
    "bad last time": (CLEAN.replace("61.5", "6I.5"), "line 5, column 1"),
    "infinite": (CLEAN.replace("121.5", "inf"), "line 3, column 2 .*infinite"),
    "no time": (CLEAN.replace("\n0.5", "\n"), "line 3, column 1 .*no time"),
    "time goes back": (CLEAN.replace("\n1,", "\n0.2,"), "line 4, column 1 .*goes back"),
    "cut short": (CLEAN[:-6], r"line 5, column 3 \(V\): the header has 3 cells, but this line 2"),
    "comma used twice": (CLEAN.replace("121.5", "121,5"), "line 3, .*decimal comma"),
    "long and short rows": ("t,a,b\n0,1,2\n1,2,3,4\n2,3\n", "line 3"),
    "open quote": (CLEAN.replace("121.5", '"121.5'), "line 3: a quotation mark"),
    "NUL": (CLEAN.replace("121", "1\x001"), "line 3: .*NUL"),
    "fraction or thousands": ("t\tp\n0\t1,234\n1\t2,345\n", "line 2, column 2 .*ambiguous"),
    "point among commas": (GERMAN.replace("121,5", "121.500"), "line 3, column 2 .*ambiguous"),
    "day or month": ("date,p\n01/02/2024,1\n01/03/2024,2\n", "line 3, column 1 .*day or the month"),
    "no such date": ("date,p\n2024-02-28 10:00:00,1\n2024-02-30 10:00:00,2\n", "line 3, column 1"),
    "no such first date": ("date,p\n2024-02-30 10:00:00,1\n2024-03-01 10:00:00,2\n", "line 2, column 1"),
    "no such zone": ("date,p\n2024-02-28 10:00+01:00,1\n2024-02-28 10:01+61:00,2\n", "line 3, column 1"),
    "date cut short": ("date,p\n2024-02-28 10:00:00,1\n2024-03,2\n", "line 3, column 1"),
    "spreadsheet days": ("time,p\n45352.5,1\n45352.500012,2\n", "spreadsheet's days"),
    "mixed clocks": (timed("time", "0:00", "0:01", 2, "0:03"), "line 4, column 1"),
    "61 seconds": (timed("time", "0:00", "0:01", "0:61", "2:03"), "line 4, column 1"),
    "unknown time unit": (timed("time (ticks)", *T), "unit of time"),
    "two units": ("t,p (kPa)\ns,mmHg\n0,1\n", "both kPa and mmHg"),
    "unit changes": ("t,p\n0,80 mmHg\n1,11 kPa\n", "line 3, column 2 .*unit"),
    "a header repeated with other units": ("t,p\ns,mmHg\n0,80\nt,p\ns,kPa\n1,11\n", "line 5: .*other units"),
    "a second table": (
        "time,p\n" + "0,1\n" * 1200 + "time,q\n1,2\n",
        "line 1202, column 1 .*begins another table",
    ),
    "blocks that overlap": ("t,p\n0,1\n1,1\n2,1\n3,1\n4,1\nt,p\n3,1\n5,1\n", "line 8, column 1 .*goes back"),
    "too large for seconds": ("time,p\n240301235958,1\n240301235959,2\n", "line 2, .*too large for seconds"),
    "a bound for a value": (CLEAN.replace("121.5", ">120"), "line 3, column 2 .*not a number"),
    "no such compact date": (
        timed("time", *(f"202402{d}235958" for d in (28, 29, 30, 31))),
        "line 4, column 1",
    ),
    "a clock for each channel": ("time,p,time,q\n0,1,0,2\n1,1,5,2\n", "columns 1 and 3 hold different"),
    "no time column": ("a,b\n1,2\n2,3\n", "no column is clearly the time"),
    "no header": (BODY, "no column is clearly the time"),
    "header only": (HEADER, "no rows of numbers"),
    "empty": ("\n", "is empty"),
    "old Excel": (b"\xd0\xcf\x11\xe0" + bytes(600), "Save it as .xlsx"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_a_fault_is_named_with_its_place(read, form):
    content, message = REFUSED[form]
    with pytest.raises(InputError, match=r"record\.csv.*" + message):
        read(content)


def test_the_keywords_settle_what_a_file_leaves_open(read):
    assert read("t\tp\n0\t1,234\n", decimal=",")["p"] == [1.234]
    assert read("t\tp\n0\t1,234\n", decimal=".")["p"] == [1234]
    assert read("date,p\n01/02/2024,1\n01/03/2024,2\n", units={"date": "mm/dd/yyyy"}).t[1] == 86400
    assert_allclose(read("time,p\n45352.5,1\n45352.75,2\n", units={"time": "day"}).t, [0, 21600])
    assert_array_equal(read(BODY, time=1)["column 2"], ABP)
    assert_array_equal(read("a,b\n1,2\n3,4\n", time="b", units={"b": "min"}).t, [120, 240])
    assert_array_equal(read("t,p\n0,-999\n1,err\n2,5\n", missing=[-999, "ERR"])["p"], [np.nan, np.nan, 5])
    with pytest.raises(InputError, match="Did you mean 'ABP'"):
        read(CLEAN, units={"APB": "kPa"})


def test_an_empty_row_keeps_its_time_where_samples_are_counted(read):
    recording = read("p\n1\n\n3\n\n", rate=10)
    assert_array_equal(recording.t, [0, 0.1, 0.2])
    assert_array_equal(recording["p"], [1, np.nan, 3])


def test_semicolons_imply_a_decimal_comma(read):
    assert_array_equal(read("t (ms);p\n0;80,125\n8;120,375\n")["p"], [80.125, 120.375])


def test_a_clock_goes_on_past_midnight(read):
    assert_array_equal(read(timed("time", *CLOCK)).t, 86340 + np.array(T))
    assert_array_equal(read("time,p\n11:59:59 AM,1\n12:00:01 PM,2\n").t, [43199, 43201])
    assert_array_equal(read("time (hh:mm),p\n10:30,1\n10:45,2\n").t, [37800, 38700])


def test_gaps_and_text_are_kept_apart_from_numbers(read):
    recording = read("t,p,phase,valid\n0,NA,rest,True\n1,2,rest,\n2,,work,False\n")
    assert_array_equal(recording["p"], [np.nan, 2, np.nan])
    assert_array_equal(recording["valid"], [1, np.nan, 0])
    assert_array_equal(recording.samples("p"), [[1], [2]])
    assert list(recording.labels["phase"]) == ["rest", "rest", "work"]
    with pytest.raises(InputError, match="text, such as 'rest' on line 2"):
        recording["phase"]


def test_only_a_unit_is_split_off_a_name(read):
    recording = read("time,T (°C),p (left),p (right),cells[3].p,x[1],V_L,P_min,'=1+1\n0,1,2,3,4,5,6,7,8\n")
    assert recording.names == ["T", "p (left)", "p (right)", "cells[3].p", "x[1]", "V_L", "P_min", "=1+1"]
    assert [recording.unit(name) for name in recording.names] == ["degC", *[""] * 7]
    with pytest.raises(InputError, match="Choose one of"):
        recording["p"]


def test_a_fault_far_down_a_long_file_is_found(read):
    rows = [f"{at},{at % 7}.5\n" for at in range(300_000)]
    rows[290_000] = "290000,1.2.3\n"
    with pytest.raises(InputError, match=r"line 290002, column 2 \(p\): '1.2.3'"):
        read("t,p\n" + "".join(rows))


def test_vendors_names_and_units_are_mapped(read):
    recording = read(
        "Zeit;V'O2;V'O2;V'CO2;AF;RR;Vt;HF;PetCO2;W\n;ml/min/kg;ml/min;ml/min;1/min;ms;ml;1/min;kPa;kcal\n"
        "0:03;5;350;300;15;800;600;0;5;1\n0:07;6;420;360;16;790;700;0;5,2;2\n"
    )
    assert_allclose(
        [recording[name][0] for name in ("VO2", "VCO2", "BF", "VT", "VE")], [0.35, 0.3, 15, 0.6, 9]
    )
    assert recording["PETCO2"][0] == pytest.approx(5000 / 133.322, rel=1e-5)
    assert_array_equal(recording["AF"], recording["BF"])
    assert "load" not in recording
    with pytest.raises(InputError, match="not measured"):
        recording["HR"]


def test_an_exercise_test_in_unstated_minutes_is_refused(read):
    with pytest.raises(InputError, match=r"lasts 9\.9 s"):
        read("time,VO2,VCO2\n" + "".join(f"{at / 10},1.2,1.1\n" for at in range(100)))


@pytest.mark.parametrize(
    "times",
    [
        T,
        [dt.time(0, int(time // 60), int(time % 60), int(time % 1 * 1e6)) for time in T],
        [dt.timedelta(seconds=time) for time in T],
        [dt.datetime(2024, 3, 1, 23, 59, 30) + dt.timedelta(seconds=time) for time in T],
        ["00:00:00,0", "00:00:00,5", "00:00:01,0", "00:01:01,5"],
    ],
)
def test_a_workbook_gives_the_same(workbook, times):
    rows = [[None, *row] for row in zip(times, ABP, ["1002,5", *V[1:]], strict=True)]
    table = [["A title"], [], [None, "Time", "ABP", "V"], [None, None, "mmHg", "mL"], rows[0], [], *rows[1:]]
    assert_is_the_table(read_recording(workbook(notes=[["Read me"]], data=table)))


def test_a_workbooks_faults_are_named(workbook):
    table = [["t", "p"], [0, 1], [1, 2]]
    with pytest.raises(InputError, match="'one', 'two' may be the recording"):
        read_recording(path := workbook(one=table, two=[*table, [2, dt.date(2024, 5, 1)]]))
    assert list(read_recording(path, sheet="one")["p"]) == [1, 2]
    with pytest.raises(InputError, match=r"row 4, column 2 \(p\): '2024-05-01"):
        read_recording(path, sheet="two")
    with pytest.raises(InputError, match=r"row 4, column 2 .*formula with no stored value"):
        read_recording(workbook(one=[*table, [2, "=B3+1"]]))


def test_a_formula_gives_its_stored_value(workbook, tmp_path):
    path = workbook(one=[["t", "p"], [0, 1], [1, "=B2+1"]])
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved:
        for name in source.namelist():
            text = source.read(name).replace(b"<v></v>", b"<v />")
            saved.writestr(name, text.replace(b"</f><v />", b"</f><v>2</v>"))
    assert list(read_recording(tmp_path / "saved.xlsx")["p"]) == [1, 2]


def test_a_missing_file_offers_its_neighbour(read, tmp_path):
    read(CLEAN)
    with pytest.raises(InputError, match=r"no such file\. Did you mean 'record\.csv'"):
        read_recording(tmp_path / "recrod.csv")
    with pytest.raises(InputError, match="folder"):
        read_recording(tmp_path)


def test_a_recording_converts_cuts_plots_and_pickles():
    recording = pickle.loads(pickle.dumps(Recording([0, 1, 2], {"q": [60, 120, 180]}, {"q": "L/min"})))
    assert_allclose(recording.between(1, 2).samples("Q", "mL/s"), [[1], [2000]])
    assert recording.to_dataframe().attrs["units"] == {"time": "s", "q": "L/min"}
    assert recording.plot().axes[0].get_ylabel() == "q (L/min)"
    with pytest.raises(InputError, match="cannot be converted to mmHg"):
        recording.samples("q", "mmHg")
    with pytest.raises(InputError, match="2 values for 3 times"):
        Recording([0, 1, 2], {"q": [1, 2]})


def test_names_stay_text_in_a_figure(read, tmp_path):
    read("time,$\\oops$<script> (mmHg)\n0,1\n1,2\n").plot().savefig(figure := tmp_path / "plot.svg")
    assert "<script>" not in figure.read_text() and "&lt;script&gt;" in figure.read_text()
    with pytest.raises(InputError, match="no channels"):
        Recording([0, 1], {}).plot()


@pytest.mark.parametrize("at", [1, 90, 2000])
@pytest.mark.parametrize("options", [{}, {"time": 1}, {"rate": 1}])
def test_a_repeated_header_loses_no_row(read, at, options):
    rows = [f"{time},{80 + time % 7}\n" for time in range(2100)]
    recording = read("".join(["time (s),p\n", *rows[:at], "time (s),p\n", *rows[at:]]), **options)
    assert_array_equal([recording.t, recording["p"]], [np.arange(2100), 80 + np.arange(2100) % 7])
    assert recording.notes == (f"Left out, as repeats of the header: line {at + 2}.",)


def test_blocks_whose_clock_starts_again_are_laid_end_to_end(read, workbook):
    block = [["t (s)", "p"], [0, 1], [0.5, 2], [1, 3]]
    for recording in (read("t (s),p\n0,1\n0.5,2\n1,3\n" * 3), read_recording(workbook(one=block * 3))):
        assert_array_equal([recording.t, recording["p"]], [np.arange(9) / 2, [1, 2, 3] * 3])
        assert "end to end, and start at 0, 1.5, 3 s" in recording.notes[-1]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("time,q\n0,5\n1,6\n2,7\n\n" + CLEAN, "numbers above the table: lines 2 to 4"),
        (SAME["row numbers"], "for want of a heading: column 1"),
        (CLEAN.replace("\n1,", "\n#0.7,1,2\n1,"), "comments: line 4"),
        (CLEAN.replace("121.5", "121.5*"), "ABP has 1 flagged cell like '121.5*' on line 3, kept"),
    ],
)
def test_what_is_left_out_is_noted(read, content, note):
    assert_is_the_table(recording := read(content))
    assert len(recording.notes) == 1 and note in recording.notes[0]


@pytest.mark.parametrize(
    "form", ["clean", "title", "details", "units row", "empty rows", "trailing separators"]
)
def test_a_sound_table_has_no_notes(read, form):
    assert read(SAME[form]).notes == ()


def test_counted_samples_include_missing_ones_at_the_start_and_not_comments(read):
    assert_array_equal(read("p\nNaN\n1\n# flush\n2\n", rate=1)["p"], [np.nan, 1, 2])
    assert_array_equal(read("a,b,c\n,,\n1,,\n2,3,4\n", rate=1)["a"], [np.nan, 1, 2])


def test_twin_headings_are_told_apart(read):
    recording = read("t (s),p,p,q,note,note\n0,1,2,3,a,b\n")
    assert {name: recording[name][0] for name in recording} == {"p #1": 1, "p #2": 2, "q": 3}
    assert [cells[0] for cells in recording.labels.values()] == ["a", "b"]
    assert recording.notes == ("Several channels are named 'p'. They are 'p #1', 'p #2'.",)
    with pytest.raises(InputError, match="Choose one of 'p #1', 'p #2'"):
        recording["p"]
    recording = read("t (s),VO2 (L/min),VE (L/min),HR,HR\n0,1,25,100,150\n")
    assert recording["HR"] == [100] and any("each could be HR" in note for note in recording.notes)


def test_digits_alone_may_be_a_clock_or_a_date(read):
    assert_array_equal(read("Date,Time,p\n20240201,10:00:00,1\n20240202,10:00:01,2\n").t, [0, 86401])
    assert_array_equal(read(timed("time", 105958, 105959, 110000, 110001)).t, 39598 + np.arange(4))
    assert_array_equal(read(timed("time", 0, 50, 100, 150)).t, [0, 50, 100, 150])
    assert_array_equal(read(timed("date", 20240228, 20240229, 20240301, 20240302)).t, 86400 * np.arange(4))
    assert_array_equal(
        read(timed("time", 202402292359, 202403010000, 202403010001, 202403010002)).t, [0, 60, 120, 180]
    )


def formatted(path, times, time_format, values=(1, 2, 3), value_format="General", heading="p", epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.append(["time", heading])
    for row, cells in enumerate(zip(times, values, strict=True), 2):
        for column, (value, form) in enumerate(zip(cells, (time_format, value_format), strict=True), 1):
            book.active.cell(row, column, value).number_format = form
    book.save(path)
    return path


@pytest.mark.parametrize("epoch", [dt.datetime(1899, 12, 30), dt.datetime(1904, 1, 1)])
@pytest.mark.parametrize(
    ("form", "first", "origin"),
    [
        ("mm:ss.000", 0, 0),
        ("h:mm:ss", 86399.99975, 86399.99975),
        ("[h]:mm:ss", -0.00025, -0.00025),
        ("d/m/yy h:mm", 45352 * 86400, 0),
    ],
)
def test_time_cells_are_exact_in_either_calendar(tmp_path, epoch, form, first, origin):
    steps = np.array([0, 0.00025, 0.0005])
    path = formatted(tmp_path / "a.xlsx", ((first + steps) / 86400).tolist(), form, epoch=epoch)
    assert_allclose(read_recording(path).t, origin + steps, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("heading", "form", "values", "unit"),
    [
        ("SpO2 (%)", "0%", [97, 7, 100], "%"),
        ("SpO2", "0.0%", [97, 7, 100], "%"),
        ("SpO2 (1)", "0%", [0.97, 0.07, 1], "1"),
        ("SpO2 (%)", '0.00"%"', [0.97, 0.07, 1], "%"),
    ],
)
def test_a_cell_shown_as_a_percentage_is_one(tmp_path, heading, form, values, unit):
    recording = read_recording(formatted(tmp_path / "a.xlsx", [0, 1, 2], "0", [0.97, 0.07, 1], form, heading))
    assert (recording["SpO2"].tolist(), recording.unit("SpO2")) == (values, unit)


def test_a_plain_fraction_among_percentages_is_refused(tmp_path):
    book = openpyxl.load_workbook(path := formatted(tmp_path / "a.xlsx", [0, 1], "0", [0.97, 0.98], "0%"))
    book.active["B3"].number_format = "General"
    book.save(path)
    with pytest.raises(InputError, match=r"row 3, column 2 .*Format them alike"):
        read_recording(path)


def test_a_sheet_of_numbers_that_is_not_read_is_noted(workbook):
    recording = read_recording(workbook(data=[["t (s)", "p"], [0, 1]], results=[["peak", 3]]))
    assert recording.notes == ("The sheet 'data' was read, and not 'results'. Choose another with sheet=.",)


def test_a_stage_named_peak_is_not_a_total(read):
    assert read("phase,time,p\nrest,0,1\npeak,1,2\nmax,2,3\nMax,,3\n")["p"].tolist() == [1, 2, 3]
