from typing import Annotated

import pytest
from guessing import Guess, Guessed

from nodeflow import Image, Operator, Picks, PluginError, PsfStack, Registry, apply
from nodeflow.testing import check_operator, sample_picture


def test_a_parameter_knows_the_output_that_it_picks_from():
    picks = {name: parameter.picks for name, parameter in Guess.operator_parameters().items()}
    assert picks == {"strength": None, "candidate": "candidates", "view": "views"}
    check_operator(Guess)


@pytest.mark.parametrize(
    ("annotation", "words"),
    [
        (Annotated[int, Picks("candidate")], "no such output.* Did you mean 'candidates'"),
        (Annotated[int, Picks("psf")], "of type psf. Name a Stack or a PsfStack"),
        (Annotated[float, Picks("candidates")], "not an integer"),
    ],
)
def test_a_wrong_marker_is_a_plugin_error(annotation, words):
    class Wrong(Operator):
        choice: annotation = 0

        def run(self, image: Image) -> Guessed: ...

    with pytest.raises(PluginError, match=f"In Wrong, 'choice' is marked Picks.*{words}"):
        Registry().add(Wrong)
    with pytest.raises(PluginError, match=words):
        apply(Wrong, image=sample_picture())


def test_a_base_class_may_mark_an_optional_parameter_for_its_subclasses():
    class Base(Operator):
        choice: Annotated[int | None, Picks("psfs")] = None

    class Derived(Base):
        def run(self) -> PsfStack: ...

    assert Base.operator_parameters()["choice"].picks == "psfs"
    assert Derived.operator_parameters()["choice"].picks == "psfs"
