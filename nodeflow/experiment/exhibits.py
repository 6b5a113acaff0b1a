"""Choosing what a run shows, and keeping it before the engine frees it."""

from typing import Any, TypedDict

from ..engine import NodeResult, Observer
from ..graph import Plan, Source
from ..values import Image, Table
from ..values.display import as_data_url, as_pictures, as_text, reduced

UNASKED_PICTURES = 24
"""With no `view` in the graph, the pictures of this many outputs are shown, first and last."""


class Picture(TypedDict):
    label: str
    size: str
    url: str
    detail_url: str | None
    """The middle at full size, if the picture had to be reduced, which hides noise."""


class Exhibits(Observer):
    """The pictures, tables and numbers of a run.

    It shows what is wired to a `view`, and every table that goes into no other table.
    """

    def __init__(self, plan: Plan, picture_side: int) -> None:
        """Pictures are reduced to `picture_side`; with 0, none is kept."""
        self._plan = plan
        self._side = picture_side
        self._sections = _viewed(plan) or {"Pictures": _pictorial(plan)}
        self._wanted = [source for sources in self._sections.values() for source in sources]
        self._wanted += final_tables(plan)
        self._kept: dict[Source, Any] = {}

    def finished(self, node: str, result: NodeResult) -> None:
        for port, value in result.outputs.items():
            if (source := Source(node, port)) in self._wanted:
                self._kept[source] = self._keepsake(self._plan.label(source), value)

    @property
    def galleries(self) -> dict[str, list[Any]]:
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
            _picture(label if len(images) == 1 else f"{label} [{index}]", image, self._side)
            for index, image in enumerate(images[:UNASKED_PICTURES] if self._side else ())
        ]


def _viewed(plan: Plan) -> dict[str, list[Source]]:
    return {
        step.name: list(step.all_sources())
        for step in plan.in_file_order()
        if step.operator and step.operator.shows_inputs and not step.node.bypass
    }


def _outputs_of_type(plan: Plan, *names: str) -> list[Source]:
    return [
        Source(step.name, port)
        for step in plan.steps.values()
        for port, types in step.output_types.items()
        if (types[0].name in names or ("image" in names and hasattr(types[0].cls, "preview")))
        and not step.is_group
    ]


def _pictorial(plan: Plan) -> list[Source]:
    sources = _outputs_of_type(plan, "image", "stack", "psf", "psfs")
    del sources[UNASKED_PICTURES // 2 : -UNASKED_PICTURES // 2]
    return sources


def final_tables(plan: Plan) -> list[Source]:
    tables = _outputs_of_type(plan, "table")
    merged = {plan.origin(it) for name, _ in tables for it in plan.steps[name].all_sources()}
    return [source for source in tables if source not in merged]


def _picture(label: str, image: Image, side: int) -> Picture:
    overview = reduced(image, side)
    detail = None
    if overview is not image:
        top, left = (max(length - side // 2, 0) // 2 for length in image.shape[:2])
        middle = slice(top, top + side // 2), slice(left, left + side // 2)
        detail = as_data_url(image.reshaped(lambda pixels: pixels[middle]))
    return Picture(
        label=label,
        size=f"{image.width}×{image.height}",
        url=as_data_url(overview),
        detail_url=detail,
    )
