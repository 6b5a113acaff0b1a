"""The names of written files: `{name}`, `{node.parameter}`, and keeping a sweep's points apart."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, suggest
from .document import portable
from .plan import Plan

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|{}]')


def as_name_part(value: object) -> str:
    """A value as it may stand in a file's name, where it can never lead to another folder."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return re.sub(r"^\.+$", "_", _UNSAFE.sub("_", "auto" if value is None else text))


def filled(template: Path, plan: Plan, writer: str, point: Mapping[str, Any] | None = None) -> Path:
    """A written file's name with its placeholders replaced. A sweep's point comes first."""
    if "{" not in str(template):
        return template
    known: dict[str, Any] = {}
    sources = []
    for address, value, is_path in _settings(plan, writer, point or {}):
        if is_path and value:
            value = portable(str(value)).stem
            sources.append(value)
        for key in (address, address.partition(".")[2]):
            known.setdefault(key, value)
    known["name"] = sources[0] if sources else known.get("name", "image")

    def replacement(found: re.Match[str]) -> str:
        if found[1] not in known:
            hint = suggest(found[1], known, "Use {name} or {NODE.PARAMETER}.")
            raise InputError(f"'{found[0]}' in '{template}' stands for nothing. {hint}")
        return as_name_part(known[found[1]])

    return Path(_PLACEHOLDER.sub(replacement, str(template)))


def _settings(plan: Plan, writer: str, point: Mapping[str, Any]) -> Iterator[tuple[str, Any, bool]]:
    """Each parameter's address, its value, and whether it is a file to read: the nearest first."""
    upstream, swept = plan.up_to([writer]).steps, {*point, *plan.graph.sweep}
    found = [
        (address, point.get(address, step.node.params.get(key, it.default)), it.kind == "path")
        for step in {**upstream, **plan.steps}.values()
        for key, it in (step.operator.operator_parameters() if step.operator else {}).items()
        if not it.written and (address := f"{step.name}.{key}")
    ]
    known = {address for address, _, _ in found}
    found += [(at, value, False) for at, value in point.items() if at not in known]
    found.sort(key=lambda it: (plan.nodes_of(it[0]).isdisjoint(upstream), it[0] not in swept))
    return iter(found)


class OutputNames:
    """Gives each point of a sweep names of its own for the files that it writes."""

    def __init__(self, plan: Plan, paths: Collection[str], reserved: Collection[str]) -> None:
        self._plan, self._paths = plan, paths
        self._templates = {
            (step.name, key): portable(template)
            for step in plan.steps.values()
            for key, it in (step.operator.operator_parameters() if step.operator else {}).items()
            if it.written
            and not (step.is_group or step.sources.get(key))
            and (template := step.node.params.get(key, it.default))
        }
        self._upstream = {name: plan.up_to([name]).steps.keys() for name, _ in self._templates}
        self._owners: dict[str, str] = dict.fromkeys(reserved, "")

    def overrides(self, point: Mapping[str, Any]) -> dict[str, str]:
        names = {}
        for (writer, key), template in self._templates.items():
            own = f"{writer}.{key}"
            relevant = {
                at: it
                for at, it in point.items()
                if self._plan.nodes_of(at) & self._upstream[writer]
            }
            template = Path(point.get(own, template))
            path = filled(
                self._with_missing(template, relevant.keys() - {own}, relevant),
                self._plan,
                writer,
                point,
            )
            owner, stem, number = f"{own} {relevant}", path.stem, 1
            while self._owners.setdefault(path.as_posix().casefold(), owner) != owner:
                number += 1  # such as a.jpg and a.png, or two folders' a.jpg
                path = path.with_stem(f"{stem}_{number}")
            names[own] = str(path)
        return names

    def _with_missing(
        self, template: Path, wanted: Collection[str], order: Collection[str]
    ) -> Path:
        """The template, with a placeholder added for each swept value that it lacks."""
        present, stem = set(_PLACEHOLDER.findall(str(template))), template.stem
        for address in (it for it in order if it in wanted):
            names = {address, address.partition(".")[2], *["name"] * (address in self._paths)}
            if not names & present:
                stem += f"_{{{address}}}"
        return template.with_name(stem + template.suffix)
