"""The text of cells, and lists of places, as messages and notes quote them."""

from collections.abc import Sequence

from ...equations.errors import listing
from ...equations.support.delimited import plain_cell


def tidy(cell: object) -> str:
    """A cell as plain text, without the wide letters, odd spaces and single quotes that some programs add."""
    if isinstance(cell, float):
        return f"{cell:.15g}" if cell == cell else ""
    text = plain_cell(str(cell), "NFKC").replace("\u2212", "-")
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] == "'" else text


def numbered(noun: str, numbers: Sequence[int]) -> str:
    """As in "line 4" or "lines 4, 7 to 9", from rising numbers."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    texts = (str(first) if first == last else f"{first} to {last}" for first, last in runs)
    return f"{noun}{'s' * (len(numbers) > 1)} {listing(texts)}"
