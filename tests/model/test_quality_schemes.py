import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from fluxkit.model.quality_schemes import to_three_classes

NAN = np.nan


@pytest.mark.parametrize(
    ("classes", "expected", "said"),
    [
        ([0, 1, 2, NAN], [0, 1, 2, NAN], None),
        ([NAN], [NAN], None),
        ([], [], None),
        (range(1, 10), [0, 0, 0, 1, 1, 1, 2, 2, 2], "Foken's 1-9"),
        ([[1, 6], [NAN, 3]], [[0, 1], [NAN, 0]], "Foken's 1-9"),
        (range(1, 6), [0, 1, 1, 2, 2], "ambiguous.*1-5"),
        ([1, 2], [1, 2], "ambiguous.*0-2"),
        ([0, 1, 3, 9], [0, 1, 2, 2], "outside the scheme 0-2, such as 3"),
        ([1, 7, 0.5, -1, 10, np.inf], [0, 2, 2, 2, 2, 2], "1-9.*such as 0.5"),
        ([800000099], [2], "outside"),
    ],
)
def test_the_values_decide_the_scheme(classes, expected, said):
    converted, note = to_three_classes(classes)
    assert_array_equal(converted, expected)
    assert note is None if said is None else re.search(said, note)


@given(st.lists(st.integers(1, 9), min_size=1))
def test_no_part_of_a_series_is_read_more_kindly_than_foken_meant(classes):
    assert (to_three_classes(classes)[0] >= (np.array(classes) - 1) // 3).all()


@given(st.lists(st.integers(-1, 10)))
def test_a_second_conversion_changes_nothing(classes):
    once, _ = to_three_classes(classes)
    assert_array_equal(to_three_classes(once)[0], once)
