import pytest

import nodeflow


@pytest.mark.parametrize("name", nodeflow.examples())
def test_an_example_runs_as_it_is_shipped(name, cli):
    done = cli("run", name)
    assert done.exit_code == 0, done.stderr
    assert "warning" not in done.stderr
