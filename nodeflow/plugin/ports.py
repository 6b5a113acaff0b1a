"""An operator's ports, read from the signature of its `run`."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from ..errors import InputError, PluginError
from ..values import ANYTHING, NUMBER, TEXT, WireType, wire_type
from .annotations import unwrap


@dataclass(frozen=True)
class Output:
    """Names a single output: `def run(self, image: Image) -> Annotated[float, Output("sigma")]`."""

    name: str


@dataclass(frozen=True)
class Port:
    name: str
    types: tuple[WireType, ...]

    @property
    def type_name(self) -> str:
        return " or ".join(member.name for member in self.types)

    def accepts(self, types: Sequence[WireType]) -> bool:
        """Whether a wire that carries one of these types may end here."""
        return any(carried.fits(own) for carried in types for own in self.types)

    def coerce(self, value: object) -> Any:
        """The value as one of the port's types. Plain data becomes the first that suits it."""
        held = [member for member in self.types if member.holds(value)]
        if not held and isinstance(value, list | tuple) and value and np.ndim(value[0]) > 1:
            held = [member for member in self.types if issubclass(member.cls, tuple)]
        return (held or self.types)[0].coerce(value)


@dataclass(frozen=True)
class InputPort(Port):
    required: bool = True
    many: bool = False
    """Takes any number of wires, as a list."""


@dataclass(frozen=True)
class OutputPort(Port):
    follows: str | None = None
    """The input whose type it has, when both are annotated with one TypeVar."""


@dataclass(frozen=True)
class Ports:
    inputs: Mapping[str, InputPort]
    outputs: Mapping[str, OutputPort]
    returns_tuple: bool

    def name_outputs(self, returned: Any) -> dict[str, Any]:
        """What `run` returned, by port, checked against what it promised."""
        if not self.outputs:
            return {}
        if returned is None:
            raise PluginError("run() returned nothing. End it with `return` and the result.")
        values = returned if self.returns_tuple else (returned,)
        if not isinstance(values, tuple) or len(values) != len(self.outputs):
            raise PluginError(f"run() must return its NamedTuple of {', '.join(self.outputs)}.")
        named = {}
        for port, value in zip(self.outputs.values(), values, strict=True):
            if not any(member.holds(value) for member in port.types):
                raise PluginError(
                    f"run() returned {type(value).__name__} for the output '{port.name}', but is "
                    f"annotated to return {port.type_name}. Correct one or the other; an array "
                    "becomes an image with image.with_pixels(array)."
                )
            named[port.name] = port.coerce(value)
        return named

    def coerce_input(self, name: str, value: Any) -> Any:
        port = self.inputs[name]
        try:
            if not port.many:
                return port.coerce(value)
            values = value if type(value) in (list, tuple) else [value]
            return [port.coerce(member) for member in values]
        except InputError as error:
            raise InputError(f"Input '{name}': {error}") from None


def read_ports(run: Callable[..., Any]) -> Ports:
    try:
        hints = get_type_hints(run, include_extras=True)
    except NameError as error:
        raise PluginError(f"an annotation of run() is unknown ({error}). Import it.") from error
    inputs, variables = {}, {}
    for argument in list(inspect.signature(run).parameters.values())[1:]:
        if argument.kind not in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            raise PluginError(f"run() takes '{argument}'. Give each input a plain, named argument.")
        if argument.name not in hints:
            raise PluginError(
                f"the argument '{argument.name}' of run() has no annotation. "
                f"Give its type, as in `{argument.name}: Image`."
            )
        hint = hints[argument.name]
        if isinstance(hint, TypeVar):
            variables[hint] = argument.name
        inputs[argument.name] = _input(argument.name, hint, argument.default is argument.empty)
    if "return" not in hints:
        raise PluginError("run() has no return annotation. Add one, as in `-> Image` or `-> None`.")

    returned = hints["return"]
    returns_tuple = hasattr(returned, "_fields")
    named = get_type_hints(returned) if returns_tuple else _single_output(returned)
    outputs = {
        name: OutputPort(name, _types(hint), variables.get(hint)) for name, hint in named.items()
    }
    return Ports(inputs, outputs, returns_tuple)


def _input(name: str, hint: Any, required: bool) -> InputPort:
    first = next(iter(unwrap(hint).members), None)
    if (get_origin(first) or first) in (list, Sequence):
        return InputPort(name, _types((*get_args(first), object)[0]), required, many=True)
    return InputPort(name, _types(hint), required)


def _single_output(hint: Any) -> dict[str, Any]:
    found = unwrap(hint)
    if not found.members:
        return {}
    if marker := found.marker(Output):
        return {marker.name: found.members[0]}
    first = _types(hint)[0]
    return {"value" if first in (NUMBER, TEXT, ANYTHING) else first.name: hint}


def _types(hint: Any) -> tuple[WireType, ...]:
    members = unwrap(hint).members
    if isinstance(hint, TypeVar):
        members = hint.__constraints__ or (hint.__bound__ or object,)
    classes = [get_origin(member) or member for member in members]
    if not classes or tuple in classes or not all(isinstance(cls, type) for cls in classes):
        raise PluginError(
            f"`{hint}` cannot be the type of a port. Use a class such as Image, Psf, Table or "
            "float, and a NamedTuple for several outputs."
        )
    return tuple(dict.fromkeys(map(wire_type, classes)))
