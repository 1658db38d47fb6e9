"""The results that a study must give, and how they stand to the paper's."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

#: What each kind of target means.
KINDS = {
    "predicted": "nothing was tuned on it",
    "calibrated": "a value or a choice was made with it in view, so agreement is no evidence",
    "unmatched": "the paper's result is not reached, or cannot be checked",
}
_NUMBER = r"([-+]?[\d.]+(?:e[-+]?\d+)?)"


@dataclass(frozen=True)
class Target:
    """`reference` is what an independent implementation of the same reconstruction gives; `paper` is as printed."""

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
            target = targets[row["quantity"]] = Target(**row | numbers)  # type: ignore[arg-type]
            if target.kind not in KINDS:
                raise ValueError(f"{path}: the kind of {target.quantity} must be one of {', '.join(KINDS)}.")
    return targets
