"""Recognising a plugin's own class when its file has been imported more than once.

Reloading a plugin, or importing its file under a second name, makes a second class from the same
definition. To the user the two are one type, so a port that takes one takes the other as well.
"""

import copy
import sys
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import Any


def derives_from_definition(cls: type, base: type) -> bool:
    """Tell whether a class derives from `base`, or from another import of its definition."""
    return any(_same_definition(ancestor, base) for ancestor in cls.__mro__)


def as_instance_of(value: Any, cls: type) -> Any:
    """Return a value of another import of `cls` as an instance of `cls` itself.

    The result is a shallow copy, so the operator's `isinstance` checks hold and the caller's
    object is untouched. A value that cannot be converted, such as one of a subclass, is returned
    as it is.
    """
    if not _same_definition(type(value), cls):
        return value
    if issubclass(cls, Enum):
        return cls.__members__.get(value.name, value)
    with suppress(TypeError):  # it cannot be copied, or the two classes differ in layout
        if issubclass(cls, tuple):
            return tuple.__new__(cls, value)
        duplicate = copy.copy(value)
        if duplicate is not value:
            object.__setattr__(duplicate, "__class__", cls)
        return duplicate
    return value


def _same_definition(first: type, second: type) -> bool:
    """Tell whether two classes have the same name in the same module or file."""
    if first.__qualname__ != second.__qualname__ or "<locals>" in first.__qualname__:
        return False
    if first.__module__ == second.__module__:
        return True
    file = _source_file(first)
    return file is not None and file == _source_file(second)


def _source_file(cls: type) -> Path | None:
    file = getattr(sys.modules.get(cls.__module__), "__file__", None)
    return Path(file).resolve() if file else None
