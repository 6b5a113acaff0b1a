"""Filters that remove noise.

They take float32 pixels of the shape (H, W) or (H, W, 3), and mirror them at the edges. σ,
thresholds and contrasts are on the scale of the pixels. Constants marked "tuned" were chosen by
trial, on Kodak's and scikit-image's photographs with white noise added.
"""
