from dataclasses import replace

import pytest

from nodeflow import progress
from nodeflow.plugin.context import current_context
from nodeflow_operators._algorithms.threads import quiet_map


def test_a_quiet_map_leaves_the_progress_where_it_is():
    reports = []
    with replace(current_context(), on_progress=reports.append).active():
        for _ in progress(range(2)):
            assert quiet_map(abs, [-1, 2, -3]) == [1, 2, 3]
            list(progress(range(2)))
    assert sorted({round(report, 9) for report in reports}) == pytest.approx([0, 0.25, 0.5, 0.75])
