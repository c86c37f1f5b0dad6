"""A quick, seeded pass over the fuzz targets, which also keeps them from going stale."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: target.__name__)
@given(data=st.data())
def test_a_damaged_input_gives_a_result_or_our_own_error(target, data):
    seed = data.draw(st.sampled_from(TARGETS[target]()))
    start = data.draw(st.integers(0, len(seed)))
    assert (
        target(seed[:start] + data.draw(st.binary(max_size=4)) + seed[start + data.draw(st.integers(0, 4)) :]) is None
    )
