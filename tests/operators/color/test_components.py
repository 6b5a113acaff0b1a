from typing import get_args

import numpy as np
import pytest
from pictures import photo

from nodeflow import InputError, Space, apply


def split(space):
    return apply("color_component_extractor", image=photo(True), space=space)._asdict()


@pytest.mark.parametrize("space", get_args(Space))
def test_components_remember_their_space_through_a_filter(space):
    parts = {
        port: apply("median_filter", image=part, size=1) for port, part in split(space).items()
    }
    assert np.allclose(apply("color_component_merger", **parts), photo(True), atol=1e-4)


def test_components_of_different_spaces_are_refused():
    with pytest.raises(InputError, match="third: hsv"):
        apply("color_component_merger", **{**split("lab"), "third": split("hsv")["third"]})


def test_grey_is_the_luminance():
    expected = photo(True) @ [0.299, 0.587, 0.114]
    assert np.allclose(apply("convert_color", image=photo(True), space="gray"), expected, atol=1e-6)
