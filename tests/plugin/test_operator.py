from typing import Annotated, Literal, NamedTuple

import numpy as np
import pytest
from pydantic import Field

import nodeflow
from nodeflow import Image, InputError, Operator, PluginError, Psf, Slider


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
