"""Running everything that a study's targets need, and judging each target."""

import os
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from ..output import checked_folder
from .outcome import Outcome, Section
from .running import perform
from .saving import FILES, FOLDERS
from .study import Study
from .targets import Target
from .workers import Listener


@dataclass(frozen=True)
class Verdict:
    """`status` is "ok", "OFF", "MISSING" (nothing computed it) or "skipped" (for want of the file `needs`)."""

    target: Target
    value: float | None
    status: str
    needs: str = ""

    @property
    def fails(self) -> bool:
        return self.status in ("OFF", "MISSING")


def validate(
    study: Study, recordings: Path | None = None, out: Path | None = None, progress: Listener | None = None
) -> tuple[Outcome, list[Verdict]]:
    """Runs what the targets need, and judges each. The protocols' files are sought anywhere under `recordings`."""
    files = (
        _files_under(recordings) if recordings and any(each.recordings for each in study.protocols) else {}
    )
    sections = [Section(each) for each in study.usual_protocols]
    absent: dict[str, str] = {}
    for protocol in study.protocols:
        for file, patterns in protocol.recordings.items():
            if file in files:
                sections.append(Section(protocol, files[file]))
            else:
                absent |= {
                    key: file for key in study.targets if any(fnmatchcase(key, each) for each in patterns)
                }
    outcome = Outcome(study, {}, "", sections)
    if sections:
        perform(outcome, out and checked_folder(out, FILES, FOLDERS), progress)
    summary = outcome.summary
    return outcome, [
        _verdict(target, summary.get(key), absent.get(key, "")) for key, target in study.targets.items()
    ]


def _verdict(target: Target, value: float | None, needs: str) -> Verdict:
    if value is None:
        return Verdict(target, None, "skipped" if needs else "MISSING", needs)
    return Verdict(target, value, "ok" if target.is_met_by(value) else "OFF")


def _files_under(folder: Path) -> dict[str, Path]:
    return {
        name: Path(parent, name)
        for parent, _, names in sorted(os.walk(folder), reverse=True)
        for name in names
    }
