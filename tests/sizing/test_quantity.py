import pytest
from hypothesis import given
from hypothesis import strategies as st

from sizing import ProblemError
from sizing.quantity import Unit, number, quantity, unit_named


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "10u": 10e-6,
        "10µF": 10e-6,
        "10μF": 10e-6,
        "10UF": 10e-6,
        "0.18um": 0.18e-6,
        "4.7k": 4700,
        "4k7": 4700,
        "4R7": 4.7,
        "470R": 470,
        "60meg": 60e6,
        "60MEG": 60e6,
        "60MHz": 60e6,
        "60mHz": 0.06,
        "2MΩ": 2e6,
        "2 MOhm": 2e6,
        "2mΩ": 2e-3,
        "100 ns": 100e-9,
        "100\u00a0ns": 100e-9,
        "10V/us": 1e7,
        "1500um^2": 1.5e-9,
        "1500 µm²": 1.5e-9,
        "75dB": 75,
        "10%": 10,
        "−40°C": -40,
        "1e-3k": 1,
        "5nV/sqrt(Hz)": 5e-9,
        "1fF": 1e-15,
        "2A": 2,
        "2mS": 2e-3,
        " +.5 ": 0.5,
    }.items(),
)
def test_numbers_as_people_write_them(text, value):
    assert number(text) == value


@pytest.mark.parametrize("text", ["60M", "60mhz", "60MV"])
def test_milli_or_mega_is_refused_with_both_spellings(text):
    with pytest.raises(ProblemError, match=r'"60meg\w*".*"60m\w*"'):
        number(text)


@pytest.mark.parametrize(
    "given", ["1F", "1a", "1,5", "1,000", "1 000", "", "u", "1x", "1..2", "1e999", "nan", True, [1], 10**400]
)
def test_what_is_no_clear_number_is_refused(given):
    with pytest.raises(ProblemError):
        number(given)


@pytest.mark.parametrize(
    ("unit", "value", "text"),
    [
        ("Hz", 59_999_999, "60 MHz"),
        ("V", -0.0381, "-38.1 mV"),
        ("V/us", 1.2345e7, "12.35 V/µs"),
        ("um^2", 1.4981e-9, "1498 µm²"),
        ("mV", 1.2, "1200 mV"),
        ("dB", 0.001, "0.001 dB"),
        ("deg", 60.04, "60.04°"),
        ("F", 1e-12, "1 pF"),
        ("", 2.2e-14, "22f"),
        ("apples", 12345, "12340 apples"),
    ],
)
def test_printing(unit, value, text):
    assert unit_named(unit).format(value + 1e-9 * value * (unit != "apples")) == text


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_reads_back(value):
    assert number(repr(value)) == value


@given(st.floats(1e-17, 1e14), st.sampled_from(["", "V", "Hz", "Ω", "s", "F", "A", "W"]))
def test_printed_numbers_read_back_or_are_refused(value, symbol):
    text = Unit(symbol).format(value, 6)
    try:
        assert number(text) == pytest.approx(value, rel=1e-5, abs=0)
    except ProblemError as error:
        assert "to SPICE" in str(error), text


@given(st.text("0123456789.+-eEkKmMuµgF%/^² dBVsHzΩ,", max_size=12) | st.text(max_size=12))
def test_any_text_gives_a_number_or_a_clear_error(text):
    try:
        assert abs(quantity(text)) < float("inf")
    except ProblemError as error:
        assert ";" in str(error)


@pytest.mark.parametrize("written", ["1", "1kΩ", "1V", "1MHz", "1V/us", "1um^2", "1dB", "1°"])
@given(value=st.floats(allow_nan=False, allow_infinity=False) | st.floats(1e-15, 1e-3) | st.floats(1, 1e10))
def test_an_exact_size_reads_back_as_the_same_number(written, value):
    printed = (quantity(written).unit or Unit()).exact(value)
    assert number(printed.replace(" MV", " megV")) == value  # as input, "MV" is refused: SPICE reads it as milli
