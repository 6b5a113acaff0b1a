"""The errors that nodeflow raises on purpose. Their messages are written for the user."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class NodeflowError(Exception):
    """The base of every error whose message is all that the user needs."""


class InputError(NodeflowError, ValueError):
    """A value or a file cannot be used. Operators raise this, naming the cause and the remedy."""


class PluginError(NodeflowError):
    """An operator cannot be found or is wrongly written."""


class NodeflowWarning(UserWarning):
    """A result was made, but the user should know something about it."""


class Cancelled(BaseException):
    """The run was stopped. Like KeyboardInterrupt, it passes through `except Exception`."""


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong with a graph, and the node and parameter or port where it is."""

    message: str
    node: str | None = None
    field: str | None = None

    def __str__(self) -> str:
        place = ".".join(part for part in (self.node, self.field) if part)
        return f"{place}: {self.message}" if place else self.message


class GraphError(NodeflowError, ValueError):
    """A graph or a call is wrong, so nothing ran. `problems` lists every cause."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def suggest(name: str, known: Iterable[str], otherwise: str | None = None) -> str:
    """Say what a mistyped name may have meant, or else what there is to choose from."""
    names = list(known)
    close = get_close_matches(name.lower(), names, n=1)
    close = close or [other for other in names if len(name) > 2 and name.lower() in other]
    if close:
        return f"Did you mean '{close[0]}'?"
    if otherwise is not None:
        return otherwise
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:20])}{', …' if len(names) > 20 else '.'}"
