"""Reading a graph file, and finding all that is wrong with its form."""

import json
import math
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from ..errors import GraphError, InputError, Problem, suggest
from ..files import read_file
from ..limits import check_limit
from .document import FORMAT_VERSION, Graph, Node, Note
from .examples import find_graph
from .provenance import embedded_graph, is_picture

Location = tuple[Any, ...]

_FORMS = {
    "nodes": 'Write an object of nodes, as in {"photo": {"op": "load_image"}}.',
    "op": 'Name the operator, as in "op": "load_image".',
    "inputs": 'Wire an input to "node" or "node.port"; a typed value goes under "params".',
    "params": 'Write an object, as in {"sigma": 25}.',
    "layout": 'Give each node a position, as in {"photo": [40, 80]}.',
}


def load(path: str | os.PathLike[str]) -> Graph:
    """Read a graph file, or an example by its name. Its operators need not be installed."""
    return _sound(*salvage(path))


def loads(text: str) -> Graph:
    """Read a graph from JSON text."""
    return _sound(*_salvage_text(text))


def salvage(path: str | os.PathLike[str]) -> tuple[Graph, list[Problem]]:
    """As much of a graph file as is well formed, and what is wrong with the rest."""
    file = find_graph(path)
    try:
        picture = file.is_file() and is_picture(file)
        if file.is_file() and not picture:
            check_limit("graph_bytes", file.stat().st_size, f"The size in bytes of '{file}'")
        content = read_file(file)
        text = embedded_graph(content) if picture else content.decode(json.detect_encoding(content))
    except InputError as error:
        raise _refusal(str(error)) from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise _refusal(
            f"'{file}' is not UTF-8 text (line {line}). If it is a graph, save it as UTF-8."
        ) from None
    graph, problems = _salvage_text(text)
    return graph.in_folder(file.parent), problems


def _sound(graph: Graph, problems: list[Problem]) -> Graph:
    if problems:
        raise GraphError(problems)
    return graph


def _refusal(message: str) -> GraphError:
    return GraphError([Problem(message)])


def _salvage_text(text: str) -> tuple[Graph, list[Problem]]:
    data, problems = _parse(text)
    problems += _version_problems(data)
    try:
        count = len(data["nodes"]) if isinstance(data.get("nodes"), dict) else 0
        check_limit("nodes", count, "The number of nodes")
        check_limit("nesting", math.ceil(_depth(data) / 3) - 3, "The depth of the graph's nesting")
    except InputError as error:
        raise _refusal(str(error)) from None
    while True:  # each round removes what was refused, so that the rest can be checked
        try:
            return Graph.model_validate(data), problems
        except ValidationError as error:
            details: dict[Location, Any] = {}
            for detail in error.errors():
                details.setdefault(_offender(detail["loc"]), detail)
            problems += [_explain(place, detail) for place, detail in details.items()]
            for place in reversed(details):
                _remove(data, place)


def _parse(text: str) -> tuple[dict[str, Any], list[Problem]]:
    repeated: dict[int, tuple[object, list[str]]] = {}

    def to_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        made = dict(pairs)
        if len(made) < len(pairs):
            counts = Counter(key for key, _ in pairs)
            repeated[id(made)] = made, [key for key, count in counts.items() if count > 1]
        return made

    try:
        data = json.loads(text, object_pairs_hook=to_object, parse_constant=str)
    except json.JSONDecodeError as error:
        raise _refusal(_syntax_message(error)) from None
    except (RecursionError, ValueError):
        raise _refusal("The JSON is nested too deeply, or has an enormous number.") from None
    if not isinstance(data, dict):
        raise _refusal('A graph is a JSON object, as in {"nodeflow": 1, "nodes": {…}}.')
    message = "Duplicate key '{}' in {}. Only one can count: remove or rename the other."
    problems = [
        Problem(message.format(key, ".".join(place) or "the graph"))
        for place, found in (_objects(data, ()) if repeated else ())
        for key in repeated.get(id(found), (None, []))[1]
    ]
    return data, problems


def _syntax_message(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if before.endswith(",") and after.startswith(("}", "]")):
        cause = "JSON allows no comma before a closing bracket. Remove it"
    elif after.startswith(("//", "/*", "#")):
        cause = 'JSON allows no comments. Use "description" or "notes"'
    elif "escape" in error.msg:
        cause = "a backslash starts an escape. Write paths with / or \\\\"
    elif not error.doc.strip():
        cause = "the file is empty"
    else:
        cause = error.msg.removesuffix(" at")
    return f"Malformed JSON at line {error.lineno}, column {error.colno}: {cause}."


def _depth(data: object) -> int:
    """Of JSON. Each subgraph adds three."""
    depth, level = 0, [data]
    while level := [it for it in level if isinstance(it, dict | list)]:
        depth += 1
        level = [item for it in level for item in (it.values() if isinstance(it, dict) else it)]
    return depth


def _objects(value: Any, place: Location) -> Iterator[tuple[Location, object]]:
    if isinstance(value, list):
        value = {str(index): item for index, item in enumerate(value)}
    if isinstance(value, dict):
        yield place, value
        for key, item in value.items():
            yield from _objects(item, (*place, key))


def _version_problems(data: dict[str, Any]) -> list[Problem]:
    version = data.pop("nodeflow", None)
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise _refusal(
            f"This graph has format version {version}, which is newer than this nodeflow reads "
            f"({FORMAT_VERSION}). Upgrade nodeflow."
        )
    if version != FORMAT_VERSION or isinstance(version, bool):
        return [Problem(f'A graph must state its format version, as "nodeflow": {FORMAT_VERSION}.')]
    return []


def _offender(location: Location) -> Location:
    """The smallest entry that can be taken out to get past an error."""
    if location[0] != "nodes" or location[-1] == "[key]":
        return location[: 3 if location[0] == "notes" else 2]
    return location[: 4 if location[2:3] == ("inputs",) else 3]


def _explain(place: Location, detail: Mapping[str, Any]) -> Problem:
    node, path = (place[1], place[2:]) if place[0] == "nodes" and place[1:] else (None, place)
    if path == ("graph",):
        inside = ".".join(str(part) for part in detail["loc"][4:])
        message = f"The subgraph is malformed at '{inside}': {detail['msg']}."
    elif detail["type"] == "extra_forbidden":
        model = Node if node else Note if path[1:] else Graph
        keys = [field.alias or name for name, field in model.model_fields.items()]
        otherwise = 'A parameter goes under "params", a wire under "inputs".' if node else None
        message = f"Unknown key. {suggest(path[-1], keys, otherwise)}"
    elif detail["type"] == "value_error":
        message = f"{detail['ctx']['error']}."
    else:
        fault = "This is missing." if detail["type"] == "missing" else "This has the wrong form."
        message = f"{fault} {_FORMS.get(path[0] if path else 'op', detail['msg'] + '.')}"
    return Problem(message, node, ".".join(map(str, path)))


def _remove(data: dict[str, Any], place: Location) -> None:
    """Take an entry out. A node that cannot be read stays, with no operator, to be wired to."""
    if place[0] == "notes" and place[1:]:
        data["notes"][place[1]] = {"text": ""}
        return
    parent = data
    for key in place[:-1]:
        parent = parent.get(key, {})
    removed = parent.pop(place[-1], None)
    if place[0] == "nodes" and place[2:] == ("op",):
        parent["op"] = ""
    elif place[0] == "nodes" and len(place) == 2 and not isinstance(removed, dict):
        parent[place[1]] = {"op": ""}
