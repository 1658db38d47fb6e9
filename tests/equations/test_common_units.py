import random

import pytest

from heartlung.equations.common_units import COMMON, common_size
from heartlung.equations.conversion import _size_by_pint


def assert_as_pint_reads_it(text):
    (scale, powers), (expected_scale, expected) = common_size(text), _size_by_pint(text, text)
    assert scale == pytest.approx(expected_scale, rel=1e-13, abs=0), text
    assert {name: power for name, power in powers.items() if abs(power) > 1e-9} == pytest.approx(expected), (
        text
    )


def test_every_common_unit_is_pints():
    for text in (*COMMON, "100 g", "mL/(100*g)/min", "1/(s mmHg)", "mmHg^-4.9", "cmH2O s^3/L", "mL/s mmHg"):
        assert_as_pint_reads_it(text)


def test_products_are_read_as_pint_reads_them():
    choose = random.Random(0).choice

    def product(depth):
        if not depth:
            return choose(list(COMMON)) + choose(["", "", "^2", "**-1", "^0.5"])
        right = choose(["*{}", "/{}", " {}", " / {}", "/({})*s", "*({})^2"])
        return product(depth - 1) + right.format(product(choose(range(depth))))

    for _ in range(300):
        assert_as_pint_reads_it(product(choose([1, 2, 3])))


@pytest.mark.parametrize(
    "text",
    ["torr", "mL per s", "2mL", "m^s", "m-s", "-m", "m(s)", "m/0", "m//s", "m.s", "True", "1if", "()", "m^"],
)
def test_anything_else_is_left_to_pint(text):
    assert common_size(text) is None
