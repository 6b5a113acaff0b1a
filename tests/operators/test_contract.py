import pytest

import nodeflow
from nodeflow.testing import check_operator

REGISTRY = nodeflow.Registry(nodeflow.plugin.discovery.installed_sources())
SAMPLES = nodeflow.examples()["clean_photo"].with_name("samples")
ARGUMENTS = {"load_image": {"path": SAMPLES / "noisy_coffee.png"}}


def test_every_built_in_operator_loads_from_the_file_of_its_name():
    assert all(cls.__module__.endswith(f".{name}") for name, cls in REGISTRY.all().items())
    assert REGISTRY.problems == []


@pytest.mark.parametrize("name", REGISTRY.all())
def test_an_operator_keeps_the_contract(name):
    check_operator(REGISTRY[name], **ARGUMENTS.get(name, {}))
