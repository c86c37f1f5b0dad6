import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.core import quantities as q
from controller.errors import InputError


@pytest.mark.parametrize(
    ("dimension", "typed", "value"),
    [
        (q.TEMPERATURE, "50 C", 50),
        (q.TEMPERATURE, "50°c", 50),
        (q.TEMPERATURE, "122F", 50),
        (q.TEMPERATURE, "323.15 K", 50),
        (q.TEMPERATURE_STEP, "9 F", 5),
        (q.DURATION, "90 min", 5400),
        (q.DURATION, "1,5 h", 5400),
        (q.MASS, "953.2 g", 0.9532),
        (q.MASS, "0,950 kg", 0.95),
        (q.MOISTURE, "17.65db", 17.65),
        (q.MOISTURE, "20 % (w.b.)", 25),
        (q.VELOCITY, " 2.2\xa0M/S ", 2.2),
    ],
)
def test_reads_what_people_type(dimension, typed, value):
    assert dimension.parse(typed) == pytest.approx(value)


@pytest.mark.parametrize(
    ("dimension", "typed", "cause"),
    [
        (q.TEMPERATURE, 50, "no unit"),
        (q.TEMPERATURE, "50 kg", "not in a unit of temperature"),
        (q.TEMPERATURE, "nan C", "not a temperature"),
        (q.TEMPERATURE, "1e999 C", "too large"),
        (q.TEMPERATURE, "5 0 C", "not a temperature"),
        (q.MOISTURE, "22 %", "wet basis"),
        (q.MOISTURE, "100 %wb", "impossible"),
        (q.MASS, "1,250 g", "decimals or thousands"),
        (q.DURATION, "5 m", "not in a unit of duration"),
    ],
)
def test_refuses_what_is_unclear(dimension, typed, cause):
    with pytest.raises(InputError, match=cause):
        dimension.parse(typed)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from([q.TEMPERATURE, q.MOISTURE, q.MASS]))
def test_written_values_read_back_exactly(value, dimension):
    assert dimension.parse(dimension.write(value)) == value
