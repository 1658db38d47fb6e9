"""WFDB, EDF and vendors' text formats; the limits on size; and damaged files of every format."""

import io
import random
import sys
import zipfile

import edfio
import numpy as np
import openpyxl
import pytest
import recording_files as files
from numpy.testing import assert_allclose, assert_array_equal

from heartlung.equations import InputError
from heartlung.studies import read_recording
from heartlung.studies.recordings.limits import MOST_BYTES, MOST_UNPACKED_BYTES

PRESSURE = 100 + files.DIGITS / 10


def written(folder, name, data):
    (folder / name).write_bytes(data)
    return folder / name


def xlsx(change=lambda name, data: data):
    book, plain, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in [["t", "ABP (mmHg)"], *enumerate(PRESSURE.tolist())]:
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), change(name, source.read(name)))
    return changed.getvalue()


@pytest.mark.parametrize("records", ["2", "-1"])
def test_edf_channels_keep_their_own_rates(tmp_path, records):
    recording = read_recording(written(tmp_path, "night.rec", files.edf(records)))
    assert_allclose(recording.t, np.arange(8) / 8)
    assert_allclose(recording["ABP"], PRESSURE)
    assert_allclose(recording.samples("SpO2"), [[0, 0.5], [97, 99]])
    assert_allclose(recording["SpO2"][:5], [97, 97.5, 98, 98.5, 99])
    assert [recording.unit(name) for name in recording.names] == ["mmHg", "%"]


@pytest.mark.parametrize("records", ["2", "-1", "0", "3"])
def test_an_edf_file_cut_short_keeps_its_whole_records(tmp_path, records):
    recording = read_recording(written(tmp_path, "night.edf", files.edf(records)[:-3]))
    assert_allclose(recording["ABP"], PRESSURE[:4])
    assert "last data record is incomplete" in recording.notes[0]
    assert any(f"announces {records} data" in note for note in recording.notes) == (records != "-1")
    with pytest.raises(InputError, match="no whole data record"):
        read_recording(written(tmp_path, "night.edf", files.edf(records)[:-13]))


def test_a_flat_edf_channel_spares_the_others(tmp_path):
    flat = bytearray(files.edf())
    # The first of two signals gets its physical minimum as its maximum.
    flat[480:488] = flat[464:472]
    recording = read_recording(written(tmp_path, "night.edf", flat))
    assert_allclose(recording.samples("SpO2"), [[0, 0.5], [97, 99]])
    assert recording.names == ["SpO2"] and "ABP was left out" in recording.notes[0]
    with pytest.raises(InputError, match="minimum that equals its maximum"):
        recording["ABP"]
    flat[768:776] = flat[778:786] = bytes(8)
    recording = read_recording(written(tmp_path, "night.edf", flat))
    assert recording["ABP"].tolist() == [0] * 8 and "ABP is flat" in recording.notes[0]


def test_edf_annotations_are_labels(tmp_path):
    signal = edfio.EdfSignal(PRESSURE, 4, label="ABP")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(1.26, None, "tilt")]).write(tmp_path / "a.edf")
    assert read_recording(tmp_path / "a.edf").labels["annotation"].tolist() == [*[""] * 5, "tilt", "", ""]


@pytest.mark.parametrize(
    ("form", "stored", "offset"), [(16, "<i2", 0), (61, ">i2", 0), (160, "<u2", 2**15), (32, "<i4", 0)]
)
def test_wfdb_formats_are_read_and_checked(tmp_path, form, stored, offset):
    digits = np.append(files.DIGITS[:-1], -(2**31) if form == 32 else -(2**15))
    checksum = (digits.sum() + 2**15) % 2**16 - 2**15
    path = written(
        tmp_path, "r.hea", f"r 1 125 4\nr.dat {form}x2 10(-1000)/mmHg 16 0 0 {checksum} 0 ABP\n".encode()
    )
    (digits + offset).astype(stored).tofile(tmp_path / "r.dat")
    assert_allclose(read_recording(path).samples("ABP"), [np.arange(7) / 250, PRESSURE[:-1]])
    (digits + offset + 1).astype(stored).tofile(tmp_path / "r.dat")
    with pytest.raises(InputError, match="checksum"):
        read_recording(path)


@pytest.mark.parametrize("name", ["r", "r.hea", "r.dat"])
def test_a_wfdb_record_is_read_by_any_of_its_names(tmp_path, name):
    for each, data in zip(("r.hea", "r.dat"), files.wfdb(), strict=True):
        written(tmp_path, each, data)
    recording = read_recording(tmp_path / name)
    assert_allclose(recording.samples("ABP", "mmHg"), [np.arange(8) / 125, PRESSURE])


def test_a_damaged_wfdb_record_is_refused(tmp_path, monkeypatch):
    header, samples = files.wfdb()
    path = written(tmp_path, "r.hea", header)
    with pytest.raises(InputError, match=r"needs r\.dat"):
        read_recording(path)
    for data, message in [(samples[:-2], "cut short"), (b"\x01" + samples[1:], "checksum")]:
        written(tmp_path, "r.dat", data)
        with pytest.raises(InputError, match=message):
            read_recording(path)
    with pytest.raises(InputError, match="segments of its own"):
        read_recording(written(tmp_path, "loop.hea", b"loop/1 1 125 8\nloop 8\n"))
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with pytest.raises(InputError, match=r'pip install "\.\[wfdb\]"'):
        read_recording(path)


@pytest.mark.parametrize("german", [False, True])
def test_ventilator_marks_take_no_time(tmp_path, german):
    data = files.VENTILATOR.replace(b",", b";").replace(b".", b",") if german else files.VENTILATOR
    table = read_recording(written(tmp_path, "vent.test", data)).to_dataframe()
    assert_array_equal(table, [[0, 3.5, 5, 7], [0.02, -2.25, 9.5, 7], [0.04, 1, 5.5, 8]])
    with pytest.raises(InputError, match=r"line 4, column 2 \(pressure\)"):
        read_recording(written(tmp_path, "vent.test", data.replace(b" 9", b" x")))


def test_zan_columns_are_scaled_and_ventilation_derived(tmp_path):
    recording = read_recording(written(tmp_path, "zan", files.ZAN))
    assert_allclose([recording.t, recording["VO2"], recording["BF"]], [[3, 7], [0.4, 0.45], [20, 15]])
    assert_allclose(recording["VE"], [10, 12])
    with pytest.raises(InputError, match="line 13: the breath has 5 values"):
        read_recording(written(tmp_path, "zan", files.ZAN.replace(b",350", b"")))


def test_files_past_the_limits_are_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit is 1,073,741,824"):
        read_recording(tmp_path / "huge.csv")

    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<a/>")
        archive.filelist[0].file_size = MOST_UNPACKED_BYTES + 1
    with pytest.raises(InputError, match="unpacks to 536,870,913 bytes"):
        read_recording(tmp_path / "packed.xlsx")

    header, samples = files.wfdb()
    written(tmp_path, "r.dat", samples)
    with pytest.raises(InputError, match="limit of 200,000,000 values"):
        read_recording(written(tmp_path, "r.hea", header.replace(b"125 8", b"125 9000000000")))

    wide = b"t,p\n" + b"0,1\n" * 30_000 + b"0" + b"," * 10_000
    with pytest.raises(InputError, match="limit of 200,000,000 values"):
        read_recording(written(tmp_path, "wide.csv", wide))


def test_a_workbooks_xml_entities_are_not_expanded(tmp_path):
    def with_entity(name, data):
        return (
            b'<!DOCTYPE a [<!ENTITY e "1">]>' + data.replace(b">110<", b">&e;<") if "sheet1" in name else data
        )

    assert_allclose(read_recording(written(tmp_path, "plain.xlsx", xlsx()))["ABP"], PRESSURE)
    with pytest.raises(InputError, match="damaged"):
        read_recording(written(tmp_path, "entity.xlsx", xlsx(with_entity)))


PIECES = [
    *(bytes([each]) for each in b"\0\n\r\t ,;.:\"'-#(/9e\xff"),
    *b"1e999 1e308 99999999999999999999 nan time (ms) 00:00 2024-01-01 \xef\xbb\xbf \xc2\xb2 \xe2\x80\xa8 True".split(),
]


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        piece = rng.choice([*PIECES, b"", b"", data[other : other + 30]])
        data = data[:at] + piece + data[at + rng.choice([0, 1, len(piece), len(piece), 12, len(data)]) :]
    return data


TEXTS = {
    "csv": b'Title\ntime (s),ABP (mmHg),note\n0,80.5,a\n0.5,NA,"b, c"\n1,1234,\n',
    "german": b"Zeit;V'O2;V'CO2;VT\nmm:ss;ml/min;l/min;\n0:03,5;1.350;1,2;600\n0:07;980;0,9;700\n",
    "dates": b"Date\tTime\tp\n01/02/2024\t23:59:59\t1\n02/02/2024\t00:00:01\t2\n",
    "iso": b"time,p\n2024-02-01T23:59:59,1\n2024-02-02T00:00:01,2\n",
    "spaces": b'# t (ms)  "p"\n 0  1.5\n 8  2.5\n',
    "utf-16": "t\tp\r\n0\t1\r\n1\t2\r\n".encode("utf-16"),
    "ventilator": files.VENTILATOR,
    "zan": files.ZAN,
    "edf": files.edf(),
    "blocks": b"Run 1\ntime,p\ns,mmHg\n0,1\n1,#2\nRun 2\ntime,p\ns,mmHg\n0,***\n1,4\n",
    "compact": b"time,p\n20240229235959,1\n20240301000001,2\n",
}
INSTRUMENTS = {
    "labchart": (files.labchart() + files.labchart(minute=1)).encode(),
    "biopac": files.BIOPAC.encode(),
    "acq": files.acq(),
    "servo": files.SERVO.encode(),
    "polar": files.POLAR.encode(),
    "vitaldb": b"Time,SNUADC/ART\n0,\n0.002,80\n,81\n,\n0.008,83\n",
    "xml": files.spreadsheet_xml().encode(),
}


def mutant(kind, folder, rng):
    if kind == "wfdb":
        header, samples = files.wfdb()
        written(folder, "r.dat", mutated(samples, rng) if rng.random() < 0.2 else samples)
        return written(folder, "r.hea", mutated(header, rng))
    if kind == "zip":
        return written(folder, "r.xlsx", mutated(xlsx(), rng))
    if kind == "sheet":
        return written(
            folder, "r.xlsx", xlsx(lambda name, data: mutated(data, rng) if "sheet1" in name else data)
        )
    return written(folder, "r.txt", mutated((TEXTS | INSTRUMENTS)[kind], rng))


@pytest.mark.parametrize("kind", [*TEXTS, *INSTRUMENTS, "wfdb", "zip", "sheet"])
def test_a_mutated_file_gives_a_sound_recording_or_an_input_error(tmp_path, kind):
    refused, count = 0, 40 if kind in ("zip", "sheet", *INSTRUMENTS) else 120
    for seed in range(count):
        path = mutant(kind, tmp_path, random.Random(seed))
        try:
            recording = read_recording(path)
        except InputError as error:
            assert path.name in str(error), seed
            refused += 1
            continue
        table = recording.to_dataframe().to_numpy()
        assert recording.names and np.isfinite(recording.t).all() and not np.isinf(table).any(), seed
    assert refused
