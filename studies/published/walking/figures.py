"""The paper's figures, redrawn."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ....equations.support.arrays import Array
from ...frame import Job
from ...recordings import Recording
from ...signals.spectra import Spectrum
from ..layout import figure_legend
from .measures import BINS, WAVE, mixed_lines
from .rhythm import ANALYSED_FROM

_STILL = {"color": "0.65", "label": "standing"}
_LINE_LABELS = {"beat": "SR-HR", "mirror": "2HR-SR", "heart": "HR", "step": "SR", "sum": "HR+SR"}
_PRESSURE = "pressure (mmHg)"
_CHANGES = "heart\nrate", "stroke\nvolume", "cardiac\noutput", "peripheral\nresistance", "peak\nelastance"
_WHERE = "at the lower end of the descending aorta"


def supine(job: Job, signals: Recording) -> None:
    last = signals.between(signals.t[-1] - 3)
    with job.figure("supine", "The last three seconds, lying down.", 1, 3, size=(10, 2.9)) as axes:
        titles = {"p_root": "aortic root", "q_aortic": "aortic valve flow", "p_ra": "right atrium"}
        for panel, (name, title) in zip(axes, titles.items(), strict=True):
            panel.plot(last.t - last.t[0], last[name])
            panel.set(xlabel="time (s)", ylabel=f"{title} ({last.unit(name)})")


def tilt(
    job: Job,
    beats: pd.DataFrame,
    beats_off: pd.DataFrame,
    lying: Mapping[str, float],
    upright: Mapping[str, float],
    changes: Mapping[str, float],
) -> None:
    begins, angle = job.values["t_tilt"], job.values["tilt_angle"]
    caption = (
        f"A tilt to {angle:g} degrees, during the grey band, with the reflexes and without (the paper's Figure 2b). "
        "The coloured bands run from diastolic to systolic pressure."
    )
    with job.figure("tilt", caption, 3, sharex=True, height_ratios=[2, 1, 1], size=(10, 6)) as axes:
        for table, label, colour in ((beats, "reflexes on", "C0"), (beats_off, "reflexes off", "C1")):
            axes[0].fill_between(table.middle, table.dap, table.sap, color=colour, alpha=0.2, linewidth=0)
            for panel, name in zip(axes, ("map", "hr", "sv"), strict=True):
                panel.plot(table.middle, table[name], color=colour, label=label)
        labels = "aortic pressure (mmHg)", "heart rate\n(1/min)", "stroke volume\n(mL)"
        for panel, label in zip(axes, labels, strict=True):
            panel.axvspan(begins, begins + job.values["tilt_duration"], color="0.5", alpha=0.12, linewidth=0)
            panel.set_ylabel(label)
        axes[0].legend(loc="upper right", ncols=2)
        axes[-1].set_xlabel("time (s)")
    caption = (
        "Pressures before and after the tilt, and what changes (Figure 2c and d). The size of these changes hangs on "
        "the wall thickness of the small veins, which the paper prints as 0.00."
    )
    with job.figure("tilt_changes", caption, 1, 2, size=(10, 3.4)) as (left, right):
        names, places = ("map", "sap", "dap", "cvp"), np.arange(4)
        for values, label, offset in ((lying, "supine", -0.2), (upright, "tilted", 0.2)):
            bars = left.bar(places + offset, [values[name] for name in names], 0.4, label=label)
            left.bar_label(bars, fmt="%.0f")
        left.set_xticks(places, ["mean", "systolic", "diastolic", "right atrial"])
        left.set_ylabel(_PRESSURE)
        left.legend()
        right.bar_label(right.bar(_CHANGES, list(changes.values()), 0.6, color="C2"), fmt="%+.0f")
        right.set_ylabel("change on tilting (%)")
        for panel in (left, right):
            panel.axhline(0, color="0.3", linewidth=0.8)
            panel.margins(0.04, 0.12)


def shifts(
    job: Job, standing: Recording, walks: Mapping[float, Recording], begin: float, beat: float
) -> None:
    caption = (
        f"Pressure {_WHERE} over two beats, with a step at a fixed phase of each; below, what the step adds (the "
        "paper's Figure 3). Time counts from the ventricles' activation, and a dotted line marks the peak of each step."
    )
    still = standing.between(begin, begin + 2 * beat)
    options = {"sharex": True, "sharey": "row", "squeeze": False, "height_ratios": [2, 1]}
    with job.figure("shift", caption, 2, len(walks), size=(10, 4.8), **options) as axes:
        for (upper, lower), (shift, signals) in zip(axes.T, walks.items(), strict=True):
            moving = signals.between(begin, begin + 2 * beat)
            t, p, a = moving.t - begin, moving["p_descending"], moving["a_z"]
            upper.plot(t, still["p_descending"][: len(t)], **_STILL)
            upper.plot(t, p, color="C0", label="walking")
            lower.plot(t, p - still["p_descending"][: len(t)], color="C1")
            for peak in t[1:-1][(np.diff(np.sign(np.diff(a))) < 0) & (a[1:-1] > 0.9 * a.max())]:
                upper.axvline(peak, color="0.3", linestyle=":", linewidth=1)
            upper.set_title(f"shift {shift:g}")
            lower.set_xlabel("time (s)")
        axes[0, 0].set_ylabel(_PRESSURE)
        axes[1, 0].set_ylabel("added (mmHg)")
        figure_legend(axes[0, 0])


def walks(
    job: Job,
    standing: Recording,
    walked: Mapping[float, Recording],
    spectra: Mapping[float, Spectrum],
    rate: float,
) -> None:
    caption = (
        f"Pressure {_WHERE} with the heart at {rate:g} a minute, and its spectrum (the paper's Figure 4). Steps drift "
        "through the beat, so the pulse waxes and wanes at the difference of the two rates."
    )
    still = standing.between(ANALYSED_FROM, ANALYSED_FROM + 20)["p_descending"]
    options = {"sharex": "col", "sharey": "col", "squeeze": False}
    with job.figure("walk", caption, len(walked), 2, size=(10, 2.2 * len(walked) + 0.9), **options) as axes:
        for (left, right), (steps, signals) in zip(axes, walked.items(), strict=True):
            moving, lines = signals.between(ANALYSED_FROM, ANALYSED_FROM + 20), spectra[steps]
            left.plot(moving.t, moving["p_descending"], linewidth=1)
            left.axhspan(still.min(), still.max(), alpha=0.25, linewidth=0, **_STILL)
            left.set(ylabel=_PRESSURE, title=f"{steps:g} steps a minute")
            shown = (lines.frequency > 0) & (lines.frequency <= (rate + steps) / 60 + 0.3)
            right.vlines(lines.frequency[shown], 0.001, lines.amplitude[shown], linewidth=1.2)
            for name, per_minute in mixed_lines(rate, steps).items():
                at = per_minute / 60
                style = {"textcoords": "offset points", "ha": "center", "fontsize": 8, "rotation": 90}
                right.annotate(_LINE_LABELS[name], (at, lines.at(at)), (0, 4), **style)
            right.set(yscale="log", ylim=(0.01, 100), ylabel="amplitude (mmHg)", xmargin=0.02)
        axes[0, 0].legend(["walking", "range when standing"], loc="lower right", ncols=2, borderaxespad=0)
        axes[0, 0].margins(y=0.22)
        axes[-1, 0].set_xlabel("time (s)")
        axes[-1, 1].set_xlabel("frequency (Hz)")


def recorded(job: Job, name: str, standing: Recording, walking: Recording) -> None:
    still, moving = (each.between(ANALYSED_FROM, ANALYSED_FROM + 10) for each in (standing, walking))
    caption = f"The measured upward acceleration, and the pressure that the model gives {_WHERE}."
    with job.figure(name, caption, 2, sharex=True, height_ratios=[1, 2], size=(10, 4.2)) as (upper, lower):
        upper.plot(moving.t, moving["a_z"] / 100, color="C1")
        upper.set_ylabel("m/s²")
        lower.plot(still.t, still["p_descending"], **_STILL)
        lower.plot(moving.t, moving["p_descending"], color="C0", label="walking")
        lower.set(xlabel="time (s)", ylabel=_PRESSURE)
        lower.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def binned(job: Job, name: str, bins: Mapping[int, Array], still: Array) -> None:
    caption = (
        "The mean wave of the beats whose step falls in each tenth of the beat, which is shaded; in grey, standing "
        "(the paper's Figure 6). In brackets, how many beats each has."
    )
    with job.figure(name, caption, 2, BINS // 2, sharex=True, sharey=True, size=(10, 4.6)) as axes:
        for number, panel in enumerate(axes.flat):
            panel.axvspan(number / BINS, (number + 1) / BINS, color="C1", alpha=0.15, linewidth=0)
            panel.plot(WAVE, still, **_STILL)
            if number in bins:
                panel.plot(WAVE, bins[number].mean(axis=0), color="C0")
            count = len(bins.get(number, ()))
            panel.set_title(
                f"{100 * number // BINS} to {100 * (number + 1) // BINS} % ({count})", fontsize=10
            )
        axes[0, 0].figure.supxlabel("beats from activation", fontsize=10)
        axes[0, 0].figure.supylabel(_PRESSURE, fontsize=10)


def distributions(job: Job, name: str, pools: Mapping[str, Array], scores: Mapping[str, float]) -> None:
    caption = (
        "The distribution of pressure, with each pulse scaled from 0 to 1 (the paper's Figure 8). The K-S statistic is "
        f"the largest gap between two curves: {scores['ks']:.3f} between the two models."
    )
    if "measured" in pools:
        caption += (
            f" Against the measured pressure it is {scores['ks_inertia']:.3f} with inertia, and "
            f"{scores['ks_no_inertia']:.3f} without."
        )
    shares = np.linspace(0, 1, 201)
    with job.figure(name, caption, size=(6, 3.6)) as axes:
        for (label, pool), colour in zip(pools.items(), ("C0", "0.65", "C1"), strict=False):
            axes.plot(np.quantile(pool, shares), shares, color=colour, label=label)
        axes.set(xlabel="scaled pressure", ylabel="share of samples below")
        axes.legend()
