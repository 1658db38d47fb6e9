"""The rows, cells and numbers of a text table, as people and spreadsheets save it."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

SEPARATORS = "\t;,|"
#: Cells that mean "no value": their usual spellings, and all of them in lower case.
BLANKS = ("", "-", "--", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL", "None")
LOWER_BLANKS = {word.lower() for word in BLANKS} | {"\u2013", "\u2014"}
OTHER_MARK = {".": ",", ",": "."}

_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:([.,])[0-9]*)?|([.,])[0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '\u2019])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class Numeral(NamedTuple):
    """A cell's number, its decimal mark, and whether it has thousands separators.

    1,234 may be a fraction or a thousand: it is `ambiguous`, with the fraction's value and mark.
    """

    value: float
    mark: str = ""
    ambiguous: bool = False
    grouped: bool = False
    unit: str = ""


def split_rows(lines: list[str], separator: str, longest: int) -> Iterator[tuple[int, list[str]]]:
    """The index of each row's first line, and its cells. A row may span `longest` lines.

    A line whose quotation marks do not pair up is split alone, so that a title cannot swallow the table.
    """
    padding, at = re.compile(rf'" +(?={re.escape(separator)}|$)'), 0
    while at < len(lines):
        window = (padding.sub('"', line) + "\n" for line in lines[at : at + longest])
        reader = csv.reader(window, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            yield at, next(reader)
            at += reader.line_num
        except csv.Error:
            # A stray quotation mark in a number stays there, to be reported.
            line = re.sub(r'"([^"]*)"|"(?=[A-Za-z])', r"\1", lines[at])
            yield at, [cell.strip() for cell in line.split(separator)]
            at += 1


def plain_cell(text: str, form: Literal["NFC", "NFKC"]) -> str:
    """In a Unicode normal form, with single spaces and no invisible characters."""
    return " ".join(unicodedata.normalize(form, text).replace("\ufeff", "").replace("\u200b", "").split())


def parse_number(text: str) -> Numeral | None:
    """None unless the text is a finite number, with either decimal mark."""
    if (match := _PLAIN.fullmatch(text)) and not text.endswith(","):
        value = float(text.replace(",", "."))
        found = Numeral(value, match[1] or match[2] or "", bool(_AMBIGUOUS.fullmatch(text)))
    elif match := _GROUPED.fullmatch(text):
        value = float(text.replace(match[1], "").replace(",", "."))
        found = Numeral(value, match[2] or OTHER_MARK.get(match[1], ""), grouped=True)
    else:
        return None
    return found if math.isfinite(value) else None


def proven_marks(numerals: Iterable[Numeral | None]) -> set[str]:
    """The decimal marks that these numbers show beyond doubt."""
    return {each.mark for each in numerals if each and each.mark and not each.ambiguous}
