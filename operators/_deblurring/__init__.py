"""The blur operator, boundaries and solvers that known and blind deconvolution share."""
