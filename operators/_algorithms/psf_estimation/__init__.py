"""Finding a PSF: from one picture, from a burst, or by fitting a model."""
