"""`nodeflow check`."""

from .arguments import (
    AsJson,
    Debug,
    GraphFile,
    Plugins,
    Settings,
    Sweeps,
    checked_graph,
    open_registry,
    refusing,
)
from .terminal import print_json, say


def check(
    graph: GraphFile,
    settings: Settings = None,
    sweeps: Sweeps = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """List everything that is wrong with a graph, without running it."""
    with refusing(as_json, debug):
        count = len(checked_graph(graph, settings, sweeps, open_registry(plugins)).nodes)
    if as_json:
        print_json({"status": "ok", "problems": []})
    else:
        say(f"{graph}: no problems in {count} node{'' if count == 1 else 's'}.")
