from dataclasses import dataclass

import numpy as np
import pytest

from nodeflow import Image, InputError, Operator, remember
from nodeflow.testing import check_operator, sample_picture


def changes_its_input(image):
    image.pixels.base[...] += 1
    return image


def unseeded_noise(shape):
    return np.random.default_rng().random(shape)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda image: image.with_pixels(image.pixels / image.pixels.max()), "NaN"),
        (lambda image: image.with_pixels(image.pixels - image.pixels[5, 5]), "IndexError"),
        (lambda image: Image(image.pixels), "loses alpha"),
        (lambda image: image.with_pixels(np.random.default_rng().random(image.shape)), "different"),
        (lambda image: image.with_pixels(remember(unseeded_noise, image.shape)), "different"),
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


@dataclass(frozen=True)
class Mask:
    selected: np.ndarray


class ShapedMask(Mask):
    @property
    def shape(self):
        return self.selected.shape


class Guided(Operator):
    """Multiplies by a guide of the picture's size."""

    def run(self, image: Image, guide: Image) -> Image:
        if guide.shape[:2] != image.shape[:2]:
            raise InputError("The guide has another size.")
        weights = np.atleast_3d(guide.converted("gray").pixels)
        return image.with_pixels(np.atleast_3d(image.pixels) * weights)


class Masked(Operator):
    """Blackens the selected pixels."""

    def run(self, image: Image, mask: Mask) -> Image:
        pixels = image.pixels.copy()
        pixels[mask.selected] = 0
        return image.with_pixels(pixels)


@pytest.mark.parametrize("guide", [sample_picture(), sample_picture(20, 30, 3), np.eye(9) > 0])
def test_a_guide_is_fitted_to_each_picture(guide):
    check_operator(Guided, guide=guide)


@pytest.mark.parametrize(
    "mask",
    [
        Mask(np.ones((40, 48), bool)),
        ShapedMask(np.eye(9) > 0),
        lambda picture: Mask(picture.converted("gray").pixels > 0.5),
    ],
)
def test_a_mask_of_a_plugins_own_type_is_paired_with_pictures_of_its_size(mask):
    check_operator(Masked, mask=mask)


def test_tiny_pictures_are_still_tried_with_a_guide():
    class Fragile(Guided):
        """Fails on one row."""

        def run(self, image: Image, guide: Image) -> Image:
            image.pixels[1]
            return super().run(image, guide)

    with pytest.raises(AssertionError, match=r"shape \(1, 1, 1\).*IndexError"):
        check_operator(Fragile, guide=sample_picture())


def test_an_input_whose_size_is_its_own_affair_is_left_as_it_is():
    class LookUp(Operator):
        """Takes a table of 256 values."""

        def run(self, image: Image, curve: Image) -> Image:
            return image.with_pixels(curve.pixels[0, (image.pixels.clip(0, 1) * 255).astype(int)])

    check_operator(LookUp, curve=np.linspace(0, 1, 256)[None])


def test_changing_a_supplied_mask_is_caught():
    class Spoils(Operator):
        """Inverts its mask in place."""

        def run(self, image: Image, mask: Mask) -> Image:
            mask.selected[...] = ~mask.selected
            return image

    with pytest.raises(AssertionError, match="changes its input"):
        check_operator(Spoils, mask=Mask(np.eye(9) > 0))


def test_a_synonym_must_name_something():
    class Misnamed(Guided):
        """Has a mistake in its synonyms."""

        parameter_synonyms = {"joint": "giude"}

    with pytest.raises(AssertionError, match="'giude', which is no parameter"):
        check_operator(Misnamed)
