"""The signature of an operator's function."""

import inspect
from collections.abc import Iterable, Sequence
from functools import lru_cache
from types import GenericAlias
from typing import Any, get_type_hints

import numpy as np

from ..plugin import InputPort, Operator
from ..plugin.ports import Port
from ..values import Image, Psf, PsfStack, Stack
from .arrays import deciding_inputs

_REQUIRED = inspect.Parameter.empty
_PLAIN_INPUTS: dict[type, Any] = {
    Image: np.ndarray,
    Psf: np.ndarray,
    Stack: Sequence[np.ndarray] | np.ndarray,
    PsfStack: Sequence[np.ndarray] | np.ndarray,
}
_PLAIN_OUTPUTS: dict[type, Any] = {
    Image: np.ndarray,
    Psf: np.ndarray,
    Stack: list[np.ndarray] | np.ndarray,
    PsfStack: list[np.ndarray],
}


@lru_cache(maxsize=256)
def function_signature(operator: type[Operator]) -> inspect.Signature:
    """Build the signature: the inputs in the order of `run`, then keyword-only parameters."""
    run_arguments = inspect.signature(operator.run).parameters
    arguments = []
    for name, port in operator.operator_ports().inputs.items():
        arguments.append(
            inspect.Parameter(
                name,
                run_arguments[name].kind,
                default=_REQUIRED if port.required else None,
                annotation=_input_annotation(port),
            )
        )
    for name, parameter in operator.operator_parameters().items():
        field = operator.model_fields[name]
        default = _REQUIRED if parameter.required else field.get_default(call_default_factory=True)
        annotation: Any = field.annotation
        if parameter.kind == "path":
            annotation = _union([str, annotation])
        arguments.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
            )
        )
    return inspect.Signature(arguments, return_annotation=_return_annotation(operator))


def _input_annotation(port: InputPort) -> Any:
    annotation = _port_annotation(port, _PLAIN_INPUTS)
    if port.many:
        annotation = GenericAlias(Sequence, annotation)
    return annotation if port.required else _union([annotation, None])


def _return_annotation(operator: type[Operator]) -> Any:
    ports = operator.operator_ports()
    if ports.returns_tuple:
        return get_type_hints(operator.run)["return"]
    if not ports.outputs:
        return None
    (output,) = ports.outputs.values()
    return _port_annotation(output, _PLAIN_OUTPUTS if deciding_inputs(ports) else {})


def _port_annotation(port: Port, plain_forms: dict[type, Any]) -> Any:
    """Unite a port's classes with the plain data that can stand for them."""
    classes = [port_type.cls for port_type in port.types]
    plain = [plain_forms[cls] for cls in classes if cls in plain_forms]
    return _union([*classes, *plain])


def _union(members: Iterable[Any]) -> Any:
    union, *others = members
    for member in others:
        union |= member
    return union
