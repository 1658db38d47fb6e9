"""The exports of LabChart, BIOPAC, Servo, Polar, Cortex and VitalDB."""

import gzip
import re
import struct
import sys

import numpy as np
import openpyxl
import pytest
import recording_files as files
from numpy.testing import assert_allclose, assert_array_equal

from heartlung.equations import InputError
from heartlung.studies import read_recording

BLOCK = files.labchart()
PAW = [5.125, 6.125, 7.125]


def german(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text)


def retimed(*times):
    cells = iter(times)
    return re.sub(r"(?m)^0[.0-9]*\t", lambda _: next(cells), BLOCK)


LABCHART = {
    "plain": BLOCK,
    "decimal commas": german(BLOCK),
    "saved as CSV": BLOCK.replace("\t", ","),
    "saved with semicolons": german(BLOCK).replace("\t", ";"),
    "no times": retimed("", "", ""),
    "times in ms": retimed("0\t", "10\t", "20\t"),
    "clock times": retimed("0:00.00\t", "0:00.01\t", "0:00.02\t"),
    "dates": retimed("23:59:59.99\t6/18/2020\t", "0:00:00.00\t6/19/2020\t", "0:00:00.01\t6/19/2020\t"),
}


@pytest.mark.parametrize("form", LABCHART)
def test_labchart(read, form):
    recording = read(LABCHART[form])
    assert_allclose(
        [recording.t, recording["Paw"], recording["Flow"]], [[0, 0.01, 0.02], PAW, [30, 29, np.nan]]
    )
    assert {name: recording.unit(name) for name in recording} == {"Paw": "cmH2O", "Flow": "mV"}
    assert recording.labels["comment"].tolist() == ["", "cuff up", ""]


def test_labcharts_blocks_keep_their_times_and_their_channels(read):
    other = files.labchart(2, titles="Flow\tECG", ranges="10.000 V\t2.000 mV", units="*\t*")
    recording = read(BLOCK + other, units={"ECG": "uV"})
    assert_allclose(recording.t, [0, 0.01, 0.02, 120, 120.01, 120.02])
    assert_allclose(recording["Flow"], [30, 29, np.nan, 5125, 6125, 7125])
    assert_allclose(recording.samples("ECG", "uV"), [[120, 120.01], [30, 29]])
    assert recording.labels["block"].tolist() == list("111222")
    assert "Paw (cmH2O) is in only 1 of the 2 blocks." in recording.notes


def test_labcharts_blocks_with_no_dates_follow_on(read):
    recording = read(re.sub("ExcelDateTime.*\n", "", BLOCK * 2))
    assert_allclose(recording.t, np.arange(6) / 100)
    assert "end to end" in recording.notes[0]


def test_a_fault_in_a_later_block_has_its_line(read):
    with pytest.raises(InputError, match=r"line 23, column 2 \(Paw\): 'x'"):
        read(BLOCK + files.labchart(1).replace("6.125", "x"))


def test_an_export_saved_as_a_workbook_is_still_itself(tmp_path):
    book = openpyxl.Workbook()
    for line in (BLOCK + files.labchart(1)).splitlines():
        book.active.append(
            [float(cell) if re.fullmatch(r"[\d.e+]+", cell) else cell for cell in line.split("\t")]
        )
    book.save(tmp_path / "a.xlsx")
    assert_allclose(
        read_recording(tmp_path / "a.xlsx").samples("Paw"), [[0, 0.01, 0.02, 60, 60.01, 60.02], PAW * 2]
    )


BIOPAC = {
    "plain": files.BIOPAC,
    "commas": files.BIOPAC.replace("\t", ","),
    "decimal commas": german(files.BIOPAC),
    "bare counts": files.BIOPAC.replace(" samples", ""),
    "dated": files.BIOPAC.replace("\n5 msec", "\nRecording on: 2025-02-21 11:05:38.634\n5 msec"),
    "no times": re.sub(r"(?m)^[^\t\n]*\t", "", files.BIOPAC),
    "no titles": re.sub(r"(?m)^[^\t\n]*\t", "", re.sub("min\t.*\n.*\n", "", files.BIOPAC)),
}


@pytest.mark.parametrize("form", BIOPAC)
def test_biopac_text(read, form):
    recording = read(BIOPAC[form])
    assert_array_equal(recording.samples("Blood Pressure", "mmHg"), [[0, 0.005, 0.01], [80.5, 81.5, 82.5]])
    assert_allclose(recording.samples("EDA", "nS")[1], [2000, 3000, 4000])
    assert recording.notes == ()


def test_biopac_text_answers_to_its_channel_numbers_and_is_counted(read):
    recording = read(files.BIOPAC.replace("3 samples", "9 samples"))
    assert recording["CH3"].tolist() == [2, 3, 4] and "announces 9 samples" in recording.notes[0]


def test_times_are_not_taken_for_a_channel_that_was_deleted(read):
    with pytest.raises(InputError, match="lists 2 channels"):
        read(re.sub(r"\t[^\t]*\t\n", "\n", files.BIOPAC))
    assert_allclose(read(re.sub(r"\t(30|29.*|NaN)\n", "\t\n", BLOCK))["Paw"], PAW)


def test_an_acq_file(read, monkeypatch, capfd):
    recording = read(files.acq())
    assert_allclose(recording.samples("ABP", "mmHg"), [np.arange(8) / 200, 100 + files.DIGITS / 10])
    assert_allclose(recording.samples("Flow", "L/min"), [np.arange(4) / 100, [60, 120, 180, 240]])
    assert recording.labels["marker"].tolist() == ["", "", "", "tilt", "", "", "", ""]
    with pytest.raises(InputError, match="damaged or cut short"):
        read(files.acq()[:2530])
    with pytest.raises(InputError, match="limit of 200,000,000"):
        read(files.acq()[:2088] + struct.pack("<i", 2**30) + files.acq()[2092:])
    assert capfd.readouterr() == ("", "")
    monkeypatch.setitem(sys.modules, "bioread", None)
    with pytest.raises(InputError, match=r'pip install "\.\[biopac\]"'):
        read(files.acq())


def test_servo_curves(read):
    recording = read(files.SERVO)
    assert_allclose([recording.t - 36000, recording["Paw"]], [[0.99, 1, 1.01], [5.25, 6.25, 7.25]])
    assert_allclose(recording.samples("FLUSSO", "L/s", gaps=True)[1], [0.5, np.nan, -0.1])
    assert recording.labels["Trigger"].tolist() == ["flusso", "", ""]
    assert sum("flagged cell" in note for note in recording.notes) == 2


def test_servo_trends_are_dated_as_its_header_says(read):
    table = "Ora\tVce (ml)\tI:E\n01/02/20 10:00:00\t1,250\t1:2,0\n01/03/20 10:00:00\t1,500\t1:2,0\n"
    recording = read(files.SERVO.partition("Ora")[0] + table)
    assert_allclose(recording.samples("Vce"), [[0, 29 * 86400], [1.25, 1.5]])


def test_polar_sensor_logger(read):
    assert_allclose(read(files.POLAR).samples("Z", "m/s^2"), [[0, 0.005, 0.01], [9.80665, 9.80665, 4.903325]])
    assert read(files.POLAR.replace("[mg]", "[G]")).unit("Z") == "gauss"
    header = "Phone timestamp;HR [bpm];HRV [ms];Breathing interval [rpm];\n"
    recording = read(header + "2025-11-17T17:26:16.058;90\n2025-11-17T17:26:17.058;94;12,1\n")
    assert_allclose([recording.t, recording["HR"], recording["HRV"]], [[0, 1], [90, 94], [np.nan, 12.1]])


def test_polar_flow(read):
    recording = read(
        "Name,Sport,Date,Start time,Duration,Calories\nA B,RUNNING,29-08-2026,22:00:00,00:00:02,1\n"
        "Sample rate,Time,HR (bpm),Pace (min/km),Temperatures (C),Power (W),\n"
        "1,00:00:00,85,00:00,21.5,,\n,00:00:01,86,09:30,21.5,,\n"
    )
    assert_array_equal(recording.samples("HR", "1/min"), [[0, 1], [85, 86]])
    assert recording.unit("Temperatures") == "degC"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_an_xml_spreadsheet(read, encoding):
    table = read(files.spreadsheet_xml().encode(encoding)).to_dataframe()
    assert_array_equal(table, [[0.5, 80, 97], [90, 81, 98]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (">81<", ">x<", r"row 6, column 3 \(p\): 'x'"),
        ("</Workbook>", "", "damaged"),
        ('Index="4"', 'Index="4000000000"', "damaged"),
        ("<Workbook", '<!DOCTYPE a [<!ENTITY e "1">]><Workbook', "damaged .*Entit"),
    ],
)
def test_a_faulty_xml_spreadsheet(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(files.spreadsheet_xml().replace(old, new))


def test_a_vitaldb_waveform_is_timed_by_its_first_rows(read):
    text = "Time,SNUADC/ART\n0,\n0.002,80\n,81\n,\n\n,83\n0.01,84\n,\n\n"
    assert_allclose(read(text).samples("ART", "mmHg"), [[0.002, 0.004, 0.008, 0.01], [80, 81, 83, 84]])
    assert len(read(text).t) == 6
    with pytest.raises(InputError, match=r"line 8, .*Are rows missing"):
        read(text.replace("0.01,", "0.02,"))


def test_vitaldb_tracks_are_not_units_and_may_be_sparse(read):
    recording = read(
        "Time,Solar8000/HR,Primus/MV,Solar8000/VENT_MV,Intellivue/V\n0,,,,1\n1,70,,5,2\n2,,6,,3\n"
    )
    assert [recording.unit(name) for name in recording] == ["1/min", "", "", ""]
    assert_array_equal([recording.samples("HR"), recording.samples("Primus/MV")], [[[1], [70]], [[2], [6]]])
    assert_array_equal(
        read("SNUADC/ART,Solar8000/HR\n,\n80,\n81,70\n", rate=2).samples("ART"), [[0.5, 1], [80, 81]]
    )


def vital():
    """ART at 4 Hz, as integers with a gain, in two packets with a pause; HR at 0.5 s; an event at 1.5 s."""

    def text(value):
        return struct.pack("<I", len(value)) + value

    def packet(kind, data):
        return struct.pack("<BI", kind, len(data)) + data

    def track(number, kind, form, name, unit, rate=0, device=1):
        details = struct.pack("<ffIfddBI", 0, 0, 0, rate, 0.5, 10, 0, device)
        return packet(0, struct.pack("<HBB", number, kind, form) + text(name) + text(unit) + details)

    def record(number, time, data):
        return packet(1, struct.pack("<HdH", 10, 1.7e9 + time, number) + data)

    return b"".join([
        b"VITA" + struct.pack("<IH10x", 3, 10), packet(9, struct.pack("<I", 1) + text(b"M") + text(b"Monitor")),
        track(1, 1, 5, b"ART", b"mmHg", 4), track(2, 2, 1, b"HR", b"/min"), track(3, 5, 0, b"EVENT", b"", device=0),
        record(1, 0, struct.pack("<I3h", 3, 140, 142, -32768)), record(2, 0.5, struct.pack("<f", 70)),
        record(3, 1.5, bytes(4) + text(b"tilt")), record(1, 1.25, struct.pack("<I2h", 2, 150, 152)),
    ])  # fmt: skip


def test_a_vital_file(read, capfd):
    recording = read(gzip.compress(vital()))
    assert_allclose(recording.samples("ART", "mmHg"), [[0, 0.25, 1.25, 1.5], [80, 81, 85, 86]])
    assert_allclose(recording.samples("Monitor/HR", "bpm"), [[0.5], [70]])
    assert recording.labels["EVENT"].tolist() == [*[""] * 6, "tilt"]
    assert "cut short" in read(gzip.compress(vital())[:-8]).notes[0]
    with pytest.raises(InputError, match="damaged"):
        read(gzip.compress(vital().replace(b"\x03\0\0\0ART", b"\xff\0\0\0ART")))
    assert capfd.readouterr() == ("", "")
