"""Checking a graph against its operators, which yields the plan that the engine follows."""

from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

from pydantic import ValidationError

from ..errors import InputError, Problem, suggest
from ..plugin import InputPort, Operator, Registry
from ..plugin.operator import explain_invalid
from ..values import ANYTHING
from .dependencies import cycles, run_order
from .document import Graph, Node, Wire, portable
from .flattening import RESULT, flatten
from .naming import REPORT_NAME, file_identity, filled
from .plan import Plan, Source, Step


def make_plan(graph: Graph, registry: Registry, *, as_group: bool = False) -> Plan:
    """With `as_group`, what the graph's interface takes from outside is not missed."""
    flat = flatten(graph, registry)
    order = run_order(flat.nodes)
    steps = {name: _step(name, flat.nodes[name], flat.operators[name]) for name in order}
    for step in steps.values():
        if step.operator is not None:
            _check_parameters(step, step.operator)
            _check_wires(step, step.operator, steps)
            _check_bypass(step, step.operator)
    for loop in cycles(flat.nodes, order):
        steps[loop[0]].complain(None, f"Cycle: {' → '.join(loop)}. Remove one of these wires.")
    plan = Plan(graph, steps, registry, flat.aliases, tuple(flat.nodes))
    _check_written_files(plan)
    given = {it for its in graph.interface.inputs.values() for it in its} if as_group else set()
    for alias, addresses in flat.aliases.items():  # said once, of the group
        group, key = Wire.parse(alias)
        if any(problem.field == key for problem in steps[group].problems):
            given.update(addresses)
    for name, port in map(Wire.parse, given):
        if name in steps and not as_group:
            steps[name].hushed.add(str(port))
        elif name in steps:
            steps[name].problems = [it for it in steps[name].problems if it.field != port]
    return plan


def parameter_problems(graph: Graph, address: str, registry: Registry) -> list[Problem]:
    """What is wrong with the value of one parameter."""
    name, key = graph.split(address)
    plan = make_plan(graph.changed(nodes={name: graph.nodes[name].changed(inputs={})}), registry)
    return [problem for problem in plan.problems if problem.field == key.rpartition(".")[2]]


def _step(name: str, node: Node, operator: type[Operator] | str) -> Step:
    step = Step(name, node)
    if isinstance(operator, str):
        step.complain(None, operator)
    else:
        step.operator = operator
        step.output_types = {key: it.types for key, it in operator.operator_ports().outputs.items()}
    return step


def _check_parameters(step: Step, operator: type[Operator]) -> None:
    parameters = operator.operator_parameters()
    wired = {name for name in step.node.inputs if name in parameters and step.node.sources(name)}
    typed = {name: value for name, value in step.node.params.items() if name not in wired}
    for name, value in typed.items():
        if isinstance(value, bool) and name in parameters and parameters[name].port:
            typed[name] = str(value).lower()  # pydantic would quietly take true for 1
    try:
        configured = operator.model_validate(typed)
    except ValidationError as error:
        # A rule that spans parameters must wait until the wired ones have arrived.
        pending = {None, *wired} if wired else set()
        problems = explain_invalid(operator, error, step.name)
        step.problems += [problem for problem in problems if problem.field not in pending]
    else:
        step.configured = None if wired else configured


def _check_wires(step: Step, operator: type[Operator], steps: Mapping[str, Step]) -> None:
    sockets, ports = operator.operator_sockets(), operator.operator_ports()
    for name in step.node.inputs:
        wires = step.node.sources(name)
        if step.is_group and name.startswith(RESULT):
            _take_result(step, name, wires[0], steps)
        elif name in operator.operator_parameters() and name not in sockets:
            step.complain(name, 'Only numbers and text can be wired. Set it under "params".')
        elif name not in sockets:
            step.complain(name, f"{step.node.op} has no such input. {suggest(name, sockets)}")
        elif len(wires) > 1 and not sockets[name].many:
            step.complain(name, f"This input takes one wire, not {len(wires)}. Remove the others.")
        elif wires:
            resolved = (_resolve(step, sockets[name], wire, steps) for wire in wires)
            step.sources[name] = [source for source in resolved if source]
    for name, port in ports.inputs.items():
        if port.required and not step.node.sources(name):
            step.complain(name, f"Missing input. Wire a node's {port.type_name} output to it.")
    for name, output in ports.outputs.items():
        for source in step.sources.get(output.follows or "", ()):
            step.output_types[name] = steps[source.node].output_types.get(source.port, output.types)


def _take_result(group: Step, name: str, wire: Wire, steps: Mapping[str, Step]) -> None:
    if source := _resolve(group, InputPort(name, (ANYTHING,)), wire, steps):
        output = name.removeprefix(RESULT)
        group.sources[name], group.passes[output] = [source], name
        if types := steps[source.node].output_types.get(source.port):
            group.output_types[output] = types


def _resolve(step: Step, port: InputPort, wire: Wire, steps: Mapping[str, Step]) -> Source | None:
    if wire.node not in steps:
        step.complain(port.name, f"There is no node '{wire.node}'. {suggest(wire.node, steps)}")
        return None
    origin = steps[wire.node]
    if origin.operator is None:  # reported there; the wire still makes this step wait on it
        return Source(wire.node, wire.port or "")
    outputs = origin.output_types
    name = next(iter(outputs), None) if wire.port is None else wire.port
    if name is None:
        step.complain(port.name, f"'{wire.node}' has no output. Wire from another node.")
    elif name not in outputs:
        step.complain(port.name, f"'{wire.node}' has no output '{name}'. {suggest(name, outputs)}")
    elif not port.accepts(outputs[name]):
        fitting = [other for other, types in outputs.items() if port.accepts(types)]
        remedy = f"Try '{wire.node}.{fitting[0]}'." if fitting else "Wire another output to it."
        step.complain(
            port.name,
            f"Wrong wire type: this takes {port.type_name}, "
            f"but '{wire.node}.{name}' gives {outputs[name][0].name}. {remedy}",
        )
    else:
        return Source(wire.node, name)
    return None


def _check_bypass(step: Step, operator: type[Operator]) -> None:
    if not step.node.bypass:
        return
    ports = operator.operator_ports()
    step.problems = [problem for problem in step.problems if problem.field in step.node.inputs]
    for name, output in ports.outputs.items():
        fitting = [
            port.name
            for port in ports.inputs.values()
            if step.sources.get(port.name) and port.accepts(output.types)
        ]
        if fitting:
            step.passes[name] = name if name in fitting else fitting[0]


def _check_written_files(plan: Plan) -> None:
    writers = {REPORT_NAME: "The report"}
    for step in plan.steps.values():
        for key, parameter, name in step.files():
            if not parameter.written or any(problem.field == key for problem in step.problems):
                continue
            try:
                path = filled(portable(name), plan, step.name)
            except InputError as error:
                step.complain(key, str(error))
                continue
            owner = f"'{step.name}'"
            if PureWindowsPath(path).anchor or ".." in path.parts or not path.name:
                step.complain(key, outside_message(path))
            elif (other := writers.setdefault(file_identity(path), owner)) != owner:
                step.complain(key, f"{other} writes '{path}' too. Choose another name.")


def outside_message(path: Path) -> str:
    return (
        f"'{path}' is not a file inside the output folder. "
        "Give a relative name, and choose the folder with --out."
    )
