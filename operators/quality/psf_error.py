from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodeflow import InputError, Operator, Psf, PsfStack, Table, source_name

from .._algorithms.imaging.fourier import irfft2, rfft2
from .._algorithms.imaging.psf_models import pad_to_common_shape


class Error(NamedTuple):
    pmse: float
    table: Table


class PsfError(Operator):
    """Measure an estimated PSF against the true one: 100‖h − ĥ‖/‖h‖, after the best shift.

    The shift is in quarters of a pixel. Two stacks of PSFs are compared as wholes, under one shift.
    """

    uses_source_names = True

    def run(self, reference: Psf | PsfStack, psf: Psf | PsfStack) -> Error:
        true, found = ([it] if isinstance(it, Psf) else list(it) for it in (reference, psf))
        if len(true) != len(found):
            raise InputError(
                f"There are {len(true)} true PSFs but {len(found)} estimated. Use pick_psf."
            )
        kernels = [it.kernel for it in (*true, *found)]
        both = np.array(
            pad_to_common_shape(kernels, max(max(it.shape) for it in kernels) // 2 + 1), float
        )
        error = _least_error(both[: len(true)], both[len(true) :])
        return Error(error, Table([{"psf": source_name("psf"), "psf_pmse": error}]))


def _least_error(true: NDArray[np.float64], found: NDArray[np.float64]) -> float:
    spectrum, least = rfft2(true), np.inf
    for down, across in product((0, 0.25, 0.5, 0.75), repeat=2):
        moved = (1 - down) * found + down * np.roll(found, 1, 1)
        moved = (1 - across) * moved + across * np.roll(moved, 1, 2)
        overlap = irfft2((spectrum * rfft2(moved).conj()).sum(axis=0), true.shape).max()
        least = min(least, np.sum(true**2) + np.sum(moved**2) - 2 * overlap)
    return float(100 * np.sqrt(max(least, 0) / np.sum(true**2)))
