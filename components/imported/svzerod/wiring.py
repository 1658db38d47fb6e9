"""The links between blocks. Their order is that of the rows in svZeroDSolver's table of variables."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from ....equations.errors import listing, suggestion
from .boundaries import ClosedLoopRCR, Prescribed
from .coronaries import ClosedBed
from .document import Fields
from .entries import COUPLINGS, HEART, HEART_INLET, HEART_OUTLET, HEART_TYPE, Entry
from .heart import ClosedLoopHeart

#: The names of the upstream and the downstream block.
Pair = tuple[str, str]


class Wiring:
    """`links` in order; and, by a block's name, the links that enter it and those that leave it."""

    def __init__(self, entries: Mapping[str, Entry]) -> None:
        self._entries = entries
        self._has_heart = any(entry.kind is ClosedLoopHeart for entry in entries.values())
        self._by_id = self._vessel_ids()
        self._returning = [name for name, entry in entries.items() if self._returns_to_heart(entry)]
        # A link may be stated from both of its ends, as between a junction and a valve.
        self.links = list(dict.fromkeys(link for entry in entries.values() for link in self._links_of(entry)))
        self.entering: dict[str, list[Pair]] = defaultdict(list)
        self.leaving: dict[str, list[Pair]] = defaultdict(list)
        for link in self.links:
            self.leaving[link[0]].append(link)
            self.entering[link[1]].append(link)
        # A misnamed link is extra at one block and missing at another. The extra one is reported, as it shows the name.
        for too_many in (True, False):
            for entry in entries.values():
                self._check_ends(entry, too_many)

    def _vessel_ids(self) -> dict[float, str]:
        names: dict[float, str] = {}
        for entry in self._entries.values():
            if entry.section == "vessels":
                number = entry.fields.number("vessel_id")
                if (other := names.setdefault(number, entry.name)) != entry.name:
                    raise entry.fields.refusal(f"its vessel_id, {number:g}, is also that of {other!r}.")
        return names

    def _returns_to_heart(self, entry: Entry) -> bool:
        closes_loop = entry.kind is ClosedLoopRCR and entry.values.flag("closed_loop_outlet", False)
        returns = closes_loop or issubclass(entry.kind, ClosedBed)
        if returns and not self._has_heart:
            raise entry.fields.refusal(f"it drains to the heart, but closed_loop_blocks has no {HEART_TYPE}.")
        return returns

    def _known(self, fields: Fields, key: str, name: str) -> str:
        if name not in self._entries:
            hint = suggestion(name, self._entries)
            raise fields.refusal(f"{key} names {name!r}, but no block has that name.{hint}")
        return name

    def _block(self, fields: Fields, key: str) -> str:
        return self._known(fields, key, fields.name(key))

    def _blocks(self, fields: Fields, side: str) -> list[str]:
        """The blocks on one side of a junction or of the heart."""
        by_id, by_name = f"{side}_vessels", f"{side}_blocks"
        if by_id in fields and by_name in fields:
            raise fields.refusal(f"it has both {by_id} and {by_name}. Keep one.")
        if by_id in fields:
            numbers = fields.numbers(by_id)
            for number in numbers:
                if number not in self._by_id:
                    raise fields.refusal(f"{by_id} lists {number:g}, but no vessel has that vessel_id.")
            names = [self._by_id[number] for number in numbers]
        else:
            listed = fields.names(by_name) if by_name in fields else []
            names = [self._known(fields, by_name, name) for name in listed]
        for name, count in Counter(names).items():
            if count > 1:
                raise fields.refusal(f"{name!r} is listed more than once among its {side}s.")
        return names

    def _links_of(self, entry: Entry) -> Iterator[Pair]:
        name, fields = entry.name, entry.fields
        if entry.section == "vessels":
            ends = fields.part("boundary_conditions", optional=True)
            ends.allow(("inlet", "outlet"))
            if "inlet" in ends:
                yield self._block(ends, "inlet"), name
            if "outlet" in ends:
                yield name, self._block(ends, "outlet")
        elif entry.section == COUPLINGS:
            feeds = fields.choice("location", ("inlet", "outlet")) == "inlet"
            if not (self._has_heart and fields.name("connected_block") == HEART_TYPE):
                other = self._block(fields, "connected_block")
                yield (name, other) if feeds else (other, name)
            elif feeds:
                raise fields.refusal("it can drain the heart block, but not feed it.")
        elif entry.section == "junctions":
            yield from ((other, name) for other in self._blocks(fields, "inlet"))
            yield from ((name, other) for other in self._blocks(fields, "outlet"))
        elif entry.section == "closed_loop_blocks":
            if not self._returning:
                raise fields.refusal("no blood returns to it. Set closed_loop_outlet in a ClosedLoopRCR.")
            yield HEART_INLET, HEART
            yield from ((other, HEART_INLET) for other in self._returning)
            yield HEART, HEART_OUTLET
            if not (fed := self._blocks(fields, "outlet")):
                raise fields.refusal("outlet_blocks must name at least one block.")
            yield from ((HEART_OUTLET, other) for other in fed)
        elif entry.section == "valves":
            yield self._block(entry.values, "upstream_block"), name
            yield name, self._block(entry.values, "downstream_block")

    def _check_ends(self, entry: Entry, too_many: bool) -> None:
        upstream = [name for name, _ in self.entering[entry.name]]
        downstream = [name for _, name in self.leaving[entry.name]]
        sides = [("inlet", upstream, entry.kind.takes_in), ("outlet", downstream, entry.kind.takes_out)]
        if issubclass(entry.kind, Prescribed):
            sides = [("end", upstream + downstream, (1, 1))]
        for side, others, (least, most) in sides:
            if too_many and most is not None and len(others) > most:
                raise entry.fields.refusal(
                    f"it has {'one' if most else 'no'} {side}, but is linked there to {listing(map(repr, others))}."
                    + (" Join them with a junction." if most else " It belongs at the outlet of a block.")
                )
            if not too_many and len(others) < least:
                raise entry.fields.refusal(f"nothing is linked to its {side}.")
