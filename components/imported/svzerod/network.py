"""A whole file as one component."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ....equations import Component, Eq, Parameter, Variable, connect, der
from ....equations.parts import descendants
from ...common import Statements
from .blocks import Block, Place
from .coronaries import ClosedBed
from .document import Fields
from .entries import HEART, SECTIONS, Entry, read_entries
from .period import read_period
from .signals import read_points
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


class Network(Component):
    """The blocks of a svZeroDSolver file, in a dict for each of the file's sections."""

    def __init__(self, document: Fields) -> None:
        super().__init__()
        entries = read_entries(document)
        wiring = Wiring(entries)
        self.outline = Outline(
            read_period(document, entries.values()),
            {name: entry.section for name, entry in entries.items()},
            {
                link: (wiring.leaving[link[0]].index(link), wiring.entering[link[1]].index(link))
                for link in wiring.links
            },
        )
        period: Any = self.outline.period
        # The period is a parameter only if no table varies over time, since a run cannot rescale a table.
        if any(entry.kind.beats for entry in entries.values()) and not any(map(_varies, entries.values())):
            period = self.cardiac_period = Parameter(period, "", "length of a heartbeat", bounds=(0, None))
        names = [link_variable(each, link) for link in wiring.links for each in ("flow", "pressure")]
        names += [f"{each}:{name}" for name, entry in entries.items() for each in entry.kind.inner]
        starts = Starts(document, names)
        sections: dict[str, dict[str, Block]] = {section: {} for section in SECTIONS}
        for name, entry in entries.items():
            place = Place(
                entry.fields,
                entry.path,
                period,
                [starts.link(link) for link in wiring.entering[name]],
                [starts.link(link) for link in wiring.leaving[name]],
                {each: starts.inner(each, name) for each in entry.kind.inner},
            )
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
            named += [
                (link_variable("flow", link), f"{inlet}.q"),
                (link_variable("pressure", link), f"{inlet}.p"),
            ]
        return named + [
            (f"{each}:{name}", f"{path}.{each}")
            for name, path, block in self.blocks()
            for each in block.inner
        ]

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


def _varies(entry: Entry) -> bool:
    return bool(entry.kind.table_key) and len(set(read_points(entry.values, entry.kind.table_key)[1])) > 1
