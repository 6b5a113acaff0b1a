"""One parameter in the inspector, made from its description alone."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import dearpygui.dearpygui as dpg

from ...graph import Node
from ...graph.relocation import as_seen_from
from ...plugin import Parameter
from ..state import edits
from ..state.editor import Editor
from ..state.sliders import SliderScale
from .candidate_row import CandidateRow
from .dialogs import Dialogs
from .file_picker import FilePicker
from .theme import ACCENT, BAD, TEXT, px
from .widgets import Id, TextField, button, set_message, small_text

AUTOMATIC = "automatic"


class Field:
    """A title with its buttons, a control, the validation message and the help."""

    def __init__(self, editor: Editor, dialogs: Dialogs, name: str, parameter: Parameter) -> None:
        self._editor = editor
        self._dialogs = dialogs
        self.name = name
        self.parameter = parameter
        self._made_for = editor.document, editor.scope
        self.text: TextField | None = None
        self.candidates: CandidateRow | None = None
        self._show_value: Callable[[Any], object] = lambda value: None
        with dpg.group(tag=f"field:{parameter.name}") as self.item:
            self._add_heading()
            with dpg.group(horizontal=True) as self._control:
                self._add_control()
            if parameter.picks is not None:
                self.candidates = CandidateRow(editor, name, parameter, on_pick=self._set)
            self._source = dpg.add_text(show=False, wrap=0)
            self._message = small_text(show=False, tag=f"message:{parameter.name}")
            if parameter.description:
                small_text(parameter.description.replace("`", ""))
        dpg.add_spacer(height=px(3))

    @property
    def _node(self) -> Node:
        return self._editor.graph.nodes[self.name]

    @property
    def _is_current(self) -> bool:
        """Whether the canvas still shows the node that this field was made for.

        Text that was left half typed must not land in another graph's node of the same name.
        """
        editor = self._editor
        same_graph = self._made_for == (editor.document, editor.scope)
        return same_graph and self.name in editor.graph.nodes

    @property
    def _is_port(self) -> bool:
        return self.parameter.name in (*self._node.expose, *self._node.inputs)

    def refresh(self) -> None:
        """Show the parameter's present value, its wire or sweep, and its problems."""
        node = self._node
        key = self.parameter.name
        value = node.params.get(key, self.parameter.default)
        wires = node.sources(key)
        self._show_value(value)
        if self.text:
            self.text.show(self.parameter.as_typed(value))
        set_message(self._source, f"← {wires[0]}" if wires else self._about_sweep(), ACCENT)
        dpg.configure_item(self._control, show=not wires)
        dpg.configure_item(self._reset, show=key in node.params)
        dpg.configure_item(self._title, color=ACCENT if key in node.params else TEXT)
        if self._port:
            dpg.set_item_label(self._port, "●" if self._is_port else "○")
        problems = self._editor.plan.steps[self.name].problems
        messages = [
            problem.message.removesuffix(self.parameter.description)  # which is shown below
            for problem in problems
            if problem.field == key
        ]
        set_message(self._message, "\n".join(messages), BAD)

    def _about_sweep(self) -> str:
        """Describe the parameter's sweep, if it has one."""
        editor = self._editor
        parameter = self.parameter
        swept = editor.sweep.get(f"{self.name}.{parameter.name}")
        step = editor.whole.steps.get(editor.prefix + self.name)
        if swept is None or step is None:
            return ""
        values = ", ".join(map(parameter.as_typed, swept if isinstance(swept, list) else [swept]))
        shown = parameter.as_typed(step.node.params.get(parameter.name, parameter.default))
        return f"A full run sweeps {values}. The preview has {Path(shown).name or AUTOMATIC}."

    def _add_heading(self) -> None:
        key = self.parameter.name
        with dpg.group(horizontal=True, horizontal_spacing=px(3)):
            self._port: Id = 0
            if self.parameter.port:
                help_text = "Show it as a port, to wire a value to it"
                self._port = button("○", self._toggle_port, help_text, "quiet", tag=f"port:{key}")
            self._title = dpg.add_text(key.replace("_", " "))
            self._reset = button(
                "↺", self.reset, "Back to the default", "quiet", tag=f"reset:{key}"
            )

    def _add_control(self) -> None:
        parameter = self.parameter
        tag = f"value:{parameter.name}"
        if parameter.kind == "switch" and not parameter.optional:
            checkbox = dpg.add_checkbox(callback=self._set, tag=tag)
            self._show_value = lambda value: dpg.set_value(checkbox, value is True)
            return
        if parameter.kind in ("choice", "switch"):
            self._add_combo(tag)
            return
        if parameter.kind in ("number", "integer") and parameter.picks is None:
            self._add_slider(SliderScale.of(parameter))
        elif parameter.kind == "path" and not parameter.written:
            button("Browse…", self._browse, tag=f"browse:{parameter.name}")
        hint = AUTOMATIC if parameter.optional else ""
        self.text = TextField(self._typed, width=-1, hint=hint, elide_left=True, tag=tag)

    def _add_combo(self, tag: str) -> None:
        parameter = self.parameter
        options = {parameter.as_typed(option): option for option in parameter.options}
        if parameter.optional:
            options = {AUTOMATIC: None, **options}
        combo = dpg.add_combo(
            list(options),
            width=-1,
            callback=lambda label: self._set(options[label]),
            height_mode=dpg.mvComboHeight_Large,
            tag=tag,
        )

        def show(value: Any) -> None:
            dpg.set_value(combo, parameter.as_typed(value) or AUTOMATIC)

        self._show_value = show

    def _add_slider(self, scale: SliderScale) -> None:
        slider = dpg.add_slider_float(
            max_value=1,
            format=" ",
            no_input=True,
            width=-px(96),
            callback=lambda position: self._set(scale.value(position), gesture=self),
            tag=f"slider:{self.parameter.name}",
        )

        def show(value: Any) -> None:
            known = isinstance(value, int | float)
            dpg.bind_item_theme(slider, 0 if known else "theme:automatic")
            if not dpg.is_item_active(slider):
                dpg.set_value(slider, scale.position(value) if known else 0)

        self._show_value = show

    def _set(self, value: Any, gesture: object = None) -> None:
        if not self._is_current:
            return
        if value == self.parameter.default and not self.parameter.required:
            graph = edits.reset_parameter(self._editor.graph, self.name, self.parameter.name)
        else:
            graph = edits.set_parameter(self._editor.graph, self.name, self.parameter.name, value)
        self._editor.change(graph, gesture)

    def _typed(self, text: str) -> None:
        if text.strip():
            self._set(self.parameter.parse(text))
        else:
            self.reset()

    def reset(self) -> None:
        if self._is_current:
            self._editor.change(
                edits.reset_parameter(self._editor.graph, self.name, self.parameter.name)
            )

    def _toggle_port(self) -> None:
        editor = self._editor
        editor.change(edits.expose(editor.graph, self.name, self.parameter.name, not self._is_port))

    def _browse(self) -> None:
        folder = self._editor.graph.folder
        file_name = str(self._node.params.get(self.parameter.name, "file"))
        current_folder = (folder / Path(file_name).expanduser()).parent
        FilePicker(
            self._dialogs,
            f"Choose {self.name}.{self.parameter.name}",
            current_folder if current_folder.is_dir() else folder,
            self.parameter.extensions,
            lambda path: self._set(as_seen_from(folder, path)),
        )
