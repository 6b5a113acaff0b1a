"""Fits the built-in NIQE model: `python tools/fit_niqe.py`.

The photographs come with scikit-image, and are in the public domain or under CC0.
"""

import json

import numpy as np

import nodeflow
from nodeflow_operators._algorithms.quality.niqe import fit_gaussian_model, patch_features
from nodeflow_operators._algorithms.quality.scene_statistics import luminance_levels
from nodeflow_operators.quality.niqe import MODEL

PHOTOGRAPHS = ("astronaut", "brick", "camera", "chelsea", "coffee", "rocket")
# A patch counts if its sharpness is this share of its photograph's highest, as in the paper.
MIN_SHARPNESS = 0.75
# Chosen by trial. Patches overlap, because the photographs are few and small, and their number is
# capped, so that no photograph dominates.
PATCH_STEP = 24  # pixels
MAX_PATCHES_PER_VIEW = 50
DECIMALS = 10


def sharp_patch_features(gray: np.ndarray) -> np.ndarray:
    """Compute the features of an even selection of a picture's sharpest patches."""
    features, sharpness = patch_features(gray, step=PATCH_STEP)
    sharp = features[sharpness > MIN_SHARPNESS * sharpness.max()]
    stride = 1 + len(sharp) // MAX_PATCHES_PER_VIEW
    return np.asarray(sharp[::stride])


def main() -> None:
    """Fit the model to each photograph, its mirror image and its transpose, and write it."""
    chosen = []
    for name in PHOTOGRAPHS:
        image = nodeflow.apply("sample_image", name=name)
        gray = luminance_levels(image.converted("gray").pixels)
        for view in (gray, gray[:, ::-1], gray.T):
            chosen.append(sharp_patch_features(view))
    features = np.vstack(chosen)
    model = fit_gaussian_model(features)
    content = {
        "fitted_to": PHOTOGRAPHS,
        "mean": np.round(model.mean, DECIMALS).tolist(),
        "covariance": np.round(model.covariance, DECIMALS).tolist(),
    }
    MODEL.write_text(json.dumps(content) + "\n")
    print(f"Fitted {len(features)} patches.")


if __name__ == "__main__":
    main()
