"""Fits the built-in NIQE model: `python tools/fit_niqe.py`.

The photographs come with scikit-image, and are in the public domain or under CC0.
"""

import json

import numpy as np

import nodeflow
from nodeflow_operators._algorithms.quality.scene_statistics import luminance
from nodeflow_operators.quality.niqe import MODEL, patch_features

PHOTOGRAPHS = ("astronaut", "brick", "camera", "chelsea", "coffee", "rocket")
SHARPEST = 0.75  # a patch counts if its sharpness is this share of its photograph's best
PATCHES_EACH = 150


def main() -> None:
    chosen = []
    for name in PHOTOGRAPHS:
        gray = luminance(nodeflow.apply("sample_image", name=name))
        for turned in (gray, gray[:, ::-1], gray.T):
            features, sharpness = patch_features(turned, step=24)
            sharp = features[sharpness > SHARPEST * sharpness.max()]
            chosen.append(sharp[:: 1 + 3 * len(sharp) // PATCHES_EACH])
    features = np.vstack(chosen)
    model = {"mean": features.mean(axis=0), "covariance": np.cov(features.T)}
    rounded = {key: np.round(value, 10).tolist() for key, value in model.items()}
    MODEL.write_text(json.dumps({"fitted_to": PHOTOGRAPHS, **rounded}) + "\n")
    print(f"Fitted {len(features)} patches.")


if __name__ == "__main__":
    main()
