"""A program written against a release keeps working: names, arguments, flags and paths may be added, never changed.

The folder of each release describes its interface. Never write those files again.
"""

import gzip
import json
from pathlib import Path

import public_interface as now
import pytest

RELEASE = Path(__file__).with_name("release-1")
SIGNATURES, HOMES, FLAGS, STUDIES = (
    json.loads((RELEASE / f"{name}.json").read_text())
    for name in ("signatures", "class-homes", "flags", "studies")
)
PATHS = json.loads(gzip.decompress((RELEASE / "paths.json.gz").read_bytes()))


def breaks(old, new):
    """The arguments for which a call that suited the old signature would not suit the new one."""
    by_name = {name: (at, kind, default) for at, (name, kind, default) in enumerate(new)}
    for at, (name, kind, default) in enumerate(old):
        place, new_kind, new_default = by_name.pop(name, (None, None, None))
        moved = kind.startswith("POSITIONAL") and place != at
        if new_kind != kind or moved or default not in (None, new_default):
            yield name
    yield from (name for name, (_, kind, default) in by_name.items() if default is None and "VAR" not in kind)


@pytest.mark.parametrize(
    ("later", "broken"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: None, []),
        (lambda a, b=2, *, c=2: None, ["b"]),
        (lambda a, d=0, b=1, *, c=2: None, ["b"]),
        (lambda a, *, b=1, c=2: None, ["b"]),
        (lambda a, b=1, *, e: None, ["c", "e"]),
    ],
)
def test_a_broken_signature_is_seen(later, broken):
    assert list(breaks(now.signature(lambda a, b=1, *, c=2: None), now.signature(later))) == broken


def test_every_name_takes_what_it_took():
    values = {name: now.found(name) for name in SIGNATURES}
    broken = {name: list(breaks(old, now.signature(values[name]))) for name, old in SIGNATURES.items() if old}
    assert not {name: arguments for name, arguments in broken.items() if arguments}


def test_every_exported_name_is_still_exported():
    modules = tuple(f"{module}:" for module in now.MODULES)
    exported = {name for name in SIGNATURES if name.startswith(modules) and "." not in name.partition(":")[2]}
    assert len(exported) > 100 and not exported - set(now.exported())


def test_every_class_is_still_where_its_pickles_look():
    assert not [home for home, name in HOMES.items() if now.found(home) is not now.found(name)]


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_read_as_it_was(command):
    flags = now.flags()[command]
    assert {flag: flags.get(flag) for flag in FLAGS[command]} == FLAGS[command]
    assert not [flag for flag, (*_, required) in flags.items() if required and flag not in FLAGS[command]]


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_keeps_its_protocols_settings_and_targets(study):
    names = now.study_names(study)
    assert not {name for kind, old in STUDIES[study].items() for name in old if name not in names[kind]}


@pytest.mark.parametrize("body", PATHS["bodies"])
def test_a_body_keeps_each_path_and_its_unit(body):
    paths = now.body_paths(body)
    for kind, old in PATHS["bodies"][body].items():
        assert not old.items() - paths[kind].items(), kind


def test_a_part_keeps_each_member_and_its_unit():
    lost = {name: old.items() - now.part_paths(name).items() for name, old in PATHS["parts"].items()}
    assert not {name: members for name, members in lost.items() if members}
