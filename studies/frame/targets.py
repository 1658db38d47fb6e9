"""The results that a study must give, and how they stand to the paper's."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

#: What each kind of target means.
KINDS = {
    "predicted": "the paper prints a value, and nothing was tuned on it",
    "calibrated": "a value or a choice was made with it in view, so agreement is no evidence",
    "unmatched": "the paper's result is not reached, or cannot be checked",
    "unprinted": "the paper prints no value, so it is checked only against our own reference",
}
ABOUT_REFERENCE = (
    "The reference is this project's own second implementation of the same reconstruction. Agreeing with it shows "
    "that the equations are solved correctly; it is not the same as reproducing the paper."
)
_NUMBER = r"([-+]?[\d.]+(?:e[-+]?\d+)?)"


@dataclass(frozen=True)
class Target:
    """`reference` is what our second implementation of the same reconstruction gives; `paper` is as printed."""

    quantity: str
    unit: str
    paper: str
    reference: float
    tolerance: float
    kind: str
    where: str
    note: str

    def is_met_by(self, value: float) -> bool:
        """Whether the value is within the tolerance of the reference."""
        return abs(value - self.reference) <= self.tolerance

    def against_paper(self, value: float) -> str:
        """Whether the value is "closer" to the paper than the reference is, "further", or "the same".

        "The same" is within the tolerance. The answer is empty where the paper gives no number.
        """
        if match := re.fullmatch(f"{_NUMBER}(?: to {_NUMBER})?", self.paper):
            low, high = float(match[1]), float(match[2] or match[1])
        elif match := re.fullmatch(f"(below|above) {_NUMBER}", self.paper):
            low, high = (-math.inf, float(match[2])) if match[1] == "below" else (float(match[2]), math.inf)
        else:
            return ""
        ours, theirs = (max(low - each, each - high, 0) for each in (value, self.reference))
        return (
            "the same" if abs(ours - theirs) <= self.tolerance else "closer" if ours < theirs else "further"
        )


def read_targets(path: Path) -> dict[str, Target]:
    targets = {}
    with path.open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            numbers = {column: float(row[column]) for column in ("reference", "tolerance")}
            # Where the paper prints nothing, no agreement can be claimed; a miss that is owned up to still stands.
            if row["kind"] in ("predicted", "calibrated") and not row["paper"].strip():
                row["kind"] = "unprinted"
            target = targets[row["quantity"]] = Target(**row | numbers)  # type: ignore[arg-type]
            if target.kind not in KINDS:
                raise ValueError(f"{path}: the kind of {target.quantity} must be one of {', '.join(KINDS)}.")
            if target.kind == "unprinted" and target.paper.strip():
                raise ValueError(f"{path}: {target.quantity} has the paper's value, so it is not unprinted.")
    return targets


def against_the_paper(targets: Iterable[Target]) -> str:
    """A line that counts the targets by kind."""
    kinds = Counter(target.kind for target in targets)
    counts = ", ".join(f"{kinds[kind]} {kind}" for kind in KINDS if kind != "unprinted")
    return f"Against the paper: {counts}." + f" It prints no value for {kinds['unprinted']} more." * bool(
        kinds["unprinted"]
    )
