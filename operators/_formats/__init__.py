"""File formats. They import slow libraries, so operators import them inside `run`."""
