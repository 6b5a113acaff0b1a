import doctest

import nodeflow.editor


def test_the_example_of_edit_runs_with_no_display(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    results = doctest.testmod(nodeflow.editor)
    assert results.attempted and not results.failed
