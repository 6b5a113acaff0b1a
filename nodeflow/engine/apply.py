"""Calling one operator from Python."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import InputError, suggest
from ..files import from_home
from ..plugin import Operator, default_registry
from ..plugin.context import current_context
from ..plugin.operator import explain_invalid


def apply(
    operator: str | type[Operator], names: Mapping[str, str] | None = None, /, **arguments: Any
) -> Any:
    """Run one operator, given its inputs and parameters by name, and return what it returns.

    Plain arrays do for images and PSFs, and lists of them for stacks. Paths are used as given,
    and nothing is cached. `names` says what to call each input in a table's rows.
    """
    if isinstance(operator, str):
        operator = default_registry()[operator]
    name, ports = operator.operator_id(), operator.operator_ports()
    known = [*ports.inputs, *operator.operator_parameters()]
    faults = [
        f"{key}: There is no such input or parameter. {suggest(key, known)}"
        for key in arguments
        if key not in known
    ]
    faults += [
        f"{key}: Missing input. Pass {key}=, of type {port.type_name}."
        for key, port in ports.inputs.items()
        if port.required and arguments.get(key) is None
    ]
    parameters = {key: value for key, value in arguments.items() if key in operator.model_fields}
    try:
        configured = operator.model_validate(parameters)
    except ValidationError as error:
        faults += map(str, explain_invalid(operator, error))
    if faults:
        raise InputError("\n".join(f"{name}.{fault}" for fault in faults))
    paths = {key: from_home(it) for key, it in configured if isinstance(it, Path)}
    configured = configured.model_copy(update=paths) if paths else configured
    inputs = {
        key: ports.coerce_input(key, value)
        for key, value in arguments.items()
        if key in ports.inputs and value is not None
    }
    with replace(current_context(), source_names=names or {}).active():
        returned = configured.run(**inputs)
    configured.checked_outputs(returned)
    return returned
