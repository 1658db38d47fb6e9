import numpy as np
import pandas as pd
import pytest
from third_party import third_party

from heartlung.equations import InputError
from heartlung.studies.published.walking.measured import Measured

T = np.arange(5100) / 50
UPWARD = 4 * np.sin(4 * np.pi * T)
AXES = np.outer(9.81 + UPWARD, [0.6, 0, -0.8]) + np.outer(np.cos(2 * np.pi * T), [0, 1, 0])
VERTICAL = {"vertical (m/s^2)": UPWARD}
BEATS = np.round(np.arange(0.1, 102, 0.6), 2)


def axes(heading, scale=1.0):
    return {heading.format(name): scale * values for name, values in zip("xyz", AXES.T, strict=True)}


@pytest.fixture
def read(tmp_path):
    def read(columns, rows=slice(None), start=None, rate=None, times=T):
        table = pd.DataFrame({"time (s)": times} | {name: pd.Series(each) for name, each in columns.items()})
        table[rows].to_csv(tmp_path / "walk.csv", index=False)
        return Measured(tmp_path / "walk.csv", start, rate, 0.25)

    return read


@pytest.mark.parametrize(
    "columns",
    [
        VERTICAL,
        {"vertical_cm_s2": 100 * UPWARD},
        axes("a{}_m_s2"),
        axes("Acceleration {} (m/s^2)"),
        axes("acc_{}_g", 1 / 9.80665),
        axes("{} [mg]", 1000 / 9.80665),
        axes("sensor {} channel (m/s^2)"),
    ],
)
def test_the_upward_acceleration_is_found_whatever_its_name_and_unit(read, columns):
    times, values = read(columns).acceleration
    assert times[[0, -1]] == pytest.approx([0, 90])
    assert values == pytest.approx(400 * np.sin(4 * np.pi * times), abs=0.5)


def test_the_raw_axes_of_a_real_walk_give_its_published_vertical(tmp_path):
    table = pd.read_csv(third_party("recordings/walking/chest_acceleration_walker1.csv"))
    table.drop(columns="vertical_m_s2").to_csv(tmp_path / "raw.csv", index=False)
    values = Measured(tmp_path / "raw.csv", None, None, 0.25).acceleration[1]
    assert values == pytest.approx(100 * table["vertical_m_s2"][1000:10_001].to_numpy(), abs=0.2)


def test_a_clock_that_starts_late_is_counted_from_its_first_sample(read):
    assert "from 5010 to 5100 s" in read(VERTICAL, times=T + 5000).notes[0]


@pytest.mark.parametrize(
    "heart",
    [
        {"beat": np.isin(np.round(T, 2), BEATS).astype(int)},
        {"beats": np.searchsorted(BEATS, T + 1e-9)},
        {"R peak": np.where(np.isin(np.round(T, 2), BEATS), 1, np.nan)},
        {"beat_time (s)": BEATS},
        {"beat_time_ms": 1000 * BEATS},
    ],
)
def test_beat_times_are_read_as_flags_counts_or_times(read, heart):
    rhythm = read(VERTICAL | heart).rhythm
    assert rhythm.activations[:3] == pytest.approx([-0.3, 0.3, 0.9])
    assert (rhythm.settling_rate, rhythm.phase) == pytest.approx((100, 0.818))


def test_a_measured_rate_is_used_unless_one_is_set(read):
    columns = VERTICAL | {"Heart rate (bpm)": np.where(T % 1 == 0, 120, np.nan)}
    for rate, period in ((None, 0.5), (60, 1)):
        assert np.diff(read(columns, rate=rate).rhythm.activations) == pytest.approx(period)
    assert read(VERTICAL).rhythm.rate == read(VERTICAL | {"HR": np.nan * T}).rhythm.rate == 105


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (VERTICAL, {"rows": T <= 60}, "too short.* runs from 0 to 60 s, and the protocol needs 10 to 100 s"),
        (VERTICAL, {"start": 20}, "too short.* needs 20 to 110 s"),
        (VERTICAL, {"rows": (T <= 40) | (T >= 43)}, "gap of 3 s, from 40 to 43 s"),
        (
            {"vertical (g)": np.where((T > 50) & (T < 51), np.nan, UPWARD / 10)},
            {},
            "gap of 1 s, from 50 to 51 s",
        ),
        ({"vertical": UPWARD}, {}, "vertical is in an unknown unit"),
        (axes("a{} [counts]"), {}, "ax is in counts, which is not a unit of acceleration"),
        (axes("a{} (g)"), {}, "is 96.2 m/s.2, not gravity's"),
        ({"vertical (m/s^2)": UPWARD + 9.81}, {}, "includes gravity"),
        ({"vertical (m/s^2)": 100 * UPWARD}, {}, "which no gait makes"),
        ({"speed": UPWARD}, {}, "needs a column 'vertical'"),
        (VERTICAL | {"HR": np.where(T == 33, 0, 100)}, {}, "rate of 0 a minute at 33 s"),
        (
            VERTICAL | {"beat_time": BEATS[(BEATS < 50) | (BEATS > 55)]},
            {},
            "gap of 5.4 s, from 49.9 to 55.3 s",
        ),
        (VERTICAL | {"ABP (mmHg)": np.full(len(T), 90)}, {}, "only 0 beats from 40 to 100 s"),
    ],
)
def test_a_bad_recording_is_refused_with_the_reason_and_the_time(read, columns, options, message):
    with pytest.raises(InputError, match=message):
        read(columns, **options)
