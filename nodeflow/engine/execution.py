"""Following a plan, step by step."""

import traceback
from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from statistics import median_low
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
from ..plugin.context import Choice, Context
from ..plugin.operator import explain_invalid
from ..plugin.read_only import explaining_read_only
from ..values import FrameMean, Table
from .cache import Cache, Entry
from .frames import find_layout, run_on_frames
from .keys import digest, result_key
from .region import Region
from .results import NodeResult, Result
from .writing import Writing, files_read

# Outputs of these types take little memory, so a run never frees them.
_SMALL_TYPES = (float, int, str, Table)


class Observer:
    """Is told of a run as it goes, on the threads that do the work. Override what you need.

    Example:
        >>> import nodeflow
        >>> class Log(nodeflow.Observer):
        ...     def finished(self, node, result):
        ...         print(node, result.status)
        >>> graph = nodeflow.Graph(nodes={"level": nodeflow.Node(op="number")})
        >>> result = nodeflow.run(graph, observer=Log(), cache=False)
        level ran
    """

    def started(self, node: str) -> None:
        """Called just before a node's operator. A cached node does not start.

        Args:
            node: The node's name.
        """

    def progressed(self, node: str, fraction: float) -> None:
        """Called when an operator reports its progress.

        Args:
            node: The node's name.
            fraction: How much of its work is done, from 0 to 1.
        """

    def remarked(self, node: str, text: str) -> None:
        """Called when a node is busy with something unusual, such as compiling.

        Args:
            node: The node's name.
            text: What it is doing, for the user to read.
        """

    def finished(self, node: str, result: NodeResult) -> None:
        """Called once for every node, whether it ran, was cached, failed or was skipped.

        Args:
            node: The node's name.
            result: What became of it. All its outputs are here, and may be freed afterwards.
        """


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
    """Confines a preview to one rectangle of its pictures."""
    _files_read: list[Path] = field(default_factory=list, init=False)
    _done: dict[str, NodeResult] = field(default_factory=dict, init=False)

    def run(self) -> Result:
        """Run every step. Raises Cancelled once `cancel` is set."""
        steps = self.plan.steps.values()
        intermediate = _intermediate_nodes(self.plan)
        remaining_uses = Counter(source.node for step in steps for source in step.all_sources())
        for step in steps:
            self._stop_if_cancelled()
            self._done[step.name] = self._perform(step)
            for observer in self.observers:
                observer.finished(step.name, self._done[step.name])
            for name, _ in step.all_sources():
                remaining_uses[name] -= 1
                if remaining_uses[name] == 0 and name in intermediate and name in self._done:
                    self._done[name] = _without_large_outputs(self._done[name])
        return Result(self.plan, self._done, self._fetch)

    def _stop_if_cancelled(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled

    def _fetch(self, name: str) -> NodeResult:
        """Get a node's freed outputs back, from the cache or by running it again."""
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
            return NodeResult(
                "failed",
                seconds=perf_counter() - start,
                error=_explain(error),
                traceback=traceback.format_exc(),
            )

    def _bypass(self, step: Step) -> NodeResult:
        """Repeat the inputs as outputs, for a bypassed node or a group."""
        if step.node.bypass and not step.passes:
            return NodeResult("skipped", reason="it is bypassed")
        outputs = {}
        key_parts = []
        for output, input_name in step.passes.items():
            source = step.sources[input_name][0]
            origin = self._done[source.node]
            outputs[output] = origin.outputs[source.port]
            key_parts.append((output, origin.key, source.port))
        return NodeResult("ran", outputs=outputs, key=digest(key_parts))

    def _compute(self, step: Step, operator: type[Operator]) -> NodeResult:
        """Take a step's result from the cache, or else call its operator."""
        wired_values = {
            name: [self._done[node].outputs[port] for node, port in sources]
            for name, sources in step.sources.items()
        }
        configured = step.configured or _configure(operator, step, wired_values)
        params = dict(vars(configured))
        if self.writing is None and _files_to_write(configured):
            return NodeResult("skipped", reason="only a full run writes files", params=params)
        configured = self._resolve_paths(step.name, configured)
        files = _files_to_write(configured)

        source_names = self._source_names(step) if operator.uses_source_names else None
        region = self._region_for(step, wired_values)
        means = _frame_means(operator, wired_values)
        numbers = [(name, mean.frames, mean.axes) for name, mean in sorted(means.items())]
        input_keys = self._input_keys(step, operator)
        key = result_key(configured, (input_keys, numbers, source_names, region))
        result = NodeResult("cached", files=files, params=params, key=key)
        cache = None if files else self.cache  # a step that writes must always run
        entry = None if cache is None else cache.get(key)
        if entry is not None:
            return _with_entry(result, entry)

        arguments = _arguments(operator, wired_values, region)
        with cache.claim(key, self._stop_if_cancelled) if cache else nullcontext():
            entry = None if cache is None else cache.get(key)
            if entry is not None:  # another process made it while this one waited
                return _with_entry(result, entry)
            entry = self._call(step.name, configured, arguments, means, source_names)
            if cache is not None:
                cache.put(key, entry)
        return _with_entry(replace(result, status="ran", seconds=entry.seconds), entry)

    def _input_keys(self, step: Step, operator: type[Operator]) -> list[object]:
        """Identify what arrives at each input. Wired parameters count among the parameters."""
        inputs = operator.operator_ports().inputs
        return [
            (name, [(self._done[node].key, port) for node, port in step.sources[name]])
            for name in sorted(step.sources)
            if name in inputs
        ]

    def _region_for(self, step: Step, wired_values: Mapping[str, list[Any]]) -> Region | None:
        """Return the preview region, if this step is to see its inputs cut to it."""
        if self.region is None or step.name in self._whole_image_steps:
            return None
        values = (value for values in wired_values.values() for value in values)
        return self.region if any(map(self.region.applies_to, values)) else None

    @cached_property
    def _whole_image_steps(self) -> Collection[str]:
        """The steps that need whole images even in a preview, and all that feed them."""
        steps = self.plan.steps.values()
        whole = [step.name for step in steps if step.operator and step.operator.needs_whole_image]
        return self.plan.up_to(whole).steps

    def _call(
        self,
        node: str,
        configured: Operator,
        arguments: Mapping[str, Any],
        means: Mapping[str, FrameMean],
        source_names: Mapping[str, str] | None,
    ) -> Entry:
        warnings: list[str] = []
        on_progress = partial(self._progressed, node)
        on_status = partial(self._remarked, node)
        context = Context(
            self.cancel, on_progress, on_status, warnings.append, source_names, self._provenance
        )
        choices: list[tuple[str, Choice]] = []
        context.on_choice = lambda name, value: choices.append((name, value))
        for observer in self.observers:
            observer.started(node)
        start = perf_counter()
        layout = find_layout(configured, arguments)
        with context.active(), explaining_read_only(configured):
            if layout is None:
                outputs = configured.checked_outputs(configured.run(**arguments))
            else:
                outputs = run_on_frames(configured, arguments, means, layout)
        distinct_warnings = tuple(dict.fromkeys(warnings))
        return Entry(
            outputs, distinct_warnings, perf_counter() - start, _chosen(configured, choices)
        )

    def _provenance(self) -> str | None:
        if self.writing is None or not self.writing.provenance:
            return None
        return for_embedding(self.plan.graph, self.plan.registry)

    def _progressed(self, node: str, fraction: float) -> None:
        for observer in self.observers:
            observer.progressed(node, fraction)

    def _remarked(self, node: str, text: str) -> None:
        for observer in self.observers:
            observer.remarked(node, text)

    def _source_names(self, step: Step) -> dict[str, str]:
        return {port: self.plan.label(sources[0]) for port, sources in step.sources.items()}

    def _resolve_paths(self, node: str, configured: Operator) -> Operator:
        """Give the operator full paths, and note the files read so that no step overwrites one."""
        paths = {}
        for name, parameter in configured.operator_parameters().items():
            path = getattr(configured, name)
            if parameter.kind != "path" or path is None:
                continue
            if parameter.written and self.writing is not None:
                inputs = [*self._files_read, *files_read(self.plan)]
                paths[name] = self.writing.place(filled(portable(path), self.plan, node), inputs)
            else:
                paths[name] = self.plan.graph.locate(path)
                self._files_read.append(paths[name])
        return configured.model_copy(update=paths) if paths else configured


def _configure(
    operator: type[Operator], step: Step, wired_values: Mapping[str, list[Any]]
) -> Operator:
    """Validate a step's parameters, now that the wired ones have arrived."""
    wired = {
        name: values[0] for name, values in wired_values.items() if name in operator.model_fields
    }
    try:
        return operator.model_validate({**step.node.params, **wired})
    except ValidationError as error:
        lines = []
        for problem in explain_invalid(operator, error):
            line = str(problem)
            if problem.field in wired:
                line += f" It came from '{step.sources[problem.field][0]}'."
            lines.append(line)
        raise InputError("\n".join(lines)) from None


def _frame_means(
    operator: type[Operator], wired_values: Mapping[str, list[Any]]
) -> dict[str, FrameMean]:
    """Find the wired parameters that have a number for each frame of a stack."""
    return {
        name: values[0]
        for name, values in wired_values.items()
        if name in operator.model_fields and isinstance(values[0], FrameMean)
    }


def _files_to_write(configured: Operator) -> tuple[Path, ...]:
    parameters = configured.operator_parameters()
    paths = [getattr(configured, name) for name in parameters if parameters[name].written]
    return tuple(path for path in paths if path is not None)


def _arguments(
    operator: type[Operator], wired_values: Mapping[str, list[Any]], region: Region | None
) -> dict[str, Any]:
    """Turn what arrived on the wires into the arguments of the operator's `run`."""
    ports = operator.operator_ports()
    arguments = {}
    for name, port in ports.inputs.items():
        if name not in wired_values:
            continue
        values = wired_values[name]
        if region is not None:
            values = [region.cut(value) for value in values]
        arguments[name] = ports.coerce_input(name, values if port.many else values[0])
    return arguments


def _with_entry(result: NodeResult, entry: Entry) -> NodeResult:
    return replace(
        result, outputs=entry.outputs, warnings=entry.warnings, entry=entry, chosen=entry.chosen
    )


def _chosen(configured: Operator, choices: list[tuple[str, Choice]]) -> dict[str, Choice]:
    """Take the median of the values that were reported for each unset parameter."""
    chosen = {}
    for parameter, given in configured:
        values: list[Any] = [value for name, value in choices if name == parameter]
        if given is None and values:
            chosen[parameter] = median_low(values)
    return chosen


def _intermediate_nodes(plan: Plan) -> set[str]:
    """Find the nodes that feed a step with a large output, such as a picture.

    Their own pictures are freed after their last use. Any other picture is a final one, and stays
    in the result.
    """
    intermediate: set[str] = set()
    for step in plan.steps.values():
        classes = [wire_type.cls for types in step.output_types.values() for wire_type in types]
        if any(cls not in _SMALL_TYPES for cls in classes):
            intermediate.update(source.node for source in step.all_sources())
    return intermediate


def _without_large_outputs(result: NodeResult) -> NodeResult:
    outputs = result.outputs
    small = {name: value for name, value in outputs.items() if isinstance(value, _SMALL_TYPES)}
    if len(small) == len(outputs):
        return result
    return replace(result, outputs=small, entry=None)


def _explain(error: Exception) -> str:
    """Put what an operator raised in words for the user."""
    if isinstance(error, NodeflowError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Crop or resize the image, or close other programs."
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"The operator raised {type(error).__name__}: {error} "
        f"({Path(frame.filename).name}, line {frame.lineno})."
    )
