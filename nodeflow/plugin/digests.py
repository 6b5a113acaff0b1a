"""Hashing a value by what it holds.

Neither `repr` nor pydantic's serialisation will do. They leave out excluded fields, mask secrets,
shorten arrays, turn inf into null, and list a set in a different order in each process.
"""

import copyreg
import hashlib
import secrets
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType, NoneType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import BaseModel

LIBRARY_FOLDERS = frozenset({"site-packages", "dist-packages"})

_EXACT_REPR = frozenset({NoneType, bool, int, float, complex, str, bytes})
_PICKLE_PROTOCOL = 4

_class_tokens: WeakKeyDictionary[type, str] = WeakKeyDictionary()


def value_digest(value: object) -> str:
    """Hash a value's type and content, alike in every process.

    A value whose content cannot be read, such as an open file, matches nothing, not even itself.
    """
    try:
        description = _describe(value, ())
    except Exception:  # a class's own `__reduce__` may raise anything
        return secrets.token_hex(16)
    return hashlib.blake2b(description.encode(), digest_size=16).hexdigest()


def field_values(model: BaseModel) -> dict[str, Any]:
    """Return what a model's fields hold, extra fields included."""
    declared = {name: vars(model).get(name) for name in type(model).model_fields}
    return declared | (model.__pydantic_extra__ or {})


def values_used_by(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Yield, with its name, each default, enclosed variable and global that a function reads.

    For `settings.GAIN`, where `settings` is a module, that is the attribute.
    """
    yield "defaults", function.__defaults__
    yield "keyword defaults", tuple((function.__kwdefaults__ or {}).items())
    names = sorted(_names_in(function.__code__))
    pending = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the variable has no value yet
            pending.append((name, cell.cell_contents))
    seen_modules = set()
    while pending:
        name, value = pending.pop()
        if not isinstance(value, ModuleType):
            yield name, value
        elif value not in seen_modules:
            seen_modules.add(value)
            yield name, value.__name__
            if not is_library(value.__name__):
                members = vars(value)
                pending += [(f"{name}.{key}", members[key]) for key in names if key in members]


def is_library(module: str) -> bool:
    """Tell whether a loaded module is Python's, nodeflow's or an installed package's."""
    package = module.partition(".")[0]
    if package == "nodeflow" or package in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules.get(module), "__file__", None)
    return file is not None and is_installed(Path(file))


def is_installed(path: Path) -> bool:
    """Tell whether a path is in a folder that an installer manages."""
    return not LIBRARY_FOLDERS.isdisjoint(path.parts)


def _names_in(code: CodeType) -> set[str]:
    """Collect the globals and attributes that code names, its inner functions included."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _names_in(constant)
    return names


def _describe(value: Any, ancestors: tuple[int, ...]) -> str:
    """Write a value as text that no other value has. `ancestors` are the ids of its containers."""
    cls = type(value)
    if cls in _EXACT_REPR:
        return ascii(value)
    if isinstance(value, type):
        return _class_name(value)
    if id(value) in ancestors:
        return f"<cycle {ancestors.index(id(value))}>"
    ancestors = (*ancestors, id(value))
    members = [_describe(member, ancestors) for member in _members(value)]
    if isinstance(value, set | frozenset):
        members.sort()
    return f"{_class_name(cls)}({','.join(members)})"


def _class_name(cls: type) -> str:
    """Name a class. One that a notebook or a function can define again gets a token as well."""
    name = ascii(f"{cls.__module__}.{cls.__qualname__}")
    if cls.__module__ == "__main__" or "<locals>" in name:
        name += _class_tokens.setdefault(cls, secrets.token_hex(8))
    return f"<{name}>"


def _members(value: Any) -> list[Any]:
    """List the simpler values that a value consists of."""
    cls = type(value)
    if cls in (tuple, list) or isinstance(value, set | frozenset):
        return list(value)
    if cls is dict:
        return [part for pair in value.items() for part in pair]
    if isinstance(value, PurePath):
        return [str(value)]
    if isinstance(value, Enum):
        return [value.name, value.value]
    if isinstance(value, BaseModel):
        return [field_values(value), value.__pydantic_private__]
    if (cls is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
        content = np.ascontiguousarray(value).reshape(-1).view(np.uint8)
        return [repr(value.dtype), value.shape, hashlib.sha256(content.data).hexdigest()]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, FunctionType):
        name = [value.__module__, value.__qualname__]
        if is_library(str(value.__module__)) and "<" not in value.__qualname__:
            return name
        return [*name, value.__code__, *values_used_by(value)]
    return _pickled_state(value)


def _pickled_state(value: Any) -> list[Any]:
    """List what `pickle` and `copy` would rebuild an object from."""
    reducer = copyreg.dispatch_table.get(type(value))
    reduced: Any = reducer(value) if reducer else value.__reduce_ex__(_PICKLE_PROTOCOL)
    if isinstance(reduced, str):  # the name of a global, which may wrap a function
        return [getattr(value, "__module__", None), reduced, getattr(value, "__wrapped__", None)]
    items = [list(iterator or ()) for iterator in reduced[3:5]]  # a list's, and a dictionary's
    return [*reduced[:3], *items]
