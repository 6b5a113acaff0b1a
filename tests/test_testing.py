import numpy as np
import pytest

from nodeflow import Image, Operator
from nodeflow.testing import check_operator


def changes_its_input(image):
    image.pixels.base[...] += 1
    return image


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda image: image.with_pixels(image.pixels / image.pixels.max()), "NaN"),
        (lambda image: image.with_pixels(image.pixels - image.pixels[5, 5]), "IndexError"),
        (lambda image: Image(image.pixels), "loses alpha"),
        (lambda image: image.with_pixels(np.random.default_rng().random(image.shape)), "different"),
        (changes_its_input, "changes its input"),
    ],
)
def test_the_contract_catches_a_fault(fault, words):
    class Faulty(Operator):
        """Has a fault."""

        def run(self, image: Image) -> Image:
            return fault(image)

    with pytest.raises(AssertionError, match=words):
        check_operator(Faulty)


def test_the_contract_wants_help_for_every_parameter():
    class Terse(Operator):
        """Has help."""

        gain: float = 1

        def run(self) -> float:
            return self.gain

    with pytest.raises(AssertionError, match=r"terse\.gain has no help"):
        check_operator(Terse)
