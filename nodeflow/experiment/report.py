"""The report of a run: one HTML file that needs nothing else."""

from pathlib import Path

import jinja2

from ..engine import Result
from ..engine.execution import inside
from ..files import atomic_write
from ..graph import dumps
from ..values.display import as_text
from ..version import __version__
from .exhibits import Exhibits

REPORT_NAME = Path("report.html")


def write_report(result: Result, exhibits: Exhibits, out: Path) -> Path:
    """Write the report into an output folder, and return its path."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(text=as_text, setting=_setting)
    graph = result.plan.graph
    page = environment.get_template("report.html").render(
        graph=graph, source=dumps(graph), result=result, exhibits=exhibits, version=__version__
    )
    path = inside(out, REPORT_NAME)
    with atomic_write(path) as file:
        file.write(page.encode(errors="replace"))
    return path


def _setting(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.6g}"
    return "automatic" if value is None else str(value)
