"""What the protocol `recorded` takes from a user's file. Times here count from the start of the run."""

import re
from pathlib import Path

import numpy as np

from ....equations.conversion import parse_unit
from ....equations.errors import InputError, listing, warn_user
from ....equations.support.arrays import Array
from ...recordings import read_recording
from ...recordings.headings import key
from ...signals import beats
from .rhythm import ANALYSED_FROM, END, Rhythm, of_beats, of_rates, steady

_G = 980.665
#: The first seconds of a recording are left out, as the sensor is still being handled.
_LEAD_IN = 10.0
#: Gravity's direction is the mean acceleration over as much of this as there is.
_LEVELLING = 180.0
_USUAL_RATE = 105.0
_RATES = 25, 250
_LONGEST_GAP_IN_RATE = 10.0
_UNIT_ENDING = r"(?:c?m/?s2|m?g)?"
_VERTICAL = r"(?:a|acc[a-z]*)?vert(?:ical)?(?:acc[a-z]*)?" + _UNIT_ENDING
_AXIS = r"(?:(?:a|(?:raw|total)?acc[a-z]*)?{0}|{0}(?:acc[a-z]*|axis))" + _UNIT_ENDING
_PRESSURE = (
    r"(?:[ai]?bp|art|(?:arterial|blood|arterialblood|brachial|finger|measured)(?:pressure|bp))(?:mmhg|kpa)?"
)


class Measured:
    """The `acceleration` is upward, without gravity, in cm/s^2. `pulses` are the starts and lengths of those of the
    `pressure`, if there is one. `notes` say what was taken from the file."""

    def __init__(self, path: Path, start: float | None, rate: float | None, longest_gap: float) -> None:
        """A `rate` overrides whatever the file says of the heart's `rhythm`."""
        self._name, self._recording, self._longest_gap = path.name, read_recording(path), longest_gap
        first = float(self._recording.t[0])
        self._start = start if start is not None else _LEAD_IN + (first if first > _LEAD_IN else 0)
        self.notes = [f"It uses {path.name} from {self._start:.9g} to {self._start + END:.9g} s."]
        self.acceleration = self._acceleration()
        self.rhythm = steady(rate) if rate else self._rhythm()
        self.pressure = self._pressure()
        self.pulses = self.pressure and self._pulses(self.pressure)

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self._name}: {reason}.")

    def _when(self, t: float) -> str:
        return f"{round(t + self._start, 3):.13g}"

    def _span(self, first: float, last: float) -> str:
        return f"{self._when(first)} to {self._when(last)} s"

    def _named(self, pattern: str) -> str | None:
        named = [name for name in self._recording.names if re.fullmatch(pattern, key(name))]
        found = [name for name in named if len(self._samples(name)[0])]
        if len(found) > 1:
            raise self._refusal(
                f"{listing(found)} seem to be the same quantity. Remove or rename all but one"
            )
        return found[0] if found else None

    def _factor(self, name: str, unit: str) -> float | None:
        """From a channel's unit to the one given; None if it has none, or one of another kind."""
        try:
            return parse_unit(self._recording.unit(name)).factor_to(parse_unit(unit))
        except InputError:
            return None

    def _samples(self, name: str) -> tuple[Array, Array]:
        times, values = self._recording.samples(name)
        return times - self._start, values

    def _covering(
        self, name: str, times: Array, longest_gap: float, begin: float = 0, slack: float = 0.011
    ) -> slice:
        """The samples that span the run from `begin`, having checked that they do."""
        if not len(times) or times[0] > begin + slack or times[-1] < END - slack:
            has = f"runs from {self._span(times[0], times[-1])}" if len(times) else "has no values"
            raise self._refusal(
                f"the recording is too short: {name} {has}, and the protocol needs {self._span(begin, END)}. "
                "--set recording_start=S moves that stretch"
            )
        first = max(int(np.searchsorted(times, begin, "right")) - 1, 0)
        span = slice(first, int(np.searchsorted(times, END)) + 1)
        for at in np.flatnonzero(np.diff(used := times[span]) > longest_gap + 1e-9):
            raise self._refusal(
                f"{name} has a gap of {used[at + 1] - used[at]:.3g} s, from {self._span(used[at], used[at + 1])}. "
                f"The longest that is bridged is {longest_gap:g} s"
            )
        return span

    def _in_cm_s2(self, name: str) -> tuple[Array, Array]:
        # In an accelerometer's file g is gravity, not grams.
        ending = re.search(r"[_ .](m?g)$", name, re.IGNORECASE)
        unit = self._recording.unit(name) or (ending[1].lower() if ending else "")
        if not (factor := {"g": _G, "mg": _G / 1000}.get(unit) or self._factor(name, "cm/s^2")):
            fault = f"is in {unit}, which is not a unit of acceleration" if unit else "is in an unknown unit"
            raise self._refusal(
                f"{name} {fault}. Put m/s^2, cm/s^2, g or mg in its heading, as in 'ax (m/s^2)'"
            )
        times, values = self._samples(name)
        self._covering(name, times, self._longest_gap)
        return times, factor * values

    def _acceleration(self) -> tuple[Array, Array]:
        axes = [name for axis in "xyz" if (name := self._named(_AXIS.format(axis)))]
        measured = [name for name in self._recording.names if self._factor(name, "cm/s^2")]
        if vertical := self._named(_VERTICAL):
            times, values = self._vertical(vertical)
        elif len(axes) == 3 or len(measured) == 3:
            times, values = self._levelled(axes if len(axes) == 3 else measured)
        else:
            raise self._refusal(
                "it needs a column 'vertical', or the three axes 'ax', 'ay' and 'az' of an accelerometer, and it "
                f"has {listing(self._recording.names)}"
            )
        span = self._covering("the acceleration", times, self._longest_gap)
        times, values = times[span], values[span]
        if (size := float(np.sqrt(np.mean(values**2)))) > 3 * _G:
            raise self._refusal(
                f"the acceleration is typically {size / _G:.3g} g, which no gait makes. Check its unit"
            )
        if size < 0.02 * _G:
            warn_user(f"The acceleration is only {size / _G:.2g} g, too little for walking. Check its unit.")
        return times, values

    def _vertical(self, name: str) -> tuple[Array, Array]:
        times, values = self._in_cm_s2(name)
        mean = float(values[(times >= 0) & (times <= END)].mean())
        if abs(mean) > 0.2 * _G:
            raise self._refusal(
                f"{name} has a mean of {mean / 100:.3g} m/s^2 from {self._span(0, END)}, so it "
                "includes gravity or is in another unit. Give it without gravity, or give the three raw axes"
            )
        self.notes.append(f"The upward acceleration is its column {name}.")
        return times, values

    def _levelled(self, names: list[str]) -> tuple[Array, Array]:
        """The part of three axes that lies along their mean, less that mean."""
        channels = [self._in_cm_s2(name) for name in names]
        times = channels[0][0]
        axes = np.column_stack([np.interp(times, *channel) for channel in channels])
        mean = axes[(times >= 0) & (times <= _LEVELLING)].mean(axis=0)
        if not 0.8 * _G < (gravity := float(np.linalg.norm(mean))) < 1.2 * _G:
            raise self._refusal(
                f"the mean of {listing(names)} from {self._when(0)} s on is {gravity / 100:.3g} m/s^2, not gravity's "
                "9.8, so it does not show which way is up. Give the raw axes, with gravity, and check their unit"
            )
        self.notes.append(
            f"The upward acceleration is the part of {listing(names)} along their mean, less gravity."
        )
        return times, axes @ mean / gravity - gravity

    def _rhythm(self) -> Rhythm:
        if name := self._named(r"(?:beat|r|rpeak|rwave)times?(?:m?s)?"):
            scale = self._factor(name, "s") or (0.001 if key(name).endswith("ms") else 1)
            return self._of_beats(name, np.unique(self._samples(name)[1]) * scale - self._start)
        if name := self._named(r"beats?|rpeaks?|rwaves?|qrs"):
            times, marks = self._recording.samples(name, gaps=True)
            # A flag that is raised at each beat, or a count of them.
            rises = np.diff(np.nan_to_num(marks), prepend=np.inf) > 0
            return self._of_beats(name, times[rises] - self._start)
        if name := self._named(r"(?:hr|heartrate)(?:bpm)?"):
            times, rates = self._samples(name)
            span = self._covering(name, times, _LONGEST_GAP_IN_RATE, slack=_LONGEST_GAP_IN_RATE / 2)
            times, rates = times[span], rates[span] * (self._factor(name, "1/min") or 1)
            self._check_rates(name, times, rates)
            self.notes.append(f"The heart is paced at the measured rate, {name}.")
            return of_rates(times, rates)
        self.notes.append(
            f"It has no heart rate or beat times, so the heart is paced at {_USUAL_RATE:g} a minute."
        )
        return steady(_USUAL_RATE)

    def _of_beats(self, name: str, times: Array) -> Rhythm:
        longest = 60 / _RATES[0]
        times = times[self._covering(name, times, longest, slack=longest)]
        self._check_rates(name, times, 60 / np.diff(times))
        while times[0] > 0:
            times = np.r_[2 * times[0] - times[1], times]
        self.notes.append(f"The ventricles are activated at the measured beats, {name}.")
        return of_beats(times)

    def _check_rates(self, name: str, times: Array, rates: Array) -> None:
        for at in np.flatnonzero((rates < _RATES[0] - 1e-6) | (rates > _RATES[1])):
            raise self._refusal(
                f"{name} gives a heart rate of {rates[at]:.4g} a minute at {self._when(times[at])} s, and it must be "
                f"from {_RATES[0]} to {_RATES[1]}"
            )

    def _pressure(self) -> tuple[Array, Array] | None:
        """The measured pressure, if any, in whatever unit it has: only its shape is used."""
        name = self._named(_PRESSURE) or self._named(r"p(?:ressure)?(?:mmhg)?")
        # A phone's "pressure" is that of the air.
        if not name or self._recording.unit(name) in ("hPa", "mbar"):
            return None
        times, values = self._samples(name)
        span = self._covering(name, times, self._longest_gap, ANALYSED_FROM)
        self.notes.append(f"The model is scored against the measured pressure, {name}.")
        return times[span], values[span]

    def _pulses(self, pressure: tuple[Array, Array]) -> tuple[Array, Array]:
        """The start and length of each pulse, from the pressure itself, which lags the heart by an unknown time.

        Each begins just before its foot.
        """
        found = beats(pressure)
        if len(found) < (END - ANALYSED_FROM) * _RATES[0] / 60:
            raise self._refusal(
                f"the measured pressure has only {len(found)} beats from {self._span(ANALYSED_FROM, END)}. "
                "It must be a continuous arterial wave"
            )
        return (found.start - 0.1 * found.period).to_numpy(), found.period.to_numpy()
