"""Imports go one way: between the four layers, and between the folders and the files within each."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

from heartlung import compiler

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "equations": {"equations"},
    "components": {"equations", "components"},
    "compiler": {"equations", "compiler"},
    "studies": {"equations", "components", "compiler", "studies"},
}
#: The language and the physiology neither solve nor plot.
BARRED = {"equations": {"casadi", "matplotlib"}, "components": {"casadi", "matplotlib"}}


def imported(source, package):
    """The full name of all that is imported, within functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def trespasses(source, package):
    layer = package.split(".")[1]
    for name in imported(source, package):
        top, second, *_ = [*name.split("."), ""]
        if top in BARRED.get(layer, ()) or (top == "heartlung" and second not in MAY_IMPORT[layer]):
            yield name


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_what_it_may(layer):
    files = [path.relative_to(ROOT) for path in (ROOT / layer).rglob("*.py")]
    assert files
    assert not [
        f"{file} imports {name}"
        for file in files
        for name in trespasses((ROOT / file).read_bytes(), ".".join(["heartlung", *file.parent.parts]))
    ]


@pytest.mark.parametrize(
    "source",
    [
        "import casadi as ca",
        "def f():\n from ...compiler import build",
        "from ... import studies",
        "import heartlung.compiler",
    ],
)
def test_a_trespass_is_seen_however_it_is_written(source):
    assert list(trespasses(source, "heartlung.components.blood"))


def sources():
    """The text of each module, by its name; a package's ends in `__init__`."""
    files = (path.relative_to(ROOT) for layer in MAY_IMPORT for path in (ROOT / layer).rglob("*.py"))
    return {
        ".".join(["heartlung", *file.with_suffix("").parts]): (ROOT / file).read_bytes() for file in files
    }


def circle(modules):
    """Files or folders, side by side in one folder, that import each other; none if all is well."""
    graph = TopologicalSorter()
    for module, source in modules.items():
        for name in imported(source, module.rpartition(".")[0]):
            holder = name.rpartition(".")[0]
            homes = (
                each for place in (name, holder) for each in (place, f"{place}.__init__") if each in modules
            )
            if (home := next(homes, module)) != module:
                user, used = module.split("."), home.split(".")
                depth = next(at for at, (a, b) in enumerate(zip(user, used, strict=False), 1) if a != b)
                graph.add(".".join(user[:depth]), ".".join(used[:depth]))
    try:
        graph.prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_no_files_or_folders_import_each_other():
    assert not circle(sources())


@pytest.mark.parametrize(
    "modules",
    [
        {"p.a": "from .b import x", "p.b": "def f():\n from . import a"},
        {"p.a.one": "from ..b.one import x", "p.b.one": "", "p.b.two": "import p.a.two", "p.a.two": ""},
        {"p.a.__init__": "from .one import x", "p.a.one": "if TYPE_CHECKING:\n from . import y"},
    ],
)
def test_a_circle_is_seen_however_it_is_written(modules):
    assert circle(modules)


def private_attributes(source):
    return {
        node.attr
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[-1] != "_"
        if getattr(node.value, "id", "") not in ("self", "cls")
    }


def intrusions(source, package, private):
    """Imports from within the compiler, and uses of the names that are `private` to it."""
    public = {f"heartlung.compiler.{name}" for name in compiler.__all__}
    names = {name for name in imported(source, package) if name.startswith("heartlung.compiler")}
    return (names - public) | (private_attributes(source) & private)


def test_studies_use_only_the_compilers_public_names():
    modules = sources()
    inner = b"".join(source for name, source in modules.items() if name.startswith("heartlung.compiler"))
    private = {name.decode() for name in re.findall(rb"(?:self\.|def )(_[a-z]\w*)", inner)}
    assert {"_dae", "_flat", "_catalogue"} <= private
    found = {
        name: intrusions(source, name.rpartition(".")[0], private)
        for name, source in modules.items()
        if name.startswith("heartlung.studies")
    }
    assert not {name: each for name, each in found.items() if each}


@pytest.mark.parametrize(
    "source", ["from ...compiler.model import Model", "from ...compiler import view", "a.b._dae"]
)
def test_an_intrusion_is_seen_however_it_is_written(source):
    assert intrusions(source, "heartlung.studies.cli", {"_dae"})
