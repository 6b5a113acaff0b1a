"""Every public name is in the manual and has an example, and every example in the source runs."""

import ast
import doctest
import re
from itertools import pairwise
from pathlib import Path

import pytest

import nodeflow
import nodeflow.testing

ROOT = Path(__file__).parents[1]
PUBLIC = {
    name: getattr(module, name)
    for module in (nodeflow, nodeflow.testing)
    for name in module.__all__
}


def docstring_of(statement):
    """The text of a statement that is only a string, which also documents constants."""
    is_constant = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    return statement.value.value if is_constant and isinstance(statement.value.value, str) else ""


def parsed_files(*folders):
    for folder in folders:
        for path in sorted((ROOT / folder).rglob("*.py")):
            yield path, ast.parse(path.read_text("utf-8"))


def examples():
    for path, tree in parsed_files("nodeflow", "operators"):
        for node in ast.walk(tree):
            if ">>>" in docstring_of(node):
                place = f"{path.relative_to(ROOT).as_posix()}:{node.lineno}"
                yield pytest.param(path, node.lineno, docstring_of(node), id=place)


@pytest.fixture(scope="module")
def constant_docstrings():
    docstrings = {}
    for _, tree in parsed_files("nodeflow"):
        module_docstring = ast.get_docstring(tree) or ""
        for statement, following in pairwise(tree.body):
            match statement:
                case ast.Assign(targets=[ast.Name(name)]) | ast.AnnAssign(target=ast.Name(name)):
                    docstrings[name] = docstrings.get(name, "") + docstring_of(following)
                    if re.search(rf">>> .*\b{name}\b", module_docstring):
                        docstrings[name] += module_docstring
    return docstrings


@pytest.mark.parametrize(("path", "line", "docstring"), list(examples()))
def test_an_example_runs_with_only_its_own_imports(path, line, docstring, private_registry):
    namespace = {"__name__": "__main__"}
    example = doctest.DocTestParser().get_doctest(docstring, namespace, path.stem, str(path), line)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    assert runner.run(example, out=report.append).failed == 0, "".join(report)


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - {"__version__"}))
def test_a_public_name_has_an_example(name, constant_docstrings):
    docstring = constant_docstrings.get(name) or PUBLIC[name].__doc__ or ""
    assert ">>>" in docstring


def test_the_manual_covers_every_public_name():
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    mentioned = re.findall(r"`(?:nodeflow\.|testing\.)?(\w+)[`(]", page)
    assert sorted(PUBLIC.keys() - set(mentioned)) == []
