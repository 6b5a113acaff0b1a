"""Writes docs/operators.md from the operators' classes. With --check, fails if it is stale."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from nodeflow import Operator, Registry
from nodeflow.plugin.discovery import installed_sources

PAGE = Path(__file__).parents[1] / "docs" / "operators.md"
HEAD = """# Operators

`tools/operator_reference.py` writes this page from the operators' classes.
`nodeflow operators ID` prints the same. A parameter that is *automatic* is chosen from the picture.
"""


def page() -> str:
    registry = Registry(
        it for it in installed_sources() if it.module.startswith("nodeflow_operators")
    )
    groups: dict[str, list[str]] = {}
    for name in registry.all():
        groups.setdefault(registry.category(name), []).append(name)
    lines = [HEAD, "| Category | Operators |", "|---|---|"]
    for category, names in sorted(groups.items()):
        lines.append(f"| {category} | {', '.join(f'[{it}](#{it})' for it in names)} |")
    for category, names in sorted(groups.items()):
        lines += ["", f"## Category: {category}"]
        for name in names:
            lines += _section(registry[name])
    return "\n".join(lines) + "\n"


def _section(operator: type[Operator]) -> Iterator[str]:
    ports = operator.operator_ports()
    inputs = [
        f"`{it.name}` ({it.type_name}{', any number' * it.many}{', optional' * (not it.required)})"
        for it in ports.inputs.values()
    ]
    outputs = [f"`{it.name}` ({it.type_name})" for it in ports.outputs.values()]
    yield from (
        "",
        f"### {operator.operator_id()}",
        "",
        operator.operator_help().replace("*", r"\*"),
        "",
    )
    yield f"{', '.join(inputs)} → {', '.join(outputs)}".strip()
    if parameters := operator.operator_parameters():
        yield from ("", "| Parameter | Values | Default | |", "|---|---|---|---|")
    for it in parameters.values():
        default = (
            "*required*"
            if it.required
            else "*automatic*"
            if it.default is None
            else json.dumps(it.default)
        )
        text = it.description.replace("|", r"\|").replace("*", r"\*")
        yield f"| `{it.name}` | {it.allowed} | {default} | {text} |"


def main() -> None:
    if "--check" not in sys.argv:
        PAGE.write_text(page(), "utf-8")
    elif PAGE.read_text("utf-8") != page():
        sys.exit("docs/operators.md is stale. Run: python tools/operator_reference.py")


if __name__ == "__main__":
    main()
