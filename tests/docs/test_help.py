"""`help` has something to say of every public function, class and method; and CONTRIBUTING.md names real files."""

import inspect
import pydoc
import re
from pathlib import Path

import pytest
from public_interface import exported, found, own_members

from heartlung.components import Windkessel3
from heartlung.equations.parts import Part

ROOT = Path(__file__).parents[2]


def test_every_public_function_class_and_method_has_a_docstring():
    values = {
        name: value
        for name in exported()
        if inspect.isroutine(value := found(name)) or inspect.isclass(value)
    }
    for name, kind in list(values.items()):
        if inspect.isclass(kind) and not issubclass(kind, Part):
            members = {f"{name}.{each}": getattr(kind, each) for each in own_members(kind)}
            values |= {
                key: each
                for key, each in members.items()
                if inspect.isroutine(each) or isinstance(each, property)
            }
    assert len(values) > 150 and not [name for name, value in values.items() if not inspect.getdoc(value)]


def test_a_components_help_lists_its_keywords():
    assert "Parameter 1.5 mL/mmHg: compliance" in pydoc.render_doc(Windkessel3, renderer=pydoc.plaintext)


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/compiler.md"])
def test_each_file_that_a_page_names_is_there(page):
    folders = ("equations", "components", "compiler", "studies", "tests", "docs")
    files = " ".join(
        f"/{path.relative_to(ROOT).as_posix()}/" for each in folders for path in (ROOT / each).rglob("*")
    )
    named = re.findall(r"`([\w/]+(?:\.(?:pyi?|h|c)|/))`", (ROOT / page).read_text(encoding="utf-8"))
    assert named and not [name for name in named if f"/{name.removesuffix('/')}/" not in files]
