"""A plugin's own class is one type, however and whenever its file is imported."""

import subprocess
import sys
from pathlib import Path

import pytest

MASKS = """
from dataclasses import dataclass
from nodeflow import Operator

@dataclass(frozen=True)
class Mask:
    area: float

class MakeMask(Operator):
    def run(self) -> Mask:
        return Mask(2.0)
"""

MASK_AREA = """
from nodeflow import Operator
from .masks import Mask

class MaskArea(Operator):
    def run(self, mask: Mask) -> float:
        assert isinstance(mask, Mask)
        return mask.area
"""

ADD = "nodeflow.add_plugins('mine')"
IMPORT = "from mine.masks import Mask"


@pytest.fixture(autouse=True)
def plugin():
    Path("mine").mkdir()
    Path("mine/masks.py").write_text(MASKS)
    Path("mine/mask_area.py").write_text(MASK_AREA)


def run_script(*lines):
    head = ["import pathlib, sys, nodeflow", "from nodeflow import ops"]
    Path("script.py").write_text("\n".join([*head, *lines]))
    subprocess.run([sys.executable, "script.py"], check=True)


@pytest.mark.parametrize("has_init_file", [False, True])
@pytest.mark.parametrize("order", [(ADD, IMPORT), (IMPORT, ADD)], ids=["add first", "import first"])
def test_the_imported_class_is_the_plugins_own_and_survives_a_reload(order, has_init_file):
    if has_init_file:
        Path("mine/__init__.py").write_text("from .masks import Mask")
    run_script(
        *order,
        "assert ops.mask_area(Mask(3.0)) == 3",
        "assert type(ops.make_mask()) is Mask",
        "file = pathlib.Path('mine/masks.py')",
        "file.write_text(file.read_text().replace('2.0', '50.0'))",
        ADD,
        "assert ops.make_mask().area == 50",
        "old = Mask(4.0)",
        "assert ops.mask_area(old) == 4 and type(old) is Mask",
        IMPORT,
        "assert type(ops.make_mask()) is Mask",
    )


def test_the_same_file_under_another_name_gives_the_same_type():
    run_script(
        ADD,
        "sys.path.append('mine')",
        "from masks import Mask",
        "assert ops.mask_area(Mask(3.0)) == 3",
    )


def test_another_class_of_the_same_name_is_refused():
    run_script(
        ADD,
        "class Mask: area = 1.0",
        "try: ops.mask_area(Mask())",
        "except nodeflow.InputError: pass",
        "else: sys.exit('It was accepted.')",
    )


def test_a_folder_never_hides_a_module_of_its_name():
    Path("mine").rename("csv")
    run_script(
        "nodeflow.add_plugins('csv')",
        "import csv",
        "assert csv.reader and ops.mask_area(ops.make_mask()) == 2",
    )


def test_an_exported_script_adds_a_folder_that_was_imported_by_its_own_name():
    run_script(
        ADD,
        "graph = nodeflow.Graph(nodes={'mask': nodeflow.Node(op='make_mask')})",
        "assert 'add_plugins' in nodeflow.export(graph)",
    )
