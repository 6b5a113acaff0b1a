"""What menus and keys do to the selection."""

from pathlib import Path

from ...errors import GraphError, InputError
from ...graph import Node, dumps, loads, make_plan
from ...graph.relocation import as_seen_from, relocated, with_paths
from ...graph.subgraphs import inner_graph
from ...graph.sweep import read_sweep
from . import clipboard, edits, grouping, layout, wiring
from .catalogue import catalogue, save_entry
from .editor import Editor
from .geometry import Point, plus
from .scene import HEADER, WIDTH
from .wiring import LooseEnd, Socket

_NUDGE = 32, 32


def add_operator(editor: Editor, op: str, point: Point, wire: LooseEnd | None = None) -> str:
    """Put a new node at a point: on the end of a held wire, or into a wire that passes there."""
    name, entry = edits.free_name(op, editor.graph.nodes), catalogue(editor.registry)[op]
    across = WIDTH / 2 if wire is None else 0 if wire.held.output else WIDTH
    corner = point[0] - across, point[1] - (HEADER + 13 if wire else HEADER / 2)
    graph = edits.add_node(editor.graph, name, entry.node, corner)
    plan = make_plan(graph, editor.registry)
    if wire and (port := wire.port_of(entry.operator)):
        graph = wiring.connect(graph, plan, *wire.ends(Socket(name, port, not wire.held.output)))
    elif link := editor.scene.link_at(point, 24):
        inserted = wiring.spliced(plan, name, link)
        graph = layout.with_room_for(inserted, name) if inserted else graph
    editor.select(name)
    editor.change(graph)
    return name


def add_file(editor: Editor, path: Path, point: Point) -> None:
    """Add a node that reads a file: the first operator that takes files of its kind."""
    operators = editor.registry.all()
    for op, operator in sorted(operators.items(), key=lambda it: it[0] != "load_image"):
        for key, parameter in operator.operator_parameters().items():
            if path.suffix.lower() in parameter.extensions and not parameter.written:
                name = edits.free_name(op, editor.graph.nodes)
                node = Node(
                    op=op,
                    version=operator.operator_version,
                    params={key: as_seen_from(editor.graph.folder, path)},
                )
                editor.select(name)
                editor.change(edits.add_node(editor.graph, name, node, point))
                return
    raise InputError(f"No operator reads files like '{path.name}'.")


def add_note(editor: Editor, point: Point) -> None:
    editor.select(len(editor.graph.notes))
    editor.change(edits.add_note(editor.graph, "", point))


def delete(editor: Editor) -> None:
    if editor.selected_link:
        graph = wiring.cut(editor.graph, editor.selected_link)
    else:
        graph = edits.remove(editor.graph, editor.selection)
    editor.select()
    editor.change(graph)


def duplicate(editor: Editor) -> None:
    if editor.selection:
        part = clipboard.excerpt(editor.graph, editor.selection)
        corner = plus(editor.scene.bounds(editor.selection)[:2], _NUDGE)
        graph, editor.selection = clipboard.pasted(editor.graph, part, corner, keep_inputs=True)
        editor.change(graph)


def copy(editor: Editor) -> str:
    """The selection as text. Files get their full names, so that any window finds them."""
    part = clipboard.excerpt(editor.graph, editor.selection)
    sweep = {at: it for at, it in editor.sweep.items() if part.split(at)[0] in part.nodes}
    part = part.changed(sweep=sweep)
    return dumps(
        with_paths(part, editor.registry, lambda text: str(part.folder / Path(text).expanduser()))
    )


def paste(editor: Editor, text: str, corner: Point) -> None:
    try:
        part = relocated(loads(text).in_folder(Path("/")), editor.graph.folder, editor.registry)
    except GraphError:
        raise InputError("The clipboard holds no nodes. Select some and copy them first.") from None
    # A copy beside its swept original would multiply the points, so it leaves the sweep behind.
    part = part.changed(
        sweep={at: it for at, it in part.sweep.items() if editor.sweep.get(at) != it}
    )
    graph, editor.selection = clipboard.pasted(
        editor.graph.changed(sweep={}), editor.laid_out(part), corner, False
    )
    editor.change(graph.changed(sweep=editor.graph.sweep), step := object())
    sweep = {editor.prefix + at: values for at, values in graph.sweep.items()}
    editor.change_sweep(editor.document.graph.sweep | sweep, step)


def rename(editor: Editor, old: str, new: str) -> None:
    graph = edits.rename(editor.graph, old, new)
    editor.select(*(new.strip() if item == old else item for item in editor.selection))
    editor.change(graph)


def toggle_bypass(editor: Editor) -> None:
    graph = editor.graph
    names = [item for item in editor.selection if isinstance(item, str)]
    bypass = not all(graph.nodes[name].bypass for name in names)
    for name in names:
        if bypass and editor.plan.steps[name].operator is None:
            raise InputError(
                f"The operator of '{name}' is missing, so its ports are unknown. Wire around it."
            )
        graph = edits.change_node(graph, name, bypass=bypass)
    editor.change(graph)


def select_all(editor: Editor) -> None:
    editor.select(*editor.scene.boxes)


def arrange(editor: Editor) -> None:
    editor.change(layout.arranged(editor.graph, editor.scene))
    editor.wants_fit = True


def run_to_selection(editor: Editor) -> None:
    editor.preview(*(item for item in editor.selection if isinstance(item, str)))


def selected_group(editor: Editor) -> str | None:
    name = editor.focus
    return name if isinstance(name, str) and editor.graph.nodes[name].graph is not None else None


def group(editor: Editor) -> None:
    name = edits.free_name("group", editor.graph.nodes)
    graph = grouping.grouped(editor.plan, editor.selection, name)
    editor.select(name)
    editor.change(graph)


def ungroup(editor: Editor) -> None:
    if name := selected_group(editor):
        before = editor.graph.nodes.keys() - {name}
        graph = editor.laid_out(grouping.ungrouped(editor.graph, name, editor.registry))
        editor.select(*graph.nodes.keys() - before)
        editor.change(graph)


def enter_group(editor: Editor) -> None:
    if name := selected_group(editor):
        inner_graph(editor.graph.nodes[name], editor.graph)  # raises if its file is missing
        editor.enter((*editor.scope, name))


def save_to_palette(editor: Editor) -> None:
    if name := selected_group(editor):
        editor.say(f"Saved {save_entry(name, editor.graph, editor.registry)}")
        editor.registry.revision += 1


def set_sweep(editor: Editor, address: str, text: str) -> None:
    """Sweep a parameter of the canvas's graph over some values, or with no text stop."""
    root, address = editor.document.graph, editor.prefix + address
    sweep = {at: values for at, values in root.sweep.items() if at != address}
    if text.strip():
        sweep[address] = text.strip()
        read_sweep(root.changed(sweep={address: sweep[address]}), editor.registry)
    editor.change_sweep(sweep)
