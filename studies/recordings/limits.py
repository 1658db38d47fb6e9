"""How large a recording may be. docs/limits.md lists these."""

from pathlib import Path

from ...equations import InputError

MOST_BYTES = 2**30
MOST_UNPACKED_BYTES = 2**29
MOST_VALUES = 200_000_000
MOST_WORKBOOK_CELLS = 20_000_000
MOST_COLUMNS = 16_384
MOST_LINES_ABOVE = 1_000


def check_bytes(path: Path) -> None:
    if (size := path.stat().st_size) > MOST_BYTES:
        raise InputError(f"it has {size:,} bytes, and the limit is {MOST_BYTES:,}. Export a shorter stretch.")


def check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to {size:,} bytes or more, and the limit is {MOST_UNPACKED_BYTES:,}. "
            "Save it as CSV, or export a shorter stretch."
        )


def check_values(count: float, most: int = MOST_VALUES) -> None:
    if count > most:
        raise InputError(f"it holds more than the limit of {most:,} values. Export fewer rows or channels.")
