"""Finding a PSF: from one picture, from a burst, or by fitting a model.

From one picture:
    `search` finds a blur of any size and kind, with the help of `streaks`. The published methods
    `cho_lee`, `liu_chang` and `ayers_dainty` each have an `estimate_psf`. The first is made of
    `shock_prediction`, `l0_prediction` and `kernel_step`. The first two are our extensions, and
    `cho_lee_paper` and `liu_chang_paper` are the methods as published. `block_toeplitz` holds the
    large inverse that Liu and Chang need.
From a burst:
    `burst` is the entry point. It runs `burst_alternation`, which uses `cross_relation` and
    `optimizers`. `burst_restoration` then restores the whole picture.
From a model:
    `model_fitting` searches for a disk, a Gaussian or a straight motion.
From a bead or a star:
    `measured` removes its background, and centres and crops it.
Shared:
    `regions` chooses the part of a picture to work on, and `guards` tells whether there is a blur
    to find. `normal_matrices` and `active_set` set up and solve least squares for a PSF, `tidying`
    cleans the solution, and `likelihood` judges it.

A PSF under estimation is a square float64 array with an odd `side`, whose middle is its origin.

"Chosen by trial" beside a constant means on Kodak and scikit-image pictures with synthetic blur,
on the frames of Levin et al. 2009, and on the hand-held bursts of Delbracio and Sapiro 2015.
Constants that are intensities suit pixels scaled to `regions.STANDARD_CONTRAST`.
"""
