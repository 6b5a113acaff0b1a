"""Write every file that derives from the operators' classes. With --check, fail if one is stale."""

import argparse
import sys
from pathlib import Path

from operator_reference import reference_page
from ops_stub import stub_text

from nodeflow import Registry
from nodeflow.plugin.discovery import installed_sources

ROOT = Path(__file__).parents[1]


def built_in_operators() -> Registry:
    """Load the built-ins, and none of the plugins that happen to be installed."""
    registry = Registry(
        source for source in installed_sources() if source.module.startswith("nodeflow_operators")
    )
    registry.all()
    if registry.problems:
        sys.exit("\n".join(registry.problems))
    return registry


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing")
    check_only = parser.parse_args().check

    registry = built_in_operators()
    texts = {"docs/operators.md": reference_page(registry), "nodeflow/ops.pyi": stub_text(registry)}
    stale = []
    for name, text in texts.items():
        path = ROOT / name
        if not check_only:
            path.write_text(text, "utf-8", newline="\n")
        elif not path.exists() or path.read_text("utf-8") != text:
            stale.append(name)
    if stale:
        sys.exit(f"Stale: {', '.join(stale)}. Run: make generate")


if __name__ == "__main__":
    main()
