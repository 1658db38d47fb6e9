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
    def reading(content):
        path = tmp_path / "tree.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_tree(path)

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
        ("parent", "mother", r"no header row with the columns id and parent"),
    ],
)
def test_a_faulty_table_is_refused_by_row(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(TEXT.replace(old, new))
