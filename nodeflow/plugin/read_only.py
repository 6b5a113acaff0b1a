"""Explaining the errors that come from an operator's inputs being read-only."""

import inspect
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import PluginError
from .operator import Operator


class ReadOnlyError(PluginError, ValueError):
    """An operator needed to write to an array that it may only read."""


@contextmanager
def explaining_read_only(operator: Operator) -> Iterator[None]:
    """Around `operator.run`, add the line at fault and the remedy to a "read-only" error."""
    try:
        yield
    except ValueError as error:
        if "read-only" not in str(error) or isinstance(error, ReadOnlyError):
            raise
        if "buffer" in str(error):  # Cython asks for a writable buffer even if it only reads
            remedy = "This library function needs a writable array: pass it `image.pixels.copy()`."
        else:
            remedy = "Make the change in `image.pixels.copy()`."
        raise ReadOnlyError(
            f"{operator.operator_id()} raised '{error}'{_line_at_fault(operator, error)}. "
            f"The arrays of images and PSFs are read-only, because nodes share them. {remedy}"
        ) from error


def _line_at_fault(operator: Operator, error: ValueError) -> str:
    """Quote the last line of the operator's own file that ran before the error."""
    own_file = inspect.unwrap(operator.run).__code__.co_filename
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.filename == own_file:
            place = f" in {Path(own_file).name}, line {frame.lineno}"
            return f"{place}: `{frame.line}`" if frame.line else place
    return ""
