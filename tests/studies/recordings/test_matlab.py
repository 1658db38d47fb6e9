"""MATLAB files: workspaces as people save them, and the exports of LabChart and AcqKnowledge."""

import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from heartlung.equations import InputError
from heartlung.studies import read_recording
from heartlung.studies.recordings import limits

T = np.arange(5) / 100
P = np.array([10.0, 11, 12, 13, 14])
Q = np.array([1.0, 2, 3, 2, 1])
BOTH = np.column_stack([P, Q])


def cells(*texts):
    return np.array(texts, dtype=object)


@pytest.fixture
def load(tmp_path):
    def load(variables, saving=None, **options):
        savemat(tmp_path / "a.mat", variables, **(saving or {"do_compression": True}))
        return read_recording(tmp_path / "a.mat", **options)

    return load


LAYOUTS = {
    "vectors": {"time": T, "p": P[:, None], "q": Q.astype("i2"), "p_units": "kPa"},
    "times in ms": {"t_ms": 1000 * T, "p_kPa": P, "q": Q},
    "dates": {"time": 739_312.5 + T / 86400, "p_kPa": P, "q": Q},
    "a rate": {"Fs": 100, "p_kPa": P, "q": Q},
    "an interval": {"dt": 0.01, "p_kPa": P, "q": Q},
    "a struct": {"rec": {"t": T, "p_kPa": P, "q": Q}},
    "a rate outside the struct": {"fs": 100, "rec": {"p_kPa": P, "q": Q}},
    "a struct for each": {"p": {"values": P, "interval": 0.01, "units": "kPa"}, "q": {"t": T, "data": Q}},
    "an array of structs": {
        "ch": np.array(
            [("p", P, 100, "kPa"), ("q", Q, 100, "")], [(n, "O") for n in ("name", "data", "fs", "unit")]
        )
    },
    "columns": {"t": T, "data": BOTH, "labels": cells("p", "q"), "units": cells("kPa", "")},
    "rows": {"data": np.vstack([T, P, Q]), "names": ["time", "p (kPa)", "q"]},
    "AcqKnowledge": {"data": BOTH, "labels": ["p", "q"], "units": ["kPa", "V"], "isi": 10, "isi_units": "ms"},
    "LabChart's matrices": {
        "data_block1": 2 * BOTH.T - 1,
        "scale_block1": [[0.5, 1], [0.5, 1]],
        "ticktimes_block1": 1.7e9 + T,
        "titles_block1": ["p", "q"],
        "units_block1": ["kPa", "V"],
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_workspace_gives_its_signals(load, layout):
    recording = load(LAYOUTS[layout])
    assert_allclose([recording.t, recording.samples("p", "Pa")[1], recording["q"]], [T, 1000 * P, Q])
    assert len(recording.names) == 2


@pytest.mark.parametrize("saving", [{"format": "4"}, {"format": "5"}])
def test_older_versions(load, saving):
    assert_allclose(load({"t": T, "p": P}, saving).samples("p"), [T, P])


def test_signals_keep_their_own_clocks_and_the_rest_is_noted(load):
    recording = load(
        {"fs": 100, "p": P, "q": Q[:2], "fs_q": 100, "v": Q[:3], "t_v": [0, 1, 2], "peaks": [1, 3], "age": 30}
    )
    assert_allclose(recording.samples("v"), [[0, 1, 2], Q[:3]])
    assert_allclose(recording["q"], [1, 2, 2, np.nan, np.nan])
    assert recording.names == ["p", "q", "v"] and recording.notes[-1].endswith("left out: peaks, age.")


def test_the_keywords_settle_a_bare_matrix(load):
    variables = {"x": np.column_stack([T, P])}
    with pytest.raises(InputError, match="no vector is clearly the time of x 1, x 2"):
        load(variables)
    assert_allclose(load(variables, time=1).samples("x 2"), [T, P])
    assert_allclose(load(variables, rate=50, units={"x 2": "kPa"}).samples("x 2", "Pa"), [2 * T, 1000 * P])


def test_labcharts_vector(load):
    variables = {
        "data": np.array([*P, 2, 4, 6, 20, 21], dtype="i2"),
        "datastart": [[1, 9], [6, -1]],
        "dataend": [[5, 10], [8, -1]],
        "scaleoffset": [[0, 0], [2, 0]],
        "scaleunits": [[1, 1], [0.5, 1]],
        "samplerate": [[100, 100], [50, 0]],
        "titles": ["p", "flow"],
        "unittext": ["L/s", "kPa"],
        "unittextmap": [[2, 2], [1, -1]],
        "blocktimes": [739_312.5, 739_312.5 + 1 / 1440],
        "tickrate": [100, 100],
        "com": [[-1, 2, 1, 1, 1]],
        "comtext": "cuff",
    }
    recording = load(variables)
    assert_allclose(recording.samples("p", "kPa"), [[*T, 60, 60.01], [*P, 20, 21]])
    assert_allclose(recording.samples("flow", "L/s"), [[0, 0.02, 0.04], [2, 3, 4]])
    assert recording.labels["comment"].tolist() == [*[""] * 6, "cuff"]
    with pytest.raises(InputError, match="incomplete"):
        load(variables | {"data": P})


def test_what_cannot_be_read_is_refused_by_its_cause(load, read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"version 7\.3.*'-v7'"):
        read(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(384) + b"\x89HDF")
    with pytest.raises(InputError, match="no vectors or matrices of numbers, only name"):
        load({"name": "A"})
    load(LAYOUTS["vectors"])
    whole = (tmp_path / "a.mat").read_bytes()
    with pytest.raises(InputError, match="damaged or cut short"):
        read(whole[:-20])
    load({"t": T, "p": P}, {"format": "5"})
    numbers = struct.pack("<II", 9, 40)
    with pytest.raises(InputError, match="element of type 0"):
        read((tmp_path / "a.mat").read_bytes().replace(numbers, struct.pack("<II", 0, 40)))
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1000)
    packed = zlib.compress(bytes(2000))
    with pytest.raises(InputError, match="unpacks to 2,000 bytes"):
        read(whole[:128] + struct.pack("<II", 15, len(packed)) + packed)
