from typing import Annotated, Literal, NamedTuple

import numpy as np
import pytest
from pydantic import Field
from toys import graph, node

import nodeflow
from nodeflow import Image, InputError, Operator, PluginError, Psf, Registry, Slider


class Pair(NamedTuple):
    image: Image
    score: float


class NLMVariant(Operator):
    """Does something.

    At length.
    """

    weight: Annotated[float | None, Slider(0.1, 10, log=True)] = Field(None, gt=0)
    mode: Literal["fast", "exact"] = "fast"

    def run(self, image: Image, others: list[Image], psf: Psf | None = None) -> Pair:
        return Pair(image, len(others))


def test_the_class_gives_the_id_help_ports_and_parameters():
    ports, parameters = NLMVariant.operator_ports(), NLMVariant.operator_parameters()
    assert (NLMVariant.operator_id(), NLMVariant.operator_summary()) == (
        "nlm_variant",
        "Does something.",
    )
    assert [(port.type_name, port.required, port.many) for port in ports.inputs.values()] == [
        ("image", True, False),
        ("image", True, True),
        ("psf", False, False),
    ]
    assert list(ports.outputs) == ["image", "score"]
    assert parameters["weight"].optional and parameters["weight"].slider.log
    assert parameters["weight"].bounds == {"gt": 0}
    assert parameters["mode"].choices == ("fast", "exact")


def test_apply_takes_plain_arrays_and_returns_what_run_returns():
    white = np.full((2, 2), 255, np.uint8)
    pair = nodeflow.apply(NLMVariant, image=white, others=[white, white])
    assert np.asarray(pair.image).tolist() == [[1, 1], [1, 1]]
    assert pair.score == 2


def test_apply_names_every_mistake_in_the_call():
    with pytest.raises(InputError) as caught:
        nodeflow.apply(NLMVariant, others=[], wieght=1, mode="fats")
    for words in ("Did you mean 'weight'", "image: Missing input", "Did you mean 'fast'"):
        assert words in str(caught.value)


def test_a_wrong_return_type_is_explained():
    class Careless(Operator):
        def run(self, image: Image) -> Image:
            return image.pixels

    with pytest.raises(PluginError, match="with_pixels"):
        nodeflow.apply(Careless, image=np.zeros((2, 2)))


class _Iterative(Operator):
    parameter_synonyms = {"steps": "iterations"}

    iterations: int = 1


class Soften(_Iterative):
    parameter_synonyms = {"sigma": "radius"}

    radius: float = Field(1, description="In pixels.")

    def run(self, image: Image) -> Image:
        return image


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sigma", "Did you mean 'radius'? Other libraries call it 'sigma'. In pixels."),
        ("steps", "Did you mean 'iterations'?"),
        ("num_iter", "Did you mean 'iterations'?"),
        ("src", "Did you mean 'image'?"),
        ("channel_axis", "Leave it out"),
        ("rng", "Choose from"),
    ],
)
def test_another_librarys_name_is_answered_with_the_right_one(name, words):
    with pytest.raises(InputError) as caught:
        nodeflow.apply(Soften, image=np.zeros((2, 2)), **{name: 2})
    assert words in str(caught.value)


def test_a_graph_and_an_override_are_told_the_right_name_too():
    registry = Registry()
    registry.add(Soften)
    problems = nodeflow.check(graph(soft=node("soften", {"sigma": 2})), registry)
    assert "Did you mean 'radius'?" in str(problems)
    with pytest.raises(nodeflow.GraphError, match="Did you mean 'radius'"):
        nodeflow.run(graph(soft=node("soften")), {"soft.sigma": 2}, registry=registry)


def test_a_sweep_is_told_the_right_name_too():
    registry = Registry()
    registry.add(Soften)
    with pytest.raises(nodeflow.GraphError, match="Did you mean 'radius'"):
        nodeflow.sweep(graph(soft=node("soften")), {"soft.sigma": [1, 2]}, registry=registry)


def test_a_library_that_needs_a_writable_array_is_explained_and_works_with_a_copy():
    from skimage.restoration import denoise_bilateral

    class Wrapped(Operator):
        copies: bool

        def run(self, image: Image) -> Image:
            pixels = image.pixels.copy() if self.copies else image.pixels
            return image.with_pixels(denoise_bilateral(pixels))

    with pytest.raises(ValueError, match="read-only") as caught:
        nodeflow.apply(Wrapped, image=np.eye(8), copies=False)
    assert "denoise_bilateral(pixels)" in str(caught.value)
    assert "pass it `image.pixels.copy()`" in str(caught.value)
    assert nodeflow.apply(Wrapped, image=np.eye(8), copies=True).shape == (8, 8)


def test_writing_to_an_input_is_explained_and_changes_nothing():
    class InPlace(Operator):
        def run(self, image: Image) -> Image:
            image.pixels[0] = 1
            return image

    black = Image(np.zeros((2, 2)))
    with pytest.raises(PluginError, match=r"Make the change in `image\.pixels\.copy"):
        nodeflow.apply(InPlace, image=black)
    assert not black.pixels.any()
