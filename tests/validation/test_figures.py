import pytest
from hypothesis import given
from hypothesis import strategies as st

from validation.figures import amount, energy, money, percent, power

SIZES = {"": 1e-6, "k": 1e-3, "M": 1, "G": 1e3, "T": 1e6}


def test_figures_keep_the_digits_that_matter():
    assert [amount(value) for value in (12345.6, 99.96, 2.345678, -1e-9)] == ["12,346", "100", "2.35", "0"]
    assert [percent(share) for share in (0, 0.0102, 0.342, 0.997, 1)] == [
        "0%",
        "1.02%",
        "34%",
        "99.7%",
        "100%",
    ]
    assert (money(45_678, "EUR"), money(0.4567)) == ("45,700 EUR", "0.457")


def test_the_unit_follows_the_size():
    sizes = (0.000_25, 0.003_81, -0.999_7, 88_174, 112_912, 0, None)
    assert list(map(power, sizes)) == ["250 W", "3.81 kW", "-1 MW", "88,174 MW", "113 GW", "0 MW", "unknown"]
    assert list(map(energy, (0.51, 4_800, 9.2e6, 4.5e8))) == ["510 kWh", "4,800 MWh", "9,200 GWh", "450 TWh"]


@given(st.floats(-7, 9), st.sampled_from([1, -1]), st.sampled_from([power, energy]))
def test_any_size_is_shown_to_three_digits(exponent, sign, words):
    number, unit = words(sign * 10**exponent).split()
    shown = float(number.replace(",", "")) * SIZES[unit.partition("W")[0]]
    assert shown == pytest.approx(sign * 10**exponent, rel=0.005, abs=0)
