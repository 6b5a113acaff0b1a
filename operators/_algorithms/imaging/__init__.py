"""The blur operator, boundaries, transforms and tiling."""
