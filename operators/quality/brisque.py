from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from pydantic import Field

from nodeflow import FileTypes, Image, InputError, InputPath, Measure, Operator, Table, source_name

from .._algorithms.quality.brisque import brisque_score, features
from .._algorithms.quality.scene_statistics import luminance_levels
from .._formats.quality_models import read_pickled_ranges, read_svm_ranges, read_svm_regressor
from .._missing import measured_pixels
from .niqe import Score


class Brisque(Operator):
    """Judge a picture with no reference, as people would: about 0 is perfect, and 100 very bad.

    A support-vector regressor maps statistics of normalised luminance to opinion scores (Mittal,
    Moorthy and Bovik 2012). The one trained on the LIVE database comes with the extra `brisque`.
    """

    uses_source_names = True
    operator_measures = {
        "brisque": Measure(
            "BRISQUE", "How bad people would judge the picture, from 0 to 100.", better="lower"
        )
    }

    model: Annotated[InputPath | None, FileTypes()] = Field(
        None, description="A LIBSVM regressor with an RBF kernel, as text. Unset, the extra's."
    )
    ranges: Annotated[InputPath | None, FileTypes()] = Field(
        None, description="The features' ranges, as svm-scale writes them. Unset, the extra's."
    )

    def run(self, image: Image) -> Score:
        gray = luminance_levels(measured_pixels(image.converted("gray")))
        if self.ranges is None:
            ranges = read_pickled_ranges(_packaged_file("normalize.pickle"))
        else:
            ranges = read_svm_ranges(self.ranges)
        regressor = read_svm_regressor(self.model or _packaged_file("svm.txt"))
        score = brisque_score(features(gray), ranges, regressor)
        return Score(score, Table([{"image": source_name("image"), "brisque": score}]))


def _packaged_file(name: str) -> Path:
    """Locate a model file of the `brisque` package, without importing the package."""
    spec = find_spec("brisque")
    if spec is None or spec.origin is None:
        raise InputError(
            "BRISQUE needs a trained model. Set `model` and `ranges`, or install the extra: "
            'pip install "nodeflow-imaging[brisque]"'
        )
    return Path(spec.origin).with_name("models") / name
