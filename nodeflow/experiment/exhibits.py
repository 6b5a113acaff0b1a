"""Choosing what a run shows, and keeping it before the engine frees it."""

from collections.abc import Callable
from typing import Any, TypedDict

from ..engine import NodeResult, Observer
from ..graph import Plan, Source
from ..values import Image, Table, WireType
from ..values.display import as_data_url, as_pictures, as_text, reduced

MAX_PICTURES = 24
"""The most frames shown of a stack; and with no `view` in the graph, the most outputs shown."""


class Picture(TypedDict):
    """One picture of a report's gallery."""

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
        self._sections = _viewed_outputs(plan) or {"Pictures": _picture_outputs(plan)}
        self._wanted = [source for sources in self._sections.values() for source in sources]
        self._wanted += final_tables(plan)
        self._kept: dict[Source, Any] = {}

    def finished(self, node: str, result: NodeResult) -> None:
        for port, value in result.outputs.items():
            source = Source(node, port)
            if source in self._wanted:
                self._kept[source] = self._rendered(self._plan.label(source), value)

    @property
    def galleries(self) -> dict[str, list[Any]]:
        """The pictures of each section that has any, by its title."""
        galleries: dict[str, list[Any]] = {}
        for title, sources in self._sections.items():
            for pictures in self._kept_of_type(list, sources).values():
                if pictures:
                    galleries.setdefault(title, []).extend(pictures)
        return galleries

    @property
    def tables(self) -> dict[str, Table]:
        """The tables, by the label of their output."""
        return self._kept_of_type(Table, self._wanted)

    @property
    def values(self) -> dict[str, str]:
        """All that is neither picture nor table, as text, by the label of its output."""
        return self._kept_of_type(str, self._wanted)

    def _kept_of_type(self, cls: type, sources: list[Source]) -> dict[str, Any]:
        kept = {self._plan.label(source): self._kept.get(source) for source in sources}
        return {label: value for label, value in kept.items() if isinstance(value, cls)}

    def _rendered(self, label: str, value: object) -> list[Picture] | Table | str:
        """Convert an output to the small form that the report needs."""
        images = as_pictures(value)
        if not images:
            return value if isinstance(value, Table) else as_text(value)
        if self._side == 0:
            return []
        if len(images) == 1:
            return [_picture(label, images[0], self._side)]
        return [
            _picture(f"{label} [{index}]", image, self._side)
            for index, image in enumerate(images[:MAX_PICTURES])
        ]


def _viewed_outputs(plan: Plan) -> dict[str, list[Source]]:
    """List what is wired to each `view` node."""
    return {
        step.name: list(step.all_sources())
        for step in plan.in_file_order()
        if step.operator and step.operator.shows_inputs and not step.node.bypass
    }


def _outputs_where(plan: Plan, wanted: Callable[[WireType], bool]) -> list[Source]:
    """List the outputs of plain nodes whose type is wanted."""
    return [
        Source(step.name, port)
        for step in plan.steps.values()
        if not step.is_group
        for port, types in step.output_types.items()
        if wanted(types[0])
    ]


def _is_picture(wire_type: WireType) -> bool:
    return wire_type.name in ("image", "stack", "psf", "psfs") or hasattr(wire_type.cls, "preview")


def _picture_outputs(plan: Plan) -> list[Source]:
    """List the outputs that are pictures: of too many, the first and the last."""
    sources = _outputs_where(plan, _is_picture)
    if len(sources) <= MAX_PICTURES:
        return sources
    half = MAX_PICTURES // 2
    return sources[:half] + sources[-half:]


def final_tables(plan: Plan) -> list[Source]:
    """List the outputs that are tables, and that go into no other table."""
    tables = _outputs_where(plan, lambda wire_type: wire_type.name == "table")
    merged = {
        plan.origin(source) for table in tables for source in plan.steps[table.node].all_sources()
    }
    return [table for table in tables if table not in merged]


def _picture(label: str, image: Image, side: int) -> Picture:
    overview = reduced(image, side)
    detail_url = None
    if overview is not image:
        detail_url = as_data_url(_middle(image, side // 2))
    return Picture(
        label=label,
        size=f"{image.width}×{image.height}",
        url=as_data_url(overview),
        detail_url=detail_url,
    )


def _middle(image: Image, side: int) -> Image:
    top = max(image.height - side, 0) // 2
    left = max(image.width - side, 0) // 2
    return image.reshaped(lambda pixels: pixels[top : top + side, left : left + side])
