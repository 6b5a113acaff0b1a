"""Every character of our own texts can be drawn without a system font."""

import ast
from pathlib import Path

import nodeflow
import nodeflow_operators
from nodeflow.editor.state.lettering import INTER, STAND_INS, missing_from, readable


def strings_in(package):
    """Yields the file and the text of each string in the code that is not a docstring."""
    for path in Path(package.__file__).resolve().parent.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if path.name == "lettering.py" or not missing_from(INTER, source):
            continue
        nodes = list(ast.walk(ast.parse(source)))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and node not in docstrings:
                yield path.name, str(node.value)


def test_the_font_has_every_character_of_our_help_messages_and_examples():
    texts = [*strings_in(nodeflow), *strings_in(nodeflow_operators)]
    operators = nodeflow.Registry.discover().all()
    texts += [(name, operator.operator_help()) for name, operator in operators.items()]
    texts += [(name, path.read_text("utf-8")) for name, path in nodeflow.examples().items()]
    missing = {(where, char) for where, text in texts for char in missing_from(INTER, text)}
    assert not {(where, char) for where, char in missing if char not in STAND_INS}


def test_stand_ins_replace_only_what_the_font_lacks_with_what_it_has():
    assert missing_from(INTER, STAND_INS) == set(STAND_INS)
    assert not missing_from(INTER, STAND_INS.values())


def test_a_name_that_is_not_utf8_or_is_stored_in_parts_becomes_readable():
    assert readable("caf\udce9 \u1109\u1161") == "caf\ufffd 사"
