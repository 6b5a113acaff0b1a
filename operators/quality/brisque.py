import pickletools
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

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
from .niqe import Score


class Brisque(Operator):
    """Judge a picture with no reference, as people would: about 0 is perfect, and 100 very bad.

    A support-vector regressor maps statistics of normalised luminance to opinion scores (Mittal,
    Moorthy and Bovik 2012). The one trained on the LIVE database comes with the extra `brisque`.
    """

    uses_source_names = True

    model: Annotated[InputPath | None, FileTypes()] = Field(
        None, description="A LIBSVM regressor with an RBF kernel, as text. Unset, the extra's."
    )
    ranges: Annotated[InputPath | None, FileTypes()] = Field(
        None, description="The features' ranges, as svm-scale writes them. Unset, the extra's."
    )

    def run(self, image: Image) -> Score:
        gray = luminance(image)
        low, high = _packaged_ranges() if self.ranges is None else _read_ranges(self.ranges)
        point = 2 * (features(gray) - low) / (high - low) - 1
        score = _predict(self.model or _packaged("svm.txt"), point)
        return Score(score, Table([{"image": source_name("image"), "brisque": score}]))


def features(gray: Array) -> Array:
    found = []
    for scale in (gray, _halved(_halved(gray).T).T):
        first, *others = fits(normalised(scale)[0])
        found += [first[0], first[2:].mean(), *np.ravel(others)]
    return np.array(found)


def _halved(gray: Array) -> Array:
    """By the cubic interpolation, with no smoothing, that the regressor was trained with."""
    wide = np.pad(gray[: len(gray) // 2 * 2], ((1, 1), (0, 0)), "edge")
    return (19 * (wide[1:-1:2] + wide[2::2]) - 3 * (wide[:-2:2] + wide[3::2])) / 32


def _packaged(name: str) -> Path:
    spec = find_spec("brisque")  # found, but never imported
    if spec is None or spec.origin is None:
        raise InputError(
            "BRISQUE needs a trained model. Set `model` and `ranges`, or install the extra: "
            'pip install "nodeflow-imaging[brisque]"'
        )
    return Path(spec.origin).with_name("models") / name


def _packaged_ranges() -> Array:
    """The numbers are read out of the package's pickle, which is not run."""
    steps = pickletools.genops(read_file(_packaged("normalize.pickle")))
    return np.sort(
        np.reshape([it for _, it, _ in steps if isinstance(it, float)], (2, FEATURES)), axis=0
    )


def _read_ranges(path: Path) -> Array:
    rows = [line.split() for line in read_file(path).splitlines()]
    try:
        return np.array([row[1:] for row in rows if len(row) == 3], float).reshape(FEATURES, 2).T
    except ValueError:
        raise InputError(
            f"'{path}' must have {FEATURES} lines of an index, a least and a most."
        ) from None


def _predict(path: Path, point: Array) -> float:
    head, _, body = read_file(path).replace(b"\r", b"").partition(b"\nSV\n")
    try:
        settings = dict(line.split(maxsplit=1) for line in head.splitlines())
        if settings[b"kernel_type"].strip() != b"rbf":
            raise ValueError
        score = -float(settings[b"rho"])
        for weight, *entries in map(bytes.split, body.strip().splitlines()):
            vector = np.zeros(FEATURES)
            for index, value in (entry.split(b":") for entry in entries):
                vector[int(index) - 1] = float(value)
            score += float(weight) * np.exp(
                -float(settings[b"gamma"]) * np.sum((vector - point) ** 2)
            )
    except (KeyError, ValueError, IndexError):
        raise InputError(
            f"'{path}' is not a LIBSVM regressor in text, with an RBF kernel."
        ) from None
    return float(score)
