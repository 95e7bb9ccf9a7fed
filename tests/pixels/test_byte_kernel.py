"""The table for 8-bit pictures."""

import numpy as np
from helpers import dull
from hypothesis import given
from hypothesis import strategies as st

import hjb_enhance as hjb


@given(st.integers(0, 255), st.integers(0, 255), st.integers(3, 4))
def test_a_table_for_part_of_the_range_gives_what_the_whole_one_does(one, other, channels):
    random = np.random.default_rng(0)
    pixels = random.integers(min(one, other), max(one, other), (61, 61, channels), "u1", True)
    color_map = hjb.fit(dull())
    from_part, from_whole = color_map.apply(pixels), color_map.apply(pixels)
    assert np.array_equal(from_part, from_whole)
