"""An operator's parameters, read from its pydantic fields."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias, get_args, get_origin

from pydantic import AfterValidator
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from ..errors import suggest
from ..values import NUMBER, TEXT
from .annotations import Unwrapped, unwrap
from .ports import InputPort

Kind: TypeAlias = Literal["number", "integer", "switch", "choice", "text", "path", "other"]


@dataclass(frozen=True)
class Slider:
    """The useful range of a number, for the editor. Values beyond it can still be typed."""

    low: float
    high: float
    log: bool = False


@dataclass(frozen=True, init=False)
class FileTypes:
    """The extensions that the editor's file picker offers for a path."""

    extensions: tuple[str, ...]

    def __init__(self, *extensions: str) -> None:
        object.__setattr__(self, "extensions", extensions)


def _odd(size: int) -> int:
    if size % 2 == 0:
        raise ValueError(f"Must be odd, so that it has a middle. Try {size + 1}")
    return size


_ODD = AfterValidator(_odd)
_WRITTEN = "nodeflow: written"

OddSize: TypeAlias = Annotated[int, _ODD]
"""The side of a window that has a middle pixel."""

InputPath: TypeAlias = Path
"""A file that the operator reads. It is found beside the graph, and a change to it re-runs."""

OutputPath: TypeAlias = Annotated[Path, _WRITTEN]
"""A file that the operator writes. It is put under the run's output folder."""


@dataclass(frozen=True)
class Parameter:
    """All that help, widgets and checks need to know of one field."""

    name: str
    kind: Kind
    description: str
    required: bool
    default: Any
    """As it would stand in a graph file."""
    optional: bool
    """May be left unset, for the operator to choose."""
    choices: tuple[Any, ...]
    bounds: Mapping[str, float]
    """By pydantic's names: gt, ge, lt and le."""
    slider: Slider | None
    odd: bool
    extensions: tuple[str, ...]
    written: bool

    @property
    def reads(self) -> bool:
        """Whether it names a file to read."""
        return self.kind == "path" and not self.written

    @property
    def options(self) -> tuple[Any, ...]:
        """Every value of a choice or a switch; of any other kind, none."""
        return (True, False) if self.kind == "switch" else self.choices

    @property
    def port(self) -> InputPort | None:
        """The input that stands for the parameter when it is wired."""
        if self.kind in ("switch", "other"):
            return None
        numeric = self.kind in ("number", "integer") or (
            self.kind == "choice" and not any(isinstance(item, str) for item in self.choices)
        )
        return InputPort(self.name, (NUMBER if numeric else TEXT,), required=False)

    @property
    def allowed(self) -> str:
        """The values that it takes, in a few words."""
        if self.choices:
            return ", ".join(map(str, self.choices))
        signs = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
        limits = [f"{signs[name]} {value:g}" for name, value in self.bounds.items()]
        kind = {"switch": "true or false", "other": "JSON"}.get(self.kind, self.kind)
        return ", ".join([f"odd {kind}" if self.odd else kind, *limits])

    def parse(self, text: str) -> Any:
        """The value that a person means by typed text. Validation comes later."""
        if self.optional and text.strip().lower() in ("", "auto", "automatic", "null"):
            return None
        if self.kind in ("text", "path") or text in self.choices:
            return text
        try:
            return json.loads(text, parse_constant=str)
        except ValueError:
            return text

    def parse_list(self, text: str) -> list[Any]:
        return [self.parse(part.strip()) for part in text.split(",") if part.strip()]

    def spelled(self, value: Any) -> Any:
        """The choice that some text means, whatever its case; or else the value as it is."""
        if not isinstance(value, str) or value in self.choices:
            return value
        return next(
            (it for it in self.choices if str(it).casefold() == value.strip().casefold()), value
        )

    def as_typed(self, value: Any) -> str:
        """The text that `parse` reads as this value."""
        if value is None or isinstance(value, str):
            return value or ""
        return json.dumps(value).removesuffix(".0")

    def explain(self, error: Mapping[str, Any]) -> str:
        """One of pydantic's errors about this parameter, as a cause and a remedy."""
        given = error["input"]
        if error["type"] == "missing":
            return f"No value is given, and there is no default. {self.description}".strip()
        if self.choices:
            return f"{given!r} is not a choice. {suggest(str(given), map(str, self.choices))}"
        message = error["msg"].removeprefix("Value error, ").replace("Input should", "It must")
        return f"{given!r} is not allowed. {message.rstrip('.')}."


def read_parameter(name: str, field: FieldInfo) -> Parameter:
    found = unwrap(field.annotation)
    found = found._replace(markers=(*found.markers, *field.metadata))
    nested = [
        item for info in found.markers if isinstance(info, FieldInfo) for item in info.metadata
    ]
    choices = _choices(found)
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    return Parameter(
        name=name,
        kind="choice" if choices else _kind(found),
        description=field.description or "",
        required=field.is_required(),
        default=to_jsonable_python(default, fallback=str),
        optional=found.optional,
        choices=choices,
        bounds={
            bound: getattr(marker, bound)
            for bound in ("gt", "ge", "lt", "le")
            for marker in (*nested, *found.markers)
            if getattr(marker, bound, None) is not None
        },
        slider=found.marker(Slider),
        odd=_ODD in found.markers,
        extensions=(found.marker(FileTypes) or FileTypes()).extensions,
        written=_WRITTEN in found.markers,
    )


def _choices(found: Unwrapped) -> tuple[Any, ...]:
    choices: list[Any] = []
    for member in found.members:
        if get_origin(member) is Literal:
            choices += get_args(member)
        elif isinstance(member, type) and issubclass(member, Enum):
            choices += [item.value for item in member]
        else:
            return ()
    return tuple(choices)


def _kind(found: Unwrapped) -> Kind:
    kinds: dict[Any, Kind] = {
        (float,): "number",
        (int, float): "number",
        (float, int): "number",
        (int,): "integer",
        (bool,): "switch",
        (str,): "text",
        (Path,): "path",
    }
    return kinds.get(found.members, "other")
