import re

import pandas as pd
import pytest

from heartlung.components.arteries.table import read_tree
from heartlung.equations import InputError

HEADER = "id,name,parent,length_m,r_prox_mm,r_dist_mm,h_mm,E_kPa,R1_Pa_s_m3,R2_Pa_s_m3,C_m3_Pa"
ROWS = [
    "1,aorta,0,0.086,8.6,8.0,1.032,500,,,",
    "2,left iliac,1,0.085,6,6,0.72,700,6.8e7,3.1e9,3.7e-10",
    "3,right iliac,1,0.085,6,5.5,0.72,700,3.2e9,,",
]
TEXT = "\n".join([HEADER, *ROWS]) + "\n"
PASCALS_PER_MMHG = 133.322387415


@pytest.fixture
def read(tmp_path):
    def reading(content, **options):
        path = tmp_path / "tree.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_tree(path, **options)

    return reading


def test_units_come_from_the_headings(read):
    tree = read(TEXT)
    left = tree["left iliac"]
    assert (tree.root.length, *tree.root.radii, left.thickness) == pytest.approx((8.6, 0.86, 0.8, 0.072))
    assert left.modulus == pytest.approx(700e3 / PASCALS_PER_MMHG)
    assert left.load.R_parallel == pytest.approx(3.1e9 / PASCALS_PER_MMHG / 1e6)
    assert pytest.approx(1 / (3.7e-10 * PASCALS_PER_MMHG * 1e6)) == 1 / left.load.C
    assert tree[3].load.C is None
    assert [each.id for each in tree.route(3)] == [1, 3]


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        TEXT.replace(",", "\t").encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        '"Tree 7\n' + TEXT.replace("aorta,", '"aorta"  ,'),
        b"\xef\xbb\xbf" + TEXT.encode(),
        "My tree\n\n" + TEXT.replace("\n2,", "\n,,,\n2.0,").replace(",,,\n", ",n/a,NA,-\n", 1),
        TEXT.replace("length_m", "Length (m)").replace("R1_Pa_s_m3", "R1 [Pa*s/m^3]"),
        TEXT.replace("R1_", "R0_").replace("R2_", "R1_").replace("C_m3_Pa", "C1_m3_per_Pa"),
        TEXT.replace("500,,,", "500,0,0,0").replace("aorta,0", "aorta,"),
        "\n".join([HEADER.replace("s_m3", "s_per_m3").upper(), *ROWS[::-1]]),
    ],
)
def test_other_spellings_give_the_same_tree(read, content):
    assert sorted(read(content), key=lambda each: each.id) == list(read(TEXT))


def test_a_dataframe_and_dicts_are_tables(read, tmp_path):
    expected = list(read(TEXT))
    frame = pd.read_csv(tmp_path / "tree.csv")
    assert list(read_tree(frame)) == list(read_tree(frame.to_dict("records"))) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1,aorta,0", "1,aorta,3", r"row 2 \(id 1, aorta\).*cycle, 1 -> 3 -> 1"),
        ("right iliac,1", "right iliac,3", r"row 4 .*cycle, 3 -> 3"),
        ("right iliac,1", "right iliac,9", r"row 4 .*parent, 9, is missing"),
        ("right iliac,1", "right iliac,0", r"row 4 .*no parent.*row 2"),
        ("3,right", "2,right", r"row 4 .*duplicate.*row 3"),
        ("6,5.5", "6,0", r"row 4 .*r_dist_mm is 0.*radius must be positive"),
        ("6,5.5", "-6,5.5", r"row 4 .*r_prox_mm is -6"),
        ("6,5.5", "6,", r"row 4 .*radius"),
        ("6,5.5", '6,".5', r"row 4 .*not a plain number"),
        ("6,5.5", "6,inf", r"row 4 .*not a plain number"),
        ("700,3.2e9", "700,", r"row 4 .*outlet with no load"),
        ("500,,,", "500,1e9,,", r"row 2 .*has a load.*parent of 2, 3"),
        ("3.1e9,3.7e-10", "3.1e9,", r"row 3 .*Windkessel needs both"),
        ("0.086", "0,086", r"row 2 "),
        (",500,", ',"1,500",', r"row 2 .*'1,500'"),
        ("length_m", "length", r"'length' has no unit"),
        ("length_m", "length_s", r"'length_s' has a unit that cannot"),
        ("R2_Pa_s_m3,C_m3_Pa", "R2_si,C_si", r"'R2_si' has a unit that cannot"),
        ("r_dist_mm", "r_dsit_mm", r"'r_dsit_mm' meant to be like 'r_dist_cm'"),
        ("r_dist_mm", "r_prox_cm", r"give the same thing"),
        (",700,3.2e9", ",700 mm,3.2e9", r"row 4 .*'700 mm', which cannot be converted to mmHg"),
        ("\n1,aorta", "\n,,,cm,,,,,,,\n1,aorta", r"'length_m' has another unit below it, 'cm'"),
        ("R2_Pa_s_m3,C_m3_Pa", "Rd_Pa_s_m3,Cap (m3/Pa)", r"row 3.*leave out 'Rd_Pa_s_m3', 'Cap \(m3/Pa\)'"),
        ("3.2e9,,\n", "3.2e9,,\nfemoral\n", r"row 5 \(id femoral\) has no length"),
        ("R1_Pa_s_m3", "Rp_Pa_s_m3", r"row 3.*leave out 'Rp_Pa_s_m3'"),
        ("parent", "mother", r"no header row with the columns id and parent"),
    ],
)
def test_a_faulty_table_is_refused_by_row(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(TEXT.replace(old, new))


BARE = "id,name,parent,length,r_prox,r_dist,h,E,R1,R2,C"
UNITS = ["m", "mm", "mm", "mm", "kPa", "Pa s/m3", "Pa.s.m-3", "m\u00b3/Pa"]


def headed(form):
    names = BARE.split(",")
    return "\n".join([",".join([*names[:3], *map(form.format, names[3:], UNITS)]), *ROWS])


def with_units_in_cells(row):
    cells = row.split(",")
    return ",".join(
        [*cells[:3], *(cell and f"{cell} {unit}" for cell, unit in zip(cells[3:], UNITS, strict=True))]
    )


@pytest.mark.parametrize(
    "content",
    [
        *map(headed, ["{}/{}", "{} / {}", "{}/({})", '"{}, {}"', "{} in {}"]),
        "\n".join([BARE, ",,," + ",".join(UNITS), *ROWS]),
        "\n".join([BARE, "#,-,[-]," + ",".join(f"[{unit}]" for unit in UNITS), *ROWS]),
        "\n".join([HEADER, ",,," + ",".join(UNITS), *ROWS]),
        "\n".join([BARE, *map(with_units_in_cells, ROWS)]),
        "\n".join([BARE, *map(with_units_in_cells, ROWS)])
        .replace(",", ";")
        .replace("0.", "0,")
        .replace("1.0", "1,0"),
        TEXT.replace("0.086", "86mm"),
    ],
)
def test_a_unit_may_stand_in_the_heading_below_it_or_in_each_cell(read, content):
    root, left, _ = read(content)
    assert (root.length, *root.radii, root.thickness) == pytest.approx((8.6, 0.86, 0.8, 0.1032))
    load = left.load.R_series, left.load.R_parallel, 1 / left.load.C
    assert load == pytest.approx([each / PASCALS_PER_MMHG / 1e6 for each in (6.8e7, 3.1e9, 1 / 3.7e-10)])


def test_a_bare_number_among_cells_with_units_is_refused(read):
    content = "\n".join([BARE, *map(with_units_in_cells, ROWS)]).replace("0.086 m", "8.6")
    with pytest.raises(InputError, match=r"row 2 .*'8.6', which has no unit"):
        read(content)


def test_the_unit_tells_a_wave_speed_from_a_compliance():
    (artery,) = read_tree(
        [{"id": 1, "parent": 0, "l": "1 m", "r in mm": 5, "c": "6 m/s", "R1": "2 mmHg s/mL"}]
    )
    assert (artery.length, artery.radii, artery.wave_speed, artery.load.C) == (100, (0.5, 0.5), 600, None)


@pytest.mark.parametrize(
    "last", ["Total,,,0.256,,,,,,,", ",Sum:,,0.256", "Total,,2,0.256,20.6", "Measured by MRI in 2019"]
)
def test_a_total_or_a_remark_is_left_out_with_a_note(read, last):
    tree = read(TEXT + last)
    assert list(tree) == list(read(TEXT))
    assert tree.notes == ("Row 5 is a remark or a total, and was left out.",)


def test_an_artery_named_like_a_total_is_kept(read):
    tree = read(
        TEXT.replace("1,aorta,0", "total,aorta,").replace("iliac,1", "iliac,total").replace("3,r", "max,r")
    )
    assert [each.id for each in tree] == ["total", 2, "max"] and not tree.notes


def with_column(heading, *cells):
    return "\n".join(f"{row},{cell}" for row, cell in zip([HEADER, *ROWS], [heading, *cells], strict=True))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("PWV_m_s", (5, 7, 7)),
        ("Pout (mmHg)", ("", 5, 5)),
        ("Rd", ("", 2, 3)),
        ("stiffness", (400, 700, 700)),
        ("profile", (2.5, 9, 9)),
        ("wall", ("1 mm", "1 mm", "1 mm")),
        ("Rtotal_Pa_s_m3", (1e9, 3e9, "")),
        ("", (0.5, 0.5, 0.5)),
    ],
)
def test_numbers_that_the_model_does_not_use_draw_a_warning_until_they_are_claimed(read, heading, cells):
    content = with_column(heading, *cells)
    with pytest.warns(UserWarning, match=f"does not use.*{re.escape(f'extra={[heading]!r}')}"):
        read(content)
    assert [each.load for each in read(content, extra=[heading])] == [each.load for each in read(TEXT)]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("source", ("MRI", "2nd scan", "")),
        ("generation", (0, 1, 1)),
        ("in_leg", (0, 1, 1)),
        ("bed", ("", 7, 8)),
    ],
)
def test_text_flags_and_counts_are_kept_with_no_warning(read, heading, cells):
    assert [each.extra[heading] for each in read(with_column(heading, *cells))] == list(map(str, cells))


@pytest.mark.parametrize("heading", ["Rd_Pa_s_m3", "lengths_cm", "C_total"])
def test_a_refused_column_can_be_claimed(read, heading):
    content = with_column(heading, "", 1, 2)
    with pytest.raises(InputError, match=heading):
        read(content)
    assert read(content, extra=[heading])[3].extra == {heading: "2"}
