from typing import NamedTuple

from nodeflow import InputError, Measure, Operator, Pixels, Psf, PsfStack, Table, source_name

from .._algorithms.quality.psf_error import percentage_error


class Error(NamedTuple):
    """The error in per cent, as a number and as a table of one row."""

    pmse: float
    table: Table


class PsfError(Operator):
    """Measure an estimated PSF against the true one: 100‖h − ĥ‖/‖h‖, after the best shift.

    The shift is in quarters of a pixel. Two stacks of PSFs are compared as wholes, under one shift.
    """

    uses_source_names = True
    operator_measures = {
        "psf_pmse": Measure(
            "PSF error", "The norm of the PSF's error, as a share of the true PSF's.", "%", "lower"
        )
    }

    def run(self, reference: Psf | PsfStack, psf: Psf | PsfStack) -> Error:
        true = _kernels(reference)
        estimated = _kernels(psf)
        if len(true) != len(estimated):
            raise InputError(
                f"There are {len(true)} true PSFs but {len(estimated)} estimated. Use pick_psf."
            )
        error = percentage_error(true, estimated)
        return Error(error, Table([{"psf": source_name("psf"), "psf_pmse": error}]))


def _kernels(psfs: Psf | PsfStack) -> list[Pixels]:
    """List the kernels of a stack of PSFs, or the one kernel of a PSF."""
    if isinstance(psfs, Psf):
        return [psfs.kernel]
    return [psf.kernel for psf in psfs]
