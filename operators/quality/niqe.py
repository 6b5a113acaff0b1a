import io
import json
from itertools import product
from math import gamma
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from nodeflow import (
    FileTypes,
    Image,
    InputError,
    InputPath,
    Operator,
    Table,
    read_file,
    source_name,
)

from .._algorithms.arrays import Array
from .._algorithms.quality.scene_statistics import FEATURES, fits, luminance, normalised

PATCH = 96
MODEL = Path(__file__).with_name("niqe_model.json")


class Score(NamedTuple):
    score: float
    table: Table


class Niqe(Operator):
    """Judge a picture with no reference, by how unlike clean photographs it is. Lower is better.

    It is the distance between Gaussian models of patch statistics (Mittal, Soundararajan and Bovik
    2013). The built-in model is fitted to six freely licensed photographs, so its scale differs
    from the authors'. For their scale, give their modelparameters.mat as `model`.
    """

    uses_source_names = True

    model: Annotated[InputPath | None, FileTypes(".mat")] = Field(
        None, description="A MATLAB file with mu_prisparam and cov_prisparam."
    )

    def run(self, image: Image) -> Score:
        mean, covariance = _built_in() if self.model is None else _from_matlab(self.model)
        features, _ = patch_features(luminance(image))
        gap = mean - features.mean(axis=0)
        pooled = (covariance + np.cov(features.T, ddof=min(len(features) - 1, 1))) / 2
        score = float(np.sqrt(gap @ np.linalg.pinv(pooled, hermitian=True) @ gap))
        return Score(score, Table([{"image": source_name("image"), "niqe": score}]))


def patch_features(gray: Array, step: int | None = None) -> tuple[Array, Array]:
    """For each patch, its features at two scales, and its sharpness."""
    import PIL.Image

    side = min(PATCH, *gray.shape) // 2 * 2
    gray = gray[: len(gray) // side * side, : gray.shape[1] // side * side]
    picture = PIL.Image.fromarray(gray.astype(np.float32))
    half = picture.resize((picture.width // 2, picture.height // 2), PIL.Image.Resampling.BICUBIC)
    (fine, deviation), (coarse, _) = normalised(gray), normalised(np.asarray(half, np.float64))
    features, sharpness = [], []
    for y, x in product(*(range(0, length - side + 1, step or side) for length in gray.shape)):
        small = coarse[y // 2 : (y + side) // 2, x // 2 : (x + side) // 2]
        features.append([*_features(fine[y : y + side, x : x + side]), *_features(small)])
        sharpness.append(deviation[y : y + side, x : x + side].mean())
    return np.array(features), np.array(sharpness)


def _features(field: Array) -> list[float]:
    found = fits(field)
    for row in found:  # NIQE takes each side's scale, not its variance
        row[2:] = np.sqrt(row[2:] * gamma(1 / row[0]) / gamma(3 / row[0]))
    return [found[0, 0], found[0, 2:].mean(), *found[1:].ravel()]


def _built_in() -> tuple[Array, Array]:
    model = json.loads(MODEL.read_bytes())
    return np.array(model["mean"]), np.array(model["covariance"])


def _from_matlab(path: Path) -> tuple[Array, Array]:
    from scipy.io import loadmat

    content = read_file(path)
    try:
        model = loadmat(io.BytesIO(content))
        return model["mu_prisparam"].reshape(FEATURES), model["cov_prisparam"].reshape(
            FEATURES, FEATURES
        )
    except Exception:
        raise InputError(
            f"'{path}' is not a NIQE model. Give a MATLAB file with {FEATURES} numbers in "
            "mu_prisparam and their covariance in cov_prisparam."
        ) from None
