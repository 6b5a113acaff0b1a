"""Taking type annotations apart."""

from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, TypeVar, Union, get_args, get_origin

Marker = TypeVar("Marker")


class Unwrapped(NamedTuple):
    """An annotation without its `Annotated` and `|` wrappers."""

    members: tuple[Any, ...]
    optional: bool
    markers: tuple[object, ...]

    def marker(self, cls: type[Marker]) -> Marker | None:
        """The outermost marker of a class."""
        return next((item for item in reversed(self.markers) if isinstance(item, cls)), None)


def unwrap(annotation: Any) -> Unwrapped:
    if get_origin(annotation) is Annotated:
        inner, *markers = get_args(annotation)
        found = unwrap(inner)
        return found._replace(markers=(*found.markers, *markers))
    if get_origin(annotation) in (Union, UnionType):
        parts = [unwrap(member) for member in get_args(annotation)]
        return Unwrapped(
            tuple(member for part in parts for member in part.members),
            any(part.optional for part in parts),
            tuple(marker for part in parts for marker in part.markers),
        )
    if annotation in (None, NoneType):
        return Unwrapped((), True, ())
    return Unwrapped((annotation,), False, ())
