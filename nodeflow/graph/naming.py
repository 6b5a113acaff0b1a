"""The names of written files: `{name}`, `{node.parameter}`, and keeping a sweep's points apart."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, suggest
from .document import portable
from .plan import Plan

RESULTS_NAME, REPORT_NAME = "results.csv", "report.html"

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|{}]')


def as_name_part(value: object) -> str:
    """A value as it may stand in a file's name, where it can never lead to another folder."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return re.sub(r"^\.+$", "_", _UNSAFE.sub("_", "auto" if value is None else text))


def file_identity(path: Path) -> str:
    """Names that differ only in case are one file on Windows and macOS."""
    return path.as_posix().casefold()


def unused_name(path: Path, owner: str, owners: dict[str, str]) -> Path:
    """Claim a name, with a number added if another owner has it."""
    stem, number = path.stem, 1
    while owners.setdefault(file_identity(path), owner) != owner:
        number += 1
        path = path.with_stem(f"{stem}_{number}")
    return path


def _spellings(address: str) -> set[str]:
    """`group/node.parameter` can be written in full, without its group, or without its node."""
    return {address, address.rpartition("/")[2], address.rpartition(".")[2]}


def filled(
    template: Path | str, plan: Plan, writer: str, point: Mapping[str, Any] | None = None
) -> Path:
    """A written file's name with its placeholders replaced.

    Where one could mean several things, it means what the writer depends on, and what is swept.
    """
    if "{" not in str(template):
        return Path(template)
    given = {plain: value for at, value in (point or {}).items() for plain in plan.resolved(at)}
    swept = {*given, *(plain for at in plan.graph.sweep for plain in plan.resolved(at))}
    upstream, settings = plan.up_to([writer]).steps, []
    for step in plan.steps.values():
        for key, parameter, value in step.settings():
            address = f"{step.name}.{key}"
            plain = min(plan.resolved(address))
            rank = plain.partition(".")[0] not in upstream, plain not in swept
            settings.append((rank, address, parameter, given.get(plain, value)))
    known: dict[str, Any] = {}
    sources = []
    for _, address, parameter, value in sorted(settings, key=lambda it: it[0]):
        if parameter.reads and value:
            sources.append(value := portable(str(value)).stem)
        if not parameter.written:
            known = dict.fromkeys(_spellings(address), value) | known
    known["name"] = sources[0] if sources else known.get("name", "image")

    def replacement(found: re.Match[str]) -> str:
        if found[1] not in known:
            hint = suggest(found[1], known, "Use {name} or {NODE.PARAMETER}.")
            raise InputError(f"'{found[0]}' in '{template}' stands for nothing. {hint}")
        return as_name_part(known[found[1]])

    return Path(_PLACEHOLDER.sub(replacement, str(template)))


class OutputNames:
    """Gives each point of a sweep names of its own for the files that it writes."""

    def __init__(self, plan: Plan, paths: Collection[str]) -> None:
        """`paths` are the swept addresses whose values are files to read."""
        self._plan, self._paths = plan, {plain for at in paths for plain in plan.resolved(at)}
        self._templates = {
            f"{step.name}.{key}": (name, plan.up_to([step.name]).steps.keys())
            for step in plan.steps.values()
            for key, parameter, name in step.files()
            if parameter.written
        }
        self._owners = dict.fromkeys((RESULTS_NAME, REPORT_NAME), "")

    def overrides(self, point: Mapping[str, Any]) -> dict[str, str]:
        values = {plain: value for at, value in point.items() for plain in self._plan.resolved(at)}
        names = {}
        for own, (template, upstream) in self._templates.items():
            relevant = {at: it for at, it in values.items() if at.partition(".")[0] in upstream}
            template = self._with_missing(
                portable(values.get(own, template)), [at for at in relevant if at != own]
            )
            path = filled(template, self._plan, own.partition(".")[0], point)
            # Two points can still meet, as a.jpg and a.png do, or two folders' a.jpg.
            names[own] = str(unused_name(path, f"{own} {relevant}", self._owners))
        return names

    def _with_missing(self, template: Path, addresses: list[str]) -> str:
        """The template, with a placeholder added for each swept value that it lacks."""
        present, added = set(_PLACEHOLDER.findall(str(template))), ""
        for address in addresses:
            if present.isdisjoint({*_spellings(address), *["name"] * (address in self._paths)}):
                added += f"_{{{address}}}"
        return template.as_posix().removesuffix(template.suffix) + added + template.suffix
