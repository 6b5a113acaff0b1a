"""Undoing a known blur.

`photograph.deconvolve_photograph` prepares a picture and calls a method on it. Each method is a
function of a `photograph.Blurred`, in a module of its own:

- linear filters, which share `linear`: `inverse`, `wiener`, `constrained` and `adaptive`;
- iterative methods: `richardson_lucy`, and on top of `admm`, `total_variation` and `plug_and_play`.

`stars` takes clipped stars out of the picture beforehand, so that no method rings around them.

In the equations, y is the blurred picture, x the sharp scene and h the PSF. Y, X and H are their
spectra, and Hx also stands for the convolution h∗x. Intensities, σ among them, are on the scale
of the pixels.
"""
