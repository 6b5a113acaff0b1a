"""Choosing and naming a group's ports and parameters."""

import dearpygui.dearpygui as dpg

from ...errors import InputError, NodeflowError
from ...graph import Graph, Interface, make_plan
from ...graph.subgraphs import inner_graph, operator_of
from ...plugin import Registry
from ..state import commands, grouping
from ..state.editor import Editor
from .dialogs import Dialogs
from .theme import BAD, px
from .widgets import Id, button, set_message, small_text


def edit_interface(editor: Editor, dialogs: Dialogs) -> None:
    if (name := commands.selected_group(editor)) is None:
        return
    inner = inner_graph(editor.graph.nodes[name], editor.graph)
    boxes: dict[str, dict[str, Id]] = {}

    def accept() -> None:
        try:
            typed = {
                kind: {at: dpg.get_value(box).strip() for at, box in its.items()}
                for kind, its in boxes.items()
            }
            graph = grouping.with_interface(editor.graph, name, _interface(typed), editor.registry)
            operator_of(
                graph.nodes[name], graph, editor.registry
            )  # raises if a name cannot be used
        except NodeflowError as error:
            set_message(message, str(error), BAD)
        else:
            dialogs.close()
            editor.change(graph)

    with dialogs.open(f"The ports and parameters of {name}", 520):
        small_text(
            "Give a name to each that the group should show. Inputs with one name share a wire."
        )
        with dpg.child_window(height=px(420)):
            for kind, entries in _candidates(inner, editor.registry).items():
                dpg.add_separator(label="Parameters" if kind == "params" else kind.capitalize())
                boxes[kind] = {
                    at: dpg.add_input_text(
                        label=at,
                        default_value=now,
                        hint="hidden",
                        width=px(160),
                        tag=f"interface:{kind}:{at}",
                    )
                    for at, now in entries.items()
                }
        message = small_text(show=False)
        with dpg.group(horizontal=True):
            button("Apply", accept, theme="primary", tag="dialog:Apply")
            button("Cancel", dialogs.close)


def _candidates(inner: Graph, registry: Registry) -> dict[str, dict[str, str]]:
    """All that could be shown, each with its present name. What is shown comes first."""
    shown = inner.interface
    found = {
        "inputs": {at: name for name, its in shown.inputs.items() for at in its},
        "outputs": {at: name for name, at in shown.outputs.items()},
        "params": {at: name for name, at in shown.params.items()},
    }
    steps = make_plan(inner, registry).steps
    for name, node in inner.nodes.items():
        if operator := steps[name].operator:
            ports = operator.operator_ports()
            for kind, keys in zip(
                found, (ports.inputs, ports.outputs, operator.operator_parameters()), strict=True
            ):
                for key in keys:
                    if kind == "outputs" or not (
                        node.sources(key) or f"{name}.{key}" in found["inputs"]
                    ):
                        found[kind].setdefault(f"{name}.{key}", "")
    return found


def _interface(typed: dict[str, dict[str, str]]) -> Interface:
    named: dict[str, dict[str, list[str]]] = {kind: {} for kind in typed}
    for kind, entries in typed.items():
        for address, name in entries.items():
            if name and not name.isidentifier():
                raise InputError(f"'{name}' cannot be a name. Use letters, digits and underscores.")
            if name:
                named[kind].setdefault(name, []).append(address)
    twice = [
        name for kind in ("outputs", "params") for name, its in named[kind].items() if len(its) > 1
    ]
    if twice := twice + sorted(named["inputs"].keys() & named["params"].keys()):
        raise InputError(f"The name '{twice[0]}' is used twice. Change one.")
    outputs, params = (
        {name: its[0] for name, its in named[kind].items()} for kind in ("outputs", "params")
    )
    return Interface(inputs=named["inputs"], outputs=outputs, params=params)
