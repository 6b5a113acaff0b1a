"""A graph as a Python script that calls its operators one after another."""

import builtins
import keyword
import os
import re
import textwrap
from collections.abc import Iterator

from ..graph import Graph, Plan, Source, Step, checked, load
from ..graph.document import portable
from ..graph.naming import filled
from ..plugin import Registry, default_registry
from ..plugin.sources import PREFIX
from .exhibits import final_tables

_WIDTH = 100
_TAKEN = {"apply", "nodeflow", "OUT", "FOLDER", "Path", *dir(builtins), *keyword.kwlist}


def export(graph: Graph | str | os.PathLike[str], *, registry: Registry | None = None) -> str:
    """The text of a script that gives the same pixels. Of a sweep, it runs the first point.

    All that comes from the graph is quoted or made a plain name, so none of it is ever code.
    """
    graph = graph if isinstance(graph, Graph) else load(graph)
    plan, _ = checked(graph, registry or default_registry())
    script = _Script(plan)
    calls = [line for step in plan.steps.values() for line in script.lines(step)]
    head = [
        *_comments(graph),
        "",
        "from pathlib import Path",
        "",
        "import nodeflow",
        "from nodeflow import apply",
        "",
    ]
    head += [f"FOLDER = Path({str(graph.folder)!r})"] * any("FOLDER / " in it for it in calls)
    head += ['OUT = Path("out")'] * any("OUT / " in it for it in calls)
    if any(it.operator and it.operator.__module__.startswith(PREFIX) for it in plan.steps.values()):
        head += [f"nodeflow.add_plugins({str(folder)!r})" for folder in plan.registry.folders]
    prints = [
        f"print({script.values[it]}.to_text())" for it in final_tables(plan) if it in script.values
    ]
    text = "\n".join([*head, "", *calls, *[""] * bool(prints), *prints]).strip() + "\n"
    for name, line in (
        ("nodeflow.add_plugins", "import nodeflow\n"),
        (" = Path(", "from pathlib import Path\n"),
    ):
        text = text if name in text else text.replace(line, "", 1)
    return re.sub(r"\n{3,}", "\n\n", text)


def _comments(graph: Graph) -> Iterator[str]:
    """Under a line of our own, since Python reads a file's encoding from its first two."""
    yield from ("# Exported by nodeflow.", "#")
    sweep = "The graph has a sweep; this is its first point." * bool(graph.sweep)
    for text in filter(None, (graph.title, graph.description, sweep)):
        for line in textwrap.wrap(text, _WIDTH - 2):
            yield "# " + "".join(c if c.isprintable() else " " for c in line)


class _Script:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._names = plan, set(_TAKEN)
        self.values: dict[Source, str] = {}

    def lines(self, step: Step) -> Iterator[str]:
        assert step.operator is not None
        if step.passes or step.node.bypass or step.is_group:
            passed = {port: step.sources[key][0] for port, key in step.passes.items()}
            self.values |= {
                Source(step.name, port): self.values[it]
                for port, it in passed.items()
                if it in self.values
            }
            return
        if step.operator.shows_inputs or not all(it in self.values for it in step.all_sources()):
            return
        ports, start = step.operator.operator_ports(), "apply("
        if ports.outputs:
            name = self._variable(step.name)
            start = f"{name} = {start}"
            for port in ports.outputs:
                self.values[Source(step.name, port)] = (
                    f"{name}.{port}" if ports.returns_tuple else name
                )
        arguments = [repr(step.node.op), *self._arguments(step)]
        line = f"{start}{', '.join(arguments)})"
        yield (
            line
            if len(line) <= _WIDTH
            else "\n".join([start, *(f"    {it}," for it in arguments), ")"])
        )

    def _arguments(self, step: Step) -> Iterator[str]:
        assert step.operator is not None
        if step.operator.uses_source_names:
            yield repr({port: self._plan.label(it[0]) for port, it in step.sources.items()})
        for port, sources in step.sources.items():
            values = ", ".join(self.values[it] for it in sources)
            yield (
                f"{port}=[{values}]"
                if step.operator.operator_sockets()[port].many
                else f"{port}={values}"
            )
        for key, parameter in step.operator.operator_parameters().items():
            value = step.node.params.get(key, parameter.default)
            if key in step.sources:
                continue
            if parameter.written and value is not None:
                yield f"{key}=OUT / {filled(portable(value), self._plan, step.name).as_posix()!r}"
            elif parameter.kind == "path" and value is not None:
                path, folder = self._plan.graph.locate(value), self._plan.graph.folder
                near = path.is_relative_to(folder)
                yield (
                    f"{key}=FOLDER / {path.relative_to(folder).as_posix()!r}"
                    if near
                    else f"{key}={str(path)!r}"
                )
            elif key in step.node.params:
                yield f"{key}={value!r}"

    def _variable(self, node: str) -> str:
        name = re.sub(r"\W+", "_", node, flags=re.ASCII).strip("_") or "node"
        name = f"node_{name}" if name[0].isdigit() else name
        while name in self._names:
            name += "_"
        self._names.add(name)
        return name
