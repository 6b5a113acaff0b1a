"""Running an example for docs/theses.md, and writing its figures into that page."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import nodeflow

PAGE = Path(__file__).parents[2] / "docs" / "theses.md"
REPORTS = Path("out") / "theses"


def run_experiment(
    example: str,
    sweeps: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    report: str | None = None,
    cache: bool = True,
) -> nodeflow.Results:
    """Run every point of an example. Its report goes into a folder of its name, or `report`."""
    out = REPORTS / (report or example)
    results = nodeflow.sweep(example, sweeps, overrides, out=out, cache=cache)
    if not results.ok:
        raise SystemExit(f"{example} failed: {results.failures[0].message}")
    print(f"Wrote {results.report}")
    return results


def write_table(name: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Replace what stands between `<!-- table NAME -->` and `<!-- end -->` on the page."""
    lines = [f"| {' | '.join(cells)} |" for cells in (headings, *rows)]
    lines.insert(1, "|---" * len(headings) + "|")
    start = f"<!-- table {name} -->"
    block = "\n".join([start, "", *lines, "", "<!-- end -->"])
    pattern = re.escape(start) + ".*?<!-- end -->"
    text, count = re.subn(pattern, lambda _: block, PAGE.read_text("utf-8"), flags=re.DOTALL)
    if count != 1:
        raise SystemExit(f"{PAGE.name} must have one place for the table '{name}'.")
    PAGE.write_text(text, "utf-8")
