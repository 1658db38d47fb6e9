"""Text is decoded as it was written, however short it is and however many symbols it has."""

import random

import pytest

from heartlung.equations import InputError
from heartlung.equations.support.text import decoded, plain_lines

WESTERN = ["t", "V'O2", "T(°C)", "µV", "Maß", "Müller", "é", "±", "m³", "€", "‰", "Ø", "l·min", "°"]
OTHERS = ["Δp", "時間", "давление", "cmH₂O", "V̇O₂"]


@pytest.mark.parametrize(
    "encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]
)
def test_a_short_table_is_decoded(encoding):
    chance = random.Random(0)
    for _ in range(200):
        headings = chance.choices(WESTERN if encoding == "cp1252" else WESTERN + OTHERS, k=3)
        text = ";".join(headings) + "\r\n" + "0,5;80;12\r\n" * chance.choice([1, 3, 100])
        assert decoded(text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text", ["µ€\n" + "1,2\n" * 50_000, "1,2\n" * 50_000 + "µ€\n"], ids=["top", "bottom"]
)
def test_one_symbol_in_a_long_table_decides(text, encoding):
    assert decoded(text.encode(encoding)) == text


def test_padding_with_nul_is_not_taken_for_utf_16():
    text = "t,Größe\n" + "0,a\0\0\0\0\0\0\0\0\n" * 4
    assert decoded(text.encode("cp1252")) == decoded(text.encode()) == text


@pytest.mark.parametrize("rows", [2, 50_000])
def test_wide_text_that_is_cut_short_is_refused(rows):
    with pytest.raises(InputError, match=r"a\.csv begins as UTF-16 .* cut short"):
        decoded(("1,2\n" * rows).encode("utf-16")[:-1], "a.csv")


def test_every_line_end_becomes_lf():
    assert plain_lines("a\r\nb\rc\r\r\nd\n\r\x1a") == "a\nb\nc\nd\n\n"
