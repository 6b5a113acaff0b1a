"""The report of an experiment: one HTML file that needs nothing else."""

import platform
from importlib import metadata
from pathlib import Path

import jinja2

from ..graph import dumps
from ..plugin import Registry
from ..values import Table
from ..values.display import as_text
from ..version import __version__
from . import charts
from .results import Results

_LIBRARIES = ("numpy", "scipy", "numba", "scikit-image", "PyWavelets", "pillow")
_MAX_ROWS = 500


def render_report(results: Results, registry: Registry) -> str:
    """Fill in the template report.html, and return the page."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(text=as_text, setting=_setting_text, table=Table)
    plots = {
        address: {
            name: charts.chart(results.curves(name, address)) for name in results.measure_names
        }
        for address, values in results.sweep.axes.items()
        if len(values) > 1 and results.measure_names
    }
    return environment.get_template("report.html").render(
        results=results,
        graph=results.graph,
        source=dumps(results.graph),
        plots=plots,
        frame=charts,
        methods=results.means["method"] if plots else [],
        versions=_versions(results, registry),
        most_rows=_MAX_ROWS,
    )


def _versions(results: Results, registry: Registry) -> dict[str, str]:
    """Find the versions of nodeflow, its numerical libraries and the plugin packages in use."""
    packages = set()
    for node in results.graph.nodes.values():
        operator = registry.find(node.op)
        if operator is not None:
            packages.add(operator.__module__.partition(".")[0])
    packages.discard("nodeflow_operators")
    distributions = metadata.packages_distributions() if packages else {}  # a slow search
    plugins = sorted(name for package in packages for name in distributions.get(package, ()))
    names = [*_LIBRARIES, *plugins]
    found = {name: metadata.version(name) for name in names}
    return {"nodeflow": __version__, "Python": platform.python_version(), **found}


def _setting_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.6g}"
    return "automatic" if value is None else str(value)
