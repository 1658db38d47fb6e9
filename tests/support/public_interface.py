"""The public interface as plain data, in the form in which tests/promises keeps that of each release."""

import argparse
import inspect
import re
from importlib import import_module

from heartlung import components
from heartlung.compiler import build
from heartlung.components.bodies import BODIES
from heartlung.equations.parts import Part, descendants
from heartlung.studies.cli.arguments import command_line
from heartlung.studies.frame import load_study

MODULES = (
    "equations",
    "components",
    "compiler",
    "studies",
    "studies.cpet",
    "studies.frame",
    "studies.svzerod",
)


def found(name):
    """What `module:Class.member` names, within heartlung."""
    module, _, members = name.partition(":")
    value = import_module(f"heartlung.{module}")
    for member in members.split("."):
        value = getattr(value, member)
    return value


def exported():
    return [f"{module}:{name}" for module in MODULES for name in import_module(f"heartlung.{module}").__all__]


def own_members(kind):
    """The public attributes of a class, without those that it inherits from another library."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("heartlung.")]
    return sorted({name for base in ours for name in vars(base) if not name.startswith("_")})


def signature(value):
    """Each argument's name, kind and default; None for what is not a function or a class."""
    if not inspect.isroutine(value) and not inspect.isclass(value):
        return None
    arguments = inspect.signature(value.__init__ if inspect.isclass(value) else value).parameters.values()
    return [
        [each.name, each.kind.name, None if each.default is each.empty else _shown(each.default)]
        for each in arguments
    ]


def _shown(default):
    return re.sub(r" at 0x\w+", "", repr(default))


def flags():
    """For each command, how each of its arguments is read."""
    (commands,) = (each for each in command_line()._actions if isinstance(each, argparse._SubParsersAction))
    return {
        name: {
            flag: [type(action).__name__, action.nargs, action.default, action.required]
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for name, parser in {"": command_line(), **commands.choices}.items()
    }


def body_paths(name):
    """The unit of each path of a library body, by what a run can do with that path."""
    model = build(BODIES[name]())
    kinds = {"parameters": model.parameters, "inputs": model.inputs, "variables": model.variables}
    return {kind: {path: model.unit(path) for path in paths} for kind, paths in kinds.items()}


def part_paths(name):
    """The kind and unit of each member of a library part that can be made with no arguments."""
    return {
        path: "part" if isinstance(member, Part) else f"{type(member).__name__} {member.unit}"
        for path, member in descendants(getattr(components, name)())
    }


def study_names(name):
    """What `heartlung run` takes for a study, and the keys of the summary that it writes."""
    study = load_study(name)
    protocols = [each.name for each in study.protocols]
    return {
        "--protocol": protocols,
        "--variant": [*study.variants],
        "--set": [*study.settings_by_name],
        "targets": [*study.targets],
    }
