"""The errors that nodeflow raises on purpose. Their messages are written for the user."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from enum import StrEnum

_MAX_LISTED_NAMES = 20


class NodeflowError(Exception):
    """The base of every error whose message is all that the user needs.

    Example:
        >>> import nodeflow
        >>> try:
        ...     nodeflow.Stack([])
        ... except nodeflow.NodeflowError as error:
        ...     print(error)
        A stack needs at least one image.
    """


class InputError(NodeflowError, ValueError):
    """A value or a file cannot be used. Operators raise this, naming the cause and the remedy.

    Example:
        >>> import nodeflow
        >>> try:
        ...     nodeflow.Psf([[0, 0, 0]])
        ... except nodeflow.InputError as error:
        ...     print(error)
        The PSF has no value above zero. At least one must be positive.
    """


class PluginError(NodeflowError):
    """An operator cannot be found or is wrongly written.

    Example:
        >>> import nodeflow
        >>> try:
        ...     nodeflow.apply("no_such_operator")
        ... except nodeflow.PluginError:
        ...     print("not installed")
        not installed
    """


class NodeflowWarning(UserWarning):
    """A result was made, but the user should know something about it.

    Example:
        >>> import warnings
        >>> import nodeflow
        >>> photo = nodeflow.Node(op="load_image", params={"path": "missing.png"})
        >>> with warnings.catch_warnings(action="ignore", category=nodeflow.NodeflowWarning):
        ...     result = nodeflow.run(nodeflow.Graph(nodes={"photo": photo}))
        >>> list(result.errors)
        ['photo']
    """


class Cancelled(BaseException):
    """The run was stopped. Like KeyboardInterrupt, it passes through `except Exception`.

    Example:
        >>> import threading
        >>> import nodeflow
        >>> stop = threading.Event()
        >>> stop.set()
        >>> graph = nodeflow.Graph(nodes={"level": nodeflow.Node(op="number")})
        >>> try:
        ...     nodeflow.run(graph, cancel=stop)
        ... except nodeflow.Cancelled:
        ...     print("stopped")
        stopped
    """


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong with a graph, and where it is.

    Args:
        message: The cause and the remedy.
        node: The node's name, if the problem belongs to one.
        field: The parameter or port, if the problem belongs to one.

    Example:
        >>> from nodeflow import Problem
        >>> print(Problem("Must be odd.", node="median", field="size"))
        median.size: Must be odd.
    """

    message: str
    node: str | None = None
    field: str | None = None

    def __str__(self) -> str:
        location = ".".join(part for part in (self.node, self.field) if part)
        return f"{location}: {self.message}" if location else self.message


class GraphError(NodeflowError, ValueError):
    """A graph or a call is wrong, so nothing ran.

    Args:
        problems: Every cause. They are kept as the tuple `problems`, and printed one to a line.

    Example:
        >>> import nodeflow
        >>> try:
        ...     nodeflow.run(nodeflow.Graph(nodes={"noisy": nodeflow.Node(op="add_noise")}))
        ... except nodeflow.GraphError as error:
        ...     print([(problem.node, problem.field) for problem in error.problems])
        [('noisy', 'image')]
    """

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Remedy(StrEnum):
    """Remedies in words that hold anywhere. A front end puts its own in their place."""

    INPUT_IN_THE_WAY = "Choose another name or output folder, so that the original is kept."
    OUTSIDE_OUTPUT = "Give a relative name: the output folder is chosen apart from the graph."
    OPERATOR_BUG = "This is probably a bug in the operator: report it to its author."
    NO_GRAPH = "To work on it, give it to a graph such as denoise_photo."
    PLUGIN_FOLDER = "Name the folder that holds your .py files, and check NODEFLOW_PLUGINS."
    UNKNOWN_OPERATOR = "If it is a plugin's, install that, or add its folder to NODEFLOW_PLUGINS."
    SEVERAL_SOURCES = "Set or sweep each of them by its name."
    ONE_RUN = "Give one picture, or use nodeflow.sweep for a batch."


def reworded(message: str, wording: Mapping[Remedy, str]) -> str:
    """Replace the remedies in a message by a front end's own."""
    for remedy, own in wording.items():
        message = message.replace(remedy, own)
    return message


def suggest(name: str, known: Iterable[str], otherwise: str | None = None) -> str:
    """Say what a mistyped name may have meant; or else `otherwise`, or what there is to choose."""
    names = list(known)
    close = get_close_matches(name.lower(), names, n=1)
    if not close and len(name) > 2:
        close = [other for other in names if name.lower() in other]
    if close:
        return f"Did you mean '{close[0]}'?"
    if otherwise is not None:
        return otherwise
    if not names:
        return "There are none."
    listed = ", ".join(names[:_MAX_LISTED_NAMES])
    ending = ", …" if len(names) > _MAX_LISTED_NAMES else "."
    return f"Choose from: {listed}{ending}"
