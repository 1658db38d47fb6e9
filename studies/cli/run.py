"""`heartlung run`."""

from argparse import Namespace
from collections import Counter

from ...equations import InputError
from ..frame import Study, load_study, run_study
from ..frame.outcome import Outcome
from ..frame.targets import KINDS
from ..progress import progress_shown
from ..terminal import print_table, printable
from .simulate import read_assignment

_MOST_ROWS = 24


def run(options: Namespace) -> None:
    study = load_study(options.study)
    if options.list:
        _describe(study)
        return
    if not options.out:
        raise InputError("Name a folder for the results with --out DIR.")
    with progress_shown() as progress:
        outcome = run_study(
            study,
            options.out,
            protocols=options.protocol,
            settings=dict(map(read_assignment, options.set)),
            variant=options.variant,
            recording=options.recording,
            progress=progress,
            scheduler=options.scheduler,
        )
    names = ", ".join(section.title for section in outcome.sections)
    print(
        printable(
            f"Ran {study.name}: {names}. Wrote report.html, summary.json and the signals to {options.out}."
        )
    )
    _summarise(outcome)


def _summarise(outcome: Outcome) -> None:
    targets, computed = outcome.study.targets, outcome.computed()
    if computed and outcome.targets_apply:
        kinds = Counter(target.kind for target, _ in computed)
        print(
            f"{len(computed) - len(outcome.missed())} of {len(computed)} targets agree with the reference. "
            f"Against the paper: {', '.join(f'{kinds[kind]} {kind}' for kind in KINDS)}."
        )
    elif computed:
        print("The targets do not apply, as they are for the default model and settings.")
    if len(outcome.summary) <= _MOST_ROWS:
        units = {key: unit for section in outcome.sections for key, unit in section.units.items()}
        units |= {key: target.unit for key, target in targets.items()}
        kinds_shown = {target.quantity: target.kind for target, _ in computed if outcome.targets_apply}
        print_table(
            ["quantity", "value", "unit", "kind" * bool(kinds_shown)],
            (
                [key, value, units.get(key, ""), kinds_shown.get(key, "")]
                for key, value in outcome.summary.items()
            ),
        )


def _describe(study: Study) -> None:
    print(f"{study.title}\nA reconstruction of {study.paper}")
    print_table(
        ["--protocol", "runs", "what it does"],
        (
            [
                each.name,
                "with --recording"
                if each.needs_recording
                else "by default"
                if each.default
                else "when named",
                each.about,
            ]
            for each in study.protocols
        ),
    )
    print_table(["--variant", "what it is"], study.variants.items())
    print_table(
        ["--set", "default", "unit", "allowed", "meaning"],
        (
            [
                each.name,
                "" if each.default is None else float(each.default),
                each.unit,
                each.allowed,
                each.meaning,
            ]
            for each in study.settings_by_name.values()
        ),
    )
