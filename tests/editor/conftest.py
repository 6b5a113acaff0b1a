import time

import pytest
import toys

from nodeflow.editor.state.document import Document
from nodeflow.editor.state.editor import Editor


@pytest.fixture
def editing():
    """Makes an editor of toy operators, with no window."""
    editors = []

    def begin(graph, registry=toys.registry):
        editors.append(Editor(registry))
        editors[-1].begin(Document(graph))
        return editors[-1]

    yield begin
    for editor in editors:
        editor.close()


@pytest.fixture
def settle():
    def wait(editor):
        editor.tick()
        while editor.busy:
            time.sleep(0.002)
            editor.tick()
        return editor

    return wait
