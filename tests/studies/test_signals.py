"""Signal measures against closed forms, on arrays, recordings and results."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.ndimage import gaussian_filter1d

from heartlung.compiler import build
from heartlung.equations import Component, Eq, InputError, Variable, der, when
from heartlung.studies import Recording, beats, breaths, per_cycle, settling_time, spectrum
from heartlung.studies.signals.smoothing import smoothed

T = np.arange(10_000) / 500


class Kicked(Component):
    """Every 0.7 s the pressure jumps by 40 mmHg, then decays with a time constant of 1 s."""

    p = Variable(start=40 / (1 - math.exp(-0.7)))
    phase = Variable(start=0)

    def equations(self):
        yield Eq(der(self.p), -self.p)
        yield Eq(der(self.phase), 1 / 0.7)
        yield when(self.phase > 1, {self.p: self.p + 40, self.phase: 0}, name="beat")


@pytest.fixture(scope="module")
def kicked():
    return build(Kicked()).simulate(10, dt=0.013, rtol=1e-9, atol=1e-9)


def pulse(t, feet):
    """80 mmHg at each foot, 120 after 0.1 s, and a large dicrotic wave."""
    since = t - feet[np.searchsorted(feet, t, "right") - 1]
    return np.interp(since, [0, 0.1, 0.28, 0.36, 0.5, 2], [80, 120, 92, 102, 84, 80])


@pytest.mark.parametrize("cycles", ["beat", "phase"])
def test_cycles_of_a_result_are_exact_at_its_events(kicked, cycles):
    table = per_cycle(kicked, "p", cycles, start=0.5)
    top = 40 / (1 - math.exp(-0.7))
    assert_allclose(table["start"], 0.7 * np.arange(1, 14), atol=1e-6)
    assert_allclose(table[["max", "min"]], [[top, top - 40]] * 13, rtol=1e-6)
    assert_allclose(table["mean"], 40 / 0.7, rtol=1e-4)


def test_a_result_and_a_recording_of_it_are_measured_alike(kicked):
    recording = Recording(kicked.t, {"p": kicked["p"]})
    assert beats(kicked, "p").equals(beats(recording, "p"))
    assert beats(kicked, "p")["rate"].mean() == approx(60 / 0.7, rel=2e-3)
    with pytest.raises(InputError, match="Did you mean 'beat'"):
        per_cycle(kicked, "p", "beet")


def test_cycles_are_cut_between_samples_and_gaps_are_not_hidden():
    t = np.arange(11.0)
    table = per_cycle((t, np.where(t == 9, np.nan, 2 * t)), cycles=[-1, 0.5, 3.25, 8, 10, 12])
    assert_allclose(table[["mean", "min", "max", "t_max"]][:2], [[3.75, 1, 6.5, 3.25], [11.25, 6.5, 16, 8]])
    assert len(table) == 3 and np.isnan(table["mean"][2])
    assert_allclose(per_cycle((t, t), cycles=2.5)["integral"], 2.5 * np.array([1.25, 3.75, 6.25, 8.75]))


@pytest.mark.parametrize("wrap", [np.inf, 1])
def test_a_phase_marks_cycles_between_samples(wrap):
    recording = Recording(T, {"phase": (0.3 + T / 0.777) % wrap})
    assert_allclose(per_cycle(recording, "phase", "phase")["start"], 0.777 * (0.7 + np.arange(25)))


def test_a_phase_that_overshoots_before_its_reset_begins_one_cycle():
    recording = Recording([0, 1, 1, 2, 2, 2.5], {"phase": [0, 1 + 1e-7, 0, 1 - 1e-7, 0, 0.5]})
    assert per_cycle(recording, "phase", "phase")["end"].tolist() == [1, 2]


@pytest.mark.parametrize("noise", [0, 1])
def test_irregular_beats_are_found_and_dicrotic_waves_are_not(noise):
    rng = np.random.default_rng(1)
    feet = np.round(np.cumsum([-0.6, *rng.uniform(0.65, 1.0, 30)]), 2)
    table = beats((T, pulse(T, feet) + noise * rng.normal(size=len(T))))
    assert_allclose(table["start"], feet[(feet > 0) & (feet < 19.9)][:-1], atol=0.05 * noise + 0.003)
    assert_allclose(table["systolic"], 120, atol=3 * noise + 1e-9)
    assert table["typical"].all()


def test_artefacts_and_gaps_are_not_typical_and_a_flat_line_has_no_beats():
    values = pulse(T, np.arange(-0.5, 21))
    values[(T > 5.85) & (T < 6.2)] = 280
    values[(T > 12) & (T < 12.1)] = np.nan
    table = beats((T, values))
    assert_allclose(table["start"][~table["typical"]], [5.5, 5.8, 11.5], atol=0.05)
    assert len(table.query("typical")) == 17
    assert beats((T, np.full(len(T), 80.0))).empty


def test_fast_beats_need_a_shorter_shortest():
    assert beats((T / 10, pulse(T, np.arange(-0.5, 21))), shortest=0.05)["rate"].to_numpy() == approx(
        600, rel=0.01
    )


@pytest.mark.parametrize(("name", "unit"), [("flow", "L/min"), ("volume", "mL")])
def test_breaths_from_flow_or_volume(name, unit):
    # 0.5 L, in for 1 s and out for 2 s.
    since = (T - 1.5) % 3
    angle, speed = np.interp(since, [0, 1, 3], [0, np.pi, 2 * np.pi]), np.where(since < 1, np.pi, np.pi / 2)
    signals = {"flow": 15 * speed * np.sin(angle), "volume": 2500 - 250 * np.cos(angle)}
    table = breaths(Recording(T, signals, {name: unit}), name)
    assert_allclose(table["start"], 1.5 + 3 * np.arange(6), atol=0.003)
    assert_allclose(table[["TI", "TE", "VT", "VE", "rate"]], [[1, 2, 0.5, 10, 20]] * 6, rtol=3e-3)


def test_noise_in_a_pause_is_not_a_breath():
    flow = np.where(T % 4 > 2, np.sin(np.pi * T), 0) + np.random.default_rng(0).normal(0, 0.02, len(T))
    assert_allclose(breaths((T, flow), kind="flow")["start"], [2, 6, 10, 14], atol=0.06)
    assert breaths((T, 0 * T), kind="flow").empty and breaths((T, 0 * T), kind="volume").empty


def test_a_spectrum_gives_each_sinusoid():
    t = np.arange(10_001) / 500
    values = 90 + 3 * np.cos(2 * np.pi * 1.2 * t + 0.5) + 0.4 * np.sin(2 * np.pi * 0.25 * t)
    found = spectrum((t, values), end=20)
    assert [found.at(0), found.at(1.2), found.at(0.25), found.at(2)] == approx([0, 3, 0.4, 0], abs=1e-9)
    assert [found.peak(), found.peak(0.1, 1.2), found.phase[24]] == approx([1.2, 0.25, 0.5])
    assert spectrum((t, values), end=19.6, taper="flattop").amplitude.max() == approx(3, rel=2e-3)
    kept = np.random.default_rng(0).random(len(t)) > 0.3
    assert spectrum((t[kept], values[kept]), end=20).at(1.2) == approx(3, rel=2e-3)


def test_settling_of_an_exponential():
    values = 5 + 2 * (1 - np.exp(-np.maximum(T - 2, 0) / 1.5))
    assert settling_time((T, values), start=2) == approx(1.5 * math.log(20), abs=0.003)
    assert settling_time((T, -values), start=2, band=0.02) == approx(1.5 * math.log(50), abs=0.003)
    rippled = (T, values + 0.3 * np.sin(20 * np.pi * T))
    assert settling_time(rippled, start=2, smooth=0.2) == approx(1.5 * math.log(20), abs=0.05)
    assert settling_time((T, values), start=2, end=4, final=7) == math.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: beats((T, T[1:])), "one value for each time"),
        (lambda: beats((T[::-1], T)), "go back"),
        (lambda: beats((T, T), start=30), "runs from 0 to 19.998"),
        (lambda: beats((T[::500], T[::500])), "too seldom"),
        (lambda: beats(T), "a pair"),
        (lambda: breaths((T, T)), "kind='flow'"),
        (lambda: per_cycle((T, T), cycles=[3, 1]), "rising times"),
        (lambda: per_cycle((T, T), cycles=0), "period must be positive"),
        (lambda: spectrum((T, T)).at(300), "runs from 0 to 250"),
        (lambda: spectrum((T, T * np.nan)), "fewer than two samples"),
        (lambda: settling_time((T, 0 * T)), "ends where it began"),
    ],
)
def test_bad_requests_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_finely_sampled_signal_is_measured_as_any_other():
    # A direct sum would take 1e11 operations to smooth this, deaf to Ctrl-C.
    times = np.arange(1_500_000) / 300_000
    wave = 80 - 20 * np.cos(2 * np.pi * (times - 0.3))
    for table in (beats((times, wave)), breaths((times, wave), kind="volume")):
        assert table["start"].tolist() == approx([0.3, 1.3, 2.3, 3.3], abs=1e-4)
    assert beats((times[:100_000], np.full(100_000, 80.0))).empty
    noise = np.random.default_rng(0).normal(size=1000)
    assert smoothed(noise, 40) == approx(gaussian_filter1d(noise, 40, mode="nearest"), abs=1e-12)


def test_times_in_bursts_are_refused_before_they_are_evened_out():
    with pytest.raises(InputError, match="too unevenly"):
        beats(([0, 1e-7, 2e-7, 3e-7, 9], [0, 1, 0, 1, 0]))


def plethysmogram(onsets, sizes=1, delay=0.3, wave=0.0):
    """A bell for each beat, and another, `wave` times as tall, `delay` later."""
    since = T[:, None] - onsets - 0.15
    bells = np.exp(-0.5 * (since / 0.06) ** 2) + wave * np.exp(-0.5 * ((since - delay) / 0.07) ** 2)
    return (sizes * bells).sum(axis=1) + np.random.default_rng(0).normal(0, 0.005, len(T))


def assert_beats_are(table, onsets):
    assert_allclose(table["t_peak"], onsets[(onsets > 0) & (onsets < 19.9)][:-1] + 0.15, atol=0.08)


@pytest.mark.parametrize("first", [0.3, -0.2])
@pytest.mark.parametrize(
    ("period", "delay", "wave"),
    [(0.6, 0.3, 0.45), (0.8, 0.28, 0.7), (1, 0.38, 0.6), (1, 0.5, 0.5), (1.3, 0.32, 0.8)],
)
def test_a_strong_dicrotic_wave_is_not_a_beat(first, period, delay, wave):
    onsets = np.arange(first, 21, period)
    assert_beats_are(beats((T, plethysmogram(onsets, delay=delay, wave=wave))), onsets)


@pytest.mark.parametrize(
    ("intervals", "sizes"),
    [
        pytest.param([0.3], [1], id="200 a minute"),
        pytest.param([0.4], [1, 0.65], id="alternans"),
        pytest.param([0.4, 0.9], [1, 0.55], id="early bigeminy"),
        pytest.param([0.5, 1.1], [1, 0.5], id="bigeminy"),
        pytest.param([0.8] * 5 + [0.33, 1.27], [1] * 6 + [0.6], id="premature beats"),
        pytest.param(
            RR := np.random.default_rng(2).uniform(0.3, 0.9, 50), np.roll(RR, 1) / 2 + 0.5, id="fibrillation"
        ),
    ],
)
def test_quick_and_weak_beats_are_not_dicrotic_waves(intervals, sizes):
    onsets = 0.17 + np.cumsum([0, *np.resize(intervals, 80)])
    assert_beats_are(beats((T, plethysmogram(onsets, np.resize(sizes, 81)))), onsets)


@pytest.mark.parametrize("ceiling", [112, 100, 93])
def test_a_clipped_trace_keeps_its_beats_and_says_so(ceiling):
    feet = np.arange(-0.5, 21)
    values = pulse(T, feet) + 7 * np.sin(T)
    assert not beats((T, values))["clipped"].any() and not beats((T, pulse(T, feet).round()))["clipped"].any()
    table = beats((T, np.minimum(values, ceiling)))
    assert_allclose(table["start"], feet[1:20], atol=0.01)
    assert table["clipped"].all()


def test_a_few_clipped_beats_are_not_typical():
    values = pulse(T, np.arange(-0.5, 21))
    table = beats((T, np.minimum(values + 15 * ((T > 4.5) & (T < 7.5)) * (values - 80) / 20, 128)))
    assert (
        table["start"][table["clipped"]].tolist()
        == table["start"][~table["typical"]].tolist()
        == [4.5, 5.5, 6.5]
    )


def test_a_slow_channel_among_fast_ones_has_no_gaps_but_its_own():
    values = np.where(
        (np.arange(len(T)) % 5 == 0) & (abs(T - 12) > 0.1), pulse(T, np.arange(-0.5, 21)), np.nan
    )
    table = beats(Recording(T, {"p": values}), "p")
    assert table["mean"].isna().equals(~table["typical"])
    assert table["start"][~table["typical"]].tolist() == approx([11.5])
