"""Reading the trained models of NIQE and BRISQUE. No file is ever run as code."""

import io
import json
from pathlib import Path

import numpy as np

from nodeflow import InputError, read_file

from .._algorithms.arrays import Array
from .._algorithms.quality.brisque import FeatureRanges, Regressor
from .._algorithms.quality.niqe import GaussianModel
from .._algorithms.quality.scene_statistics import FEATURE_COUNT


def read_niqe_json(path: Path) -> GaussianModel:
    """Read a NIQE model as tools/fit_niqe.py writes it."""
    model = json.loads(path.read_bytes())
    return GaussianModel(np.array(model["mean"]), np.array(model["covariance"]))


def read_niqe_matlab(path: Path) -> GaussianModel:
    """Read a NIQE model from a MATLAB file like the authors' modelparameters.mat."""
    from scipy.io import loadmat

    content = read_file(path)
    try:
        variables = loadmat(io.BytesIO(content))
        mean = variables["mu_prisparam"].reshape(FEATURE_COUNT)
        covariance = variables["cov_prisparam"].reshape(FEATURE_COUNT, FEATURE_COUNT)
    except Exception:  # loadmat raises all sorts on other files
        raise InputError(
            f"'{path}' is not a NIQE model. Give a MATLAB file with {FEATURE_COUNT} numbers in "
            "mu_prisparam and their covariance in cov_prisparam."
        ) from None
    return GaussianModel(mean, covariance)


def read_svm_ranges(path: Path) -> FeatureRanges:
    """Read ranges as svm-scale writes them: after a heading, lines of "index low high"."""
    rows = [line.split() for line in read_file(path).splitlines()]
    bounds = [row[1:] for row in rows if len(row) == 3]
    try:
        low, high = np.array(bounds, float).reshape(FEATURE_COUNT, 2).T
    except ValueError:
        raise InputError(
            f"'{path}' must have {FEATURE_COUNT} lines of an index, a least and a most."
        ) from None
    return FeatureRanges(low, high)


def read_svm_regressor(path: Path) -> Regressor:
    """Read a LIBSVM model: lines of "setting value", then "SV", then a line for each vector."""
    content = read_file(path).replace(b"\r", b"")
    header, _, body = content.partition(b"\nSV\n")
    try:
        settings = dict(line.split(maxsplit=1) for line in header.splitlines())
        if settings[b"kernel_type"].strip() != b"rbf":
            raise ValueError
        rows = [line.split() for line in body.strip().splitlines()]
        vectors = [_dense_vector(row[1:]) for row in rows]
        return Regressor(
            support_vectors=np.reshape(vectors, (len(rows), FEATURE_COUNT)),
            weights=np.array([float(row[0]) for row in rows]),
            gamma=float(settings[b"gamma"]),
            rho=float(settings[b"rho"]),
        )
    except (KeyError, ValueError, IndexError):
        raise InputError(
            f"'{path}' is not a LIBSVM regressor in text, with an RBF kernel."
        ) from None


def _dense_vector(entries: list[bytes]) -> Array:
    """Expand LIBSVM's "index:value" entries, which count from 1 and leave zeros out."""
    vector = np.zeros(FEATURE_COUNT)
    for entry in entries:
        index, value = entry.split(b":")
        vector[int(index) - 1] = float(value)
    return vector
