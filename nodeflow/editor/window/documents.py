"""New, open, save, close and recover, with the questions that keep work from being lost."""

from functools import partial
from pathlib import Path

import dearpygui.dearpygui as dpg

from ...errors import NodeflowError
from ...experiment.export import export
from ...files import atomic_write
from ...graph import Graph, examples, load
from ..state.document import Document
from ..state.editor import Editor
from ..state.storage import Orphan, claim_orphan, recent_files
from .dialogs import Dialogs
from .file_picker import FilePicker
from .theme import px
from .widgets import Action, small_text, tooltip

GRAPH_FILES = (".json", ".png", ".tif", ".tiff")
MAIN_EXAMPLE = "compare_denoisers"  # which is listed first
_RECENT_SHOWN = 4


class Documents:
    """The commands of the File menu."""

    def __init__(self, editor: Editor, dialogs: Dialogs) -> None:
        self._editor = editor
        self._dialogs = dialogs

    @property
    def folder(self) -> Path:
        path = self._editor.document.path
        return path.parent if path else Path.cwd()

    def unless_unsaved(self, action: Action) -> None:
        """Do something that would lose unsaved work, after asking about it."""
        if not self._editor.document.modified:
            action()
            return
        self._dialogs.ask(
            "Save the changes?",
            f"'{self._editor.document.name}' has changes that are not saved.",
            {"Save": partial(self.save, action), "Discard": action, "Cancel": None},
        )

    def new(self) -> None:
        self.unless_unsaved(lambda: self._editor.begin(Document(Graph().in_folder(Path.cwd()))))

    def choose(self) -> None:
        """Ask for a graph file, and open it."""
        FilePicker(self._dialogs, "Open a graph", self.folder, GRAPH_FILES, self.open)

    def open(self, path: Path) -> None:
        self.unless_unsaved(partial(self._open, path))

    def _open(self, path: Path) -> None:
        try:
            self._editor.open(path)
        except NodeflowError as error:
            self._dialogs.ask(f"'{path.name}' cannot be opened", str(error), {"Close": None})

    def save(self, then: Action | None = None) -> None:
        """Save the graph, asking where if need be. `then` is called only if that succeeds."""
        path = self._editor.document.path
        if path is None:
            self.save_as(then)
        elif self._editor.document.changed_on_disk:
            choices = {
                "Save elsewhere…": partial(self.save_as, then),
                "Replace it": partial(self._save, then, path),
            }
            text = f"Another program or window has written '{path.name}' since it was opened here."
            self._dialogs.ask("The file has changed", text, {**choices, "Cancel": None})
        else:
            self._save(then, path)

    def save_as(self, then: Action | None = None) -> None:
        path = self._editor.document.path
        name = path.name if path else "graph.json"
        FilePicker(
            self._dialogs,
            "Save the graph",
            self.folder,
            [".json"],
            partial(self._save, then),
            name,
        )

    def _save(self, then: Action | None, path: Path) -> None:
        try:
            self._editor.save(path)
        except NodeflowError as error:
            choices = {"Save elsewhere…": partial(self.save_as, then), "Cancel": None}
            self._dialogs.ask("The graph was not saved", str(error), choices)
            return
        if then:
            then()

    def export(self) -> None:
        editor = self._editor
        script = export(editor.document.graph, registry=editor.registry)
        name = (editor.document.path or Path("graph")).with_suffix(".py").name
        write = partial(write_file, editor, script.encode())
        FilePicker(self._dialogs, "Export as Python", self.folder, [".py"], write, name)

    def start(self, welcome: bool) -> None:
        """Offer what a crash left behind, or else, if no graph was named, the examples."""
        if orphan := claim_orphan():
            self._dialogs.ask(
                "Recover unsaved work?",
                f"The editor was closed while '{orphan.document.name}' had unsaved changes.",
                {
                    "Recover": partial(self._editor.recover, orphan),
                    "Discard": partial(self._discard, orphan, welcome),
                    "Later": orphan.recovery.release,
                },
            )
        elif welcome:
            self.show_examples()

    def _discard(self, orphan: Orphan, welcome: bool) -> None:
        orphan.recovery.discard()
        self.start(welcome)

    def show_examples(self) -> None:
        graphs = {path: load(path) for path in examples().values()}
        paths = sorted(graphs, key=lambda path: (path.stem != MAIN_EXAMPLE, graphs[path].title))
        with self._dialogs.open("Start from an example", 520):
            with dpg.child_window(height=px(min(22 * len(graphs) + 24, 400))):
                for path in paths:
                    self._add_entry(graphs[path].title or path.stem, path, graphs[path].description)
            if recent := recent_files()[:_RECENT_SHOWN]:
                small_text("Recent")
                for path in recent:
                    self._add_entry(path.name, path, str(path))
            self._dialogs.buttons({"Empty graph": self.new, "Open…": self.choose, "Close": None})

    def _add_entry(self, label: str, path: Path, about: str) -> None:
        action = self._dialogs.closing(partial(self.open, path))
        item = dpg.add_selectable(label=label, callback=action, user_data=path.stem)
        tooltip(item, about or label)


def write_file(editor: Editor, content: bytes, path: Path) -> None:
    with atomic_write(path) as file:
        file.write(content)
    editor.say(f"Wrote {path}")
