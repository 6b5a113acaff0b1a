"""Choosing what a run shows, and keeping it before the engine frees it."""

import base64
import io
from dataclasses import dataclass
from typing import Any

import PIL.Image

from ..engine import NodeResult, Observer
from ..graph import Plan, Source
from ..values import Image, Table
from ..values.display import as_bytes, as_pictures, as_text, reduced

LONGEST_SIDE = 1024
DETAIL_SIDE = 512
UNASKED_PICTURES = 24
"""With no `view` in the graph, the pictures of this many outputs are shown, first and last."""


@dataclass(frozen=True)
class Picture:
    label: str
    size: str
    url: str
    detail_url: str | None
    """The middle at full size, if the picture had to be reduced, which hides noise."""


class Exhibits(Observer):
    """The pictures, tables and numbers of a run.

    It shows what is wired to a `view`, and every table that goes into no other table.
    """

    def __init__(self, plan: Plan, *, pictures: bool = True) -> None:
        self._plan = plan
        self._with_pictures = pictures
        self._sections = _viewed(plan) or {"Pictures": _pictorial(plan)}
        self._wanted = [source for sources in self._sections.values() for source in sources]
        self._wanted += _final_tables(plan)
        self._kept: dict[Source, Any] = {}

    def finished(self, node: str, result: NodeResult) -> None:
        for port, value in result.outputs.items():
            if (source := Source(node, port)) in self._wanted:
                self._kept[source] = self._keepsake(self._plan.label(source), value)

    @property
    def galleries(self) -> dict[str, list[Picture]]:
        galleries = {
            title: [picture for kept in self._of(list, sources).values() for picture in kept]
            for title, sources in self._sections.items()
        }
        return {title: pictures for title, pictures in galleries.items() if pictures}

    @property
    def tables(self) -> dict[str, Table]:
        return self._of(Table, self._wanted)

    @property
    def values(self) -> dict[str, str]:
        return self._of(str, self._wanted)

    def _of(self, cls: type, sources: list[Source]) -> dict[str, Any]:
        kept = {self._plan.label(source): self._kept.get(source) for source in sources}
        return {label: value for label, value in kept.items() if isinstance(value, cls)}

    def _keepsake(self, label: str, value: object) -> list[Picture] | Table | str:
        images = as_pictures(value)
        if not images:
            return value if isinstance(value, Table) else as_text(value)
        return [
            _picture(label if len(images) == 1 else f"{label} [{index}]", image)
            for index, image in enumerate(images if self._with_pictures else ())
        ]


def _viewed(plan: Plan) -> dict[str, list[Source]]:
    return {
        step.name: list(step.all_sources())
        for step in map(plan.steps.__getitem__, plan.graph.nodes)
        if step.operator and step.operator.shows_inputs and not step.node.bypass
    }


def _outputs_of_type(plan: Plan, *names: str) -> list[Source]:
    return [
        Source(step.name, port)
        for step in plan.steps.values()
        for port, types in step.output_types.items()
        if types[0].name in names
    ]


def _pictorial(plan: Plan) -> list[Source]:
    sources = _outputs_of_type(plan, "image", "stack", "psf", "psfs")
    del sources[UNASKED_PICTURES // 2 : -UNASKED_PICTURES // 2]
    return sources


def _final_tables(plan: Plan) -> list[Source]:
    tables = _outputs_of_type(plan, "table")
    merged = {source for name, _ in tables for source in plan.steps[name].all_sources()}
    return [source for source in tables if source not in merged]


def _picture(label: str, image: Image) -> Picture:
    overview = reduced(image, LONGEST_SIDE)
    detail = None
    if overview is not image:
        top, left = (max(side - DETAIL_SIDE, 0) // 2 for side in image.shape[:2])
        middle = slice(top, top + DETAIL_SIDE), slice(left, left + DETAIL_SIDE)
        detail = _data_url(image.reshaped(lambda pixels: pixels[middle]))
    return Picture(label, f"{image.width}×{image.height}", _data_url(overview), detail)


def _data_url(image: Image) -> str:
    """As PNG, since a lossy format would add faults of its own to those being compared."""
    buffer = io.BytesIO()
    profile = image.metadata.icc_profile
    PIL.Image.fromarray(as_bytes(image)).save(buffer, "PNG", compress_level=1, icc_profile=profile)
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
