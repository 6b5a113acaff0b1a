"""Following a plan, step by step."""

import traceback
from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from threading import Event
from time import perf_counter
from typing import Any

from pydantic import ValidationError

from ..errors import Cancelled, InputError, NodeflowError
from ..graph import Plan, Step
from ..graph.document import portable
from ..graph.naming import filled
from ..graph.relocation import for_embedding
from ..plugin import Operator
from ..plugin.context import Context
from ..plugin.operator import explain_invalid
from ..values import Table
from .cache import Cache, Entry
from .keys import digest, result_key
from .region import Region
from .results import NodeResult, Result
from .writing import Writing, files_read


class Observer:
    """Hears of a run as it goes, on the threads that do the work. Override what you need."""

    def started(self, node: str) -> None:
        """The node's operator is about to be called; a cached node does not start."""

    def progressed(self, node: str, fraction: float) -> None:
        """The node has done this share of its work."""

    def remarked(self, node: str, text: str) -> None:
        """The node is busy with something unusual, such as compiling."""

    def finished(self, node: str, result: NodeResult) -> None:
        """The node is done with. Its outputs are all here, and may be freed afterwards."""


@dataclass
class Execution:
    """One run of a plan. A step with a problem fails, and stops only what depends on it."""

    plan: Plan
    writing: Writing | None = None
    """Without it, steps that write are skipped."""
    cache: Cache | None = None
    observers: Collection[Observer] = ()
    cancel: Event | None = None
    region: Region | None = None
    _read: list[Path] = field(default_factory=list, init=False)
    _done: dict[str, NodeResult] = field(default_factory=dict, init=False)

    def run(self) -> Result:
        """Run every step. Raises Cancelled once `cancel` is set."""
        steps = self.plan.steps.values()
        # A picture that no step carries further is a final one, and stays in the result.
        carried = {
            source.node
            for step in steps
            if any(map(_is_bulky_type, step.output_types.values()))
            for source in step.all_sources()
        }
        waiting = Counter(source.node for step in steps for source in step.all_sources())
        for step in steps:
            self._stop_if_cancelled()
            self._done[step.name] = self._perform(step)
            for observer in self.observers:
                observer.finished(step.name, self._done[step.name])
            for name, _ in step.all_sources():
                waiting[name] -= 1
                if not waiting[name] and name in carried and name in self._done:
                    self._done[name] = _without_bulk(self._done[name])
        return Result(self.plan, self._done, self._fetch)

    def _stop_if_cancelled(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled

    def _fetch(self, name: str) -> NodeResult:
        plan = self.plan.up_to([name])
        again = Execution(plan, None, self.cache, region=self.region).run().nodes[name]
        if again.key != self._done[name].key:
            raise NodeflowError(
                f"The output of '{name}' was freed, and cannot be made again because a file that "
                "it came from has changed. Run the graph again."
            )
        return again

    def _perform(self, step: Step) -> NodeResult:
        if step.problems or step.operator is None:
            messages = (str(replace(problem, node=None)) for problem in step.problems)
            return NodeResult("failed", error="\n".join(messages))
        for source in step.all_sources():
            origin = self._done.get(source.node)
            if origin is None or source.port not in origin.outputs:
                return NodeResult("skipped", reason=f"'{source.node}' has no result")
        if step.node.bypass or step.is_group:
            return self._bypass(step)
        start = perf_counter()
        try:
            return self._compute(step, step.operator)
        except Exception as error:
            message, details = _explain(error), traceback.format_exc()
            return NodeResult("failed", perf_counter() - start, error=message, traceback=details)

    def _bypass(self, step: Step) -> NodeResult:
        passed = {name: step.sources[port][0] for name, port in step.passes.items()}
        if not passed and step.node.bypass:
            return NodeResult("skipped", reason="it is bypassed")
        outputs = {name: self._done[node].outputs[port] for name, (node, port) in passed.items()}
        key = digest([(name, self._done[node].key, port) for name, (node, port) in passed.items()])
        return NodeResult("ran", outputs=outputs, key=key)

    def _compute(self, step: Step, operator: type[Operator]) -> NodeResult:
        ports, parameters = operator.operator_ports(), operator.operator_parameters()
        writes = [name for name, parameter in parameters.items() if parameter.written]
        arrived = {
            name: [self._done[node].outputs[port] for node, port in sources]
            for name, sources in step.sources.items()
        }
        configured = step.configured or _configure(operator, step, arrived)
        params = dict(vars(configured))
        if self.writing is None and any(params[name] is not None for name in writes):
            return NodeResult("skipped", reason="only a full run writes files", params=params)
        configured = self._with_real_paths(step.name, configured)
        files = tuple(filter(None, (getattr(configured, name) for name in writes)))

        inputs = {name: sources for name, sources in step.sources.items() if name in ports.inputs}
        names = self._source_names(step) if operator.uses_source_names else None
        input_keys = [
            (name, [(self._done[node].key, port) for node, port in inputs[name]])
            for name in sorted(inputs)
        ]
        region = self._region_for(step, arrived)
        key = result_key(configured, (input_keys, names, region))
        result = NodeResult("cached", files=files, params=params, key=key)
        cache = None if files else self.cache
        if cache is not None and (entry := cache.get(key)):
            return _from_entry(entry, result)
        if region is not None:
            arrived = {name: list(map(region.cut, values)) for name, values in arrived.items()}
        arguments = {
            name: ports.coerce_input(name, arrived[name] if port.many else arrived[name][0])
            for name, port in ports.inputs.items()
            if name in inputs
        }
        with cache.claim(key, self._stop_if_cancelled) if cache else nullcontext():
            if cache is not None and (entry := cache.get(key)):  # another process has just made it
                return _from_entry(entry, result)
            entry = self._call(step.name, configured, arguments, names)
            if cache is not None:
                cache.put(key, entry)
        return _from_entry(entry, replace(result, status="ran", seconds=entry.seconds))

    def _region_for(self, step: Step, arrived: Mapping[str, list[Any]]) -> Region | None:
        """The preview region, if this step is to see its inputs cut to it."""
        if self.region is None or step.name in self._uncut:
            return None
        values = (value for values in arrived.values() for value in values)
        return self.region if any(map(self.region.applies_to, values)) else None

    @cached_property
    def _uncut(self) -> Collection[str]:
        steps = self.plan.steps.values()
        whole = [step.name for step in steps if step.operator and step.operator.needs_whole_image]
        return self.plan.up_to(whole).steps

    def _call(
        self,
        node: str,
        configured: Operator,
        arguments: Mapping[str, Any],
        names: Mapping[str, str] | None,
    ) -> Entry:
        warnings: list[str] = []
        on_progress, on_status = partial(self._progressed, node), partial(self._remarked, node)
        for observer in self.observers:
            observer.started(node)
        start = perf_counter()
        with Context(
            self.cancel, on_progress, on_status, warnings.append, names, self._provenance
        ).active():
            outputs = configured.checked_outputs(configured.run(**arguments))
        return Entry(outputs, tuple(dict.fromkeys(warnings)), perf_counter() - start)

    def _provenance(self) -> str | None:
        wanted = self.writing is not None and self.writing.provenance
        return for_embedding(self.plan.graph, self.plan.registry) if wanted else None

    def _progressed(self, node: str, fraction: float) -> None:
        for observer in self.observers:
            observer.progressed(node, fraction)

    def _remarked(self, node: str, text: str) -> None:
        for observer in self.observers:
            observer.remarked(node, text)

    def _source_names(self, step: Step) -> dict[str, str]:
        return {port: self.plan.label(sources[0]) for port, sources in step.sources.items()}

    def _with_real_paths(self, node: str, configured: Operator) -> Operator:
        paths = {}
        for name, parameter in configured.operator_parameters().items():
            if parameter.kind != "path" or (path := getattr(configured, name)) is None:
                continue
            if parameter.written and self.writing is not None:
                inputs = [*self._read, *files_read(self.plan)]
                paths[name] = self.writing.place(filled(portable(path), self.plan, node), inputs)
            else:
                paths[name] = self.plan.graph.locate(path)
                self._read.append(paths[name])
        return configured.model_copy(update=paths) if paths else configured


def _configure(operator: type[Operator], step: Step, arrived: Mapping[str, list[Any]]) -> Operator:
    wired = {name: values[0] for name, values in arrived.items() if name in operator.model_fields}
    try:
        return operator.model_validate({**step.node.params, **wired})
    except ValidationError as error:
        lines = [
            f"{problem} It came from '{step.sources[problem.field][0]}'."
            if problem.field in wired
            else str(problem)
            for problem in explain_invalid(operator, error)
        ]
        raise InputError("\n".join(lines)) from None


def _from_entry(entry: Entry, result: NodeResult) -> NodeResult:
    return replace(result, outputs=entry.outputs, warnings=entry.warnings, entry=entry)


_LIGHT = (float, int, str, Table)


def _is_bulky_type(types: Collection[Any]) -> bool:
    return any(member.cls not in _LIGHT for member in types)


def _without_bulk(result: NodeResult) -> NodeResult:
    light = {name: value for name, value in result.outputs.items() if isinstance(value, _LIGHT)}
    if len(light) == len(result.outputs):
        return result
    return replace(result, outputs=light, entry=None)


def _explain(error: Exception) -> str:
    if isinstance(error, NodeflowError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Crop or resize the image, or close other programs."
    frame = traceback.extract_tb(error.__traceback__)[-1]
    remedy = "--debug shows the traceback."
    if isinstance(error, ValueError) and "read-only" in str(error):
        remedy = "Other nodes share an image's pixels, so change `image.pixels.copy()`."
    return (
        f"The operator raised {type(error).__name__}: {error} "
        f"({Path(frame.filename).name}, line {frame.lineno}). {remedy}"
    )
