"""A whole file as one component."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ....equations import Component, Eq, Parameter, Variable, connect, der
from ....equations.parts import descendants
from ...common import Statements
from .blocks import Block, Place
from .coronaries import ClosedBed
from .document import Fields
from .entries import HEART, SECTIONS, Entry, read_entries
from .heart import ClosedLoopHeart
from .signals import extrapolation, read_points
from .starts import Starts, link_variable
from .wiring import Pair, Wiring


@dataclass(frozen=True)
class Outline:
    """What a run needs to know of a network, in plain names and numbers."""

    period: float
    #: The section of each block, by its name, in svZeroDSolver's order.
    sections: dict[str, str]
    #: Each link, with its number among the outlets of one block and among the inlets of the other.
    links: dict[Pair, tuple[int, int]]
    #: The times after which a run is outside a table, each with its warning.
    extrapolations: tuple[tuple[float, str], ...] = ()


class Network(Component):
    """The blocks of a svZeroDSolver file, in a dict for each of the file's sections."""

    def __init__(self, document: Fields) -> None:
        super().__init__()
        entries = read_entries(document)
        wiring = Wiring(entries)
        period: Any = _read_period(document, entries.values())
        links = {
            link: (wiring.leaving[link[0]].index(link), wiring.entering[link[1]].index(link))
            for link in wiring.links
        }
        tables = [entry for entry in entries.values() if _varies(entry)]
        outside = (
            extrapolation(each.values, each.kind.table_key, each.fields.flag("periodic", True))
            for each in tables
        )
        sections_by_name = {name: entry.section for name, entry in entries.items()}
        self.outline = Outline(period, sections_by_name, links, tuple(filter(None, outside)))
        # The period is a parameter only if no table varies over time, since a run cannot rescale a table.
        if any(entry.kind.beats for entry in entries.values()) and not tables:
            period = self.cardiac_period = Parameter(period, "", "length of a heartbeat", bounds=(0, None))
        names = [link_variable(each, link) for link in wiring.links for each in ("flow", "pressure")]
        names += [f"{each}:{name}" for name, entry in entries.items() for each in entry.kind.inner]
        starts = Starts(document, names)
        sections: dict[str, dict[str, Block]] = {section: {} for section in SECTIONS}
        for name, entry in entries.items():
            inlets = [starts.link(link) for link in wiring.entering[name]]
            outlets = [starts.link(link) for link in wiring.leaving[name]]
            inner = {each: starts.inner(each, name) for each in entry.kind.inner}
            place = Place(entry.fields, period, inlets, outlets, inner)
            sections[entry.section][name] = entry.kind(entry.values, place)
        for section, blocks in sections.items():
            setattr(self, section, blocks)
        self.rates: dict[str, Variable] = {}

    def add_rates(self, paths: Iterable[str]) -> None:
        """Makes `rates.<path>` the time derivative of each of these variables."""
        self.rates = {path: Variable("", f"rate of change of {path}") for path in paths}

    def block(self, name: str) -> Block:
        return getattr(self, self.outline.sections[name])[name]  # type: ignore[no-any-return]

    def path(self, name: str) -> str:
        return f"{self.outline.sections[name]}.{name}"

    def blocks(self) -> list[tuple[str, str, Block]]:
        """The name, path and component of each block."""
        return [(name, self.path(name), self.block(name)) for name in self.outline.sections]

    def variables(self) -> list[tuple[str, str]]:
        """svZeroDSolver's name for each of its variables, and the path of the same, in its order."""
        named = []
        for link, (_, number) in self.outline.links.items():
            inlet = f"{self.path(link[1])}.{self.block(link[1]).port('inlet', number)[0]}"
            named.append((link_variable("flow", link), f"{inlet}.q"))
            named.append((link_variable("pressure", link), f"{inlet}.p"))
        for name, path, block in self.blocks():
            named += [(f"{each}:{name}", f"{path}.{each}") for each in block.inner]
        return named

    def equations(self) -> Statements:
        for (upstream, downstream), (outlet, inlet) in self.outline.links.items():
            yield connect(
                self.block(upstream).port("outlet", outlet)[1], self.block(downstream).port("inlet", inlet)[1]
            )
        for _, _, block in self.blocks():
            if isinstance(block, ClosedBed):
                yield Eq(block.Pim, getattr(self.block(HEART), block.squeezed_by))
        symbols = dict(descendants(self)) if self.rates else {}
        for path, rate in self.rates.items():
            yield Eq(rate, der(symbols[path]))


def _read_period(document: Fields, entries: Iterable[Entry]) -> float:
    """The cardiac period, which a file can state in three ways."""
    stated = list(_stated_periods(document, entries))
    for where, period in stated[1:]:
        if not math.isclose(period, stated[0][1], rel_tol=1e-9):
            raise document.refusal(
                f"the cardiac period is {stated[0][1]:.12g} by {stated[0][0]}, but {period:.12g} by {where}. "
                "They must agree."
            )
    return stated[0][1] if stated else 1.0


def _stated_periods(document: Fields, entries: Iterable[Entry]) -> Iterator[tuple[str, float]]:
    # The setting cardiac_period overrides the file's two stated periods, but must still agree with its tables.
    setting = document.source.value("cardiac_period", None)
    if setting is not None:
        where = "the setting cardiac_period"
        yield where, Fields({"it": setting}, document.source, where).positive("it")
    simulation = document.part("simulation_parameters", "simulation_parameters")
    # In a file, a negative period stands for none.
    is_stated = simulation.is_set("cardiac_period") or simulation.number("cardiac_period", -1.0) >= 0
    if setting is None and is_stated:
        yield "cardiac_period in simulation_parameters", simulation.positive("cardiac_period")
    for entry in entries:
        if entry.kind is ClosedLoopHeart and setting is None:
            yield "the heart block's cardiac_cycle_period", entry.fields.positive("cardiac_cycle_period")
        if entry.kind.table_key and entry.fields.flag("periodic", True):
            times, _ = read_points(entry.values, entry.kind.table_key)
            if len(times) > 1:
                yield f"the span of t in {entry.fields.where}", times[-1] - times[0]


def _varies(entry: Entry) -> bool:
    return bool(entry.kind.table_key) and len(set(read_points(entry.values, entry.kind.table_key)[1])) > 1
