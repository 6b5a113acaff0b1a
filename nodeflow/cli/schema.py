"""`nodeflow schema`."""

from ..graph.schema import graph_schema
from .arguments import Plugins, open_registry, refusing
from .terminal import print_json


def schema(plugins: Plugins = None) -> None:
    """Print the JSON Schema of graph files, for completion in a code editor."""
    with refusing():
        print_json(graph_schema(open_registry(plugins)))
