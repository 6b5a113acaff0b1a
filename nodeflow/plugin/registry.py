"""The operators that are available, by id."""

import importlib
import os
import re
import traceback
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from threading import RLock
from typing import TypeVar

from ..errors import PluginError, suggest
from .discovery import Source, folder_sources, folder_stamp, installed_sources, plugin_folders
from .operator import Operator

Made = TypeVar("Made", bound=Operator)


class Registry:
    """Looks operators up, importing as few modules as it can.

    A module that fails is noted in `problems`, and the others keep working.
    """

    def __init__(self, sources: Iterable[Source] = ()) -> None:
        self.problems: list[str] = []
        self.revision = 0
        """Goes up when the operators change."""
        self._sources = list(dict.fromkeys(sources))
        self.folders: tuple[Path, ...] = ()
        self._stamps: object = None
        self._added: dict[str, tuple[type[Operator], str]] = {}
        self._seen: set[Source] = set()
        self._operators: dict[str, type[Operator]] = {}
        self._categories: dict[str, str] = {}
        self._failures: dict[str, str] = {}
        self._lock = RLock()

    @classmethod
    def discover(cls, folders: Iterable[str | os.PathLike[str]] = ()) -> "Registry":
        """The installed operators, and those in the plugin folders."""
        registry = cls()
        registry.folders = tuple(plugin_folders(folders))
        registry.reload()
        return registry

    def reload(self) -> bool:
        """Read the plugin folders again if a file in them has changed, and tell whether one had."""
        stamps = [folder_stamp(folder) for folder in self.folders]
        if stamps == self._stamps or (self._stamps is None and self._sources):
            return False
        with self._lock:
            local = [
                source
                for folder in self.folders
                if folder.is_dir()
                for source in folder_sources(folder)
            ]
            self._stamps, self._sources = (
                stamps,
                list(dict.fromkeys([*installed_sources(), *local])),
            )
            for table in (
                self._seen,
                self._operators,
                self._categories,
                self._failures,
                self.problems,
            ):
                table.clear()
            for source in local:  # read at once, so that a mistake in one is never passed over
                self._read(source)
            for operator, category in self._added.values():
                self._enter(operator, category)
            self.revision += 1
        return True

    def add(self, operator: type[Operator], category: str = "plugins") -> type[Operator]:
        """Make an operator available. It replaces one of its id that was added before."""
        name = operator.operator_id()
        with self._lock:
            self._read_named(name, self._sources)
            if name in self._added:
                del self._operators[name], self._added[name]
            self._enter(operator, category)
            self._added[name] = operator, category
            self.revision += 1
        return operator

    def find(self, name: str) -> type[Operator] | None:
        """The operator with this id, if there is one. The file of that name is tried first."""
        if name not in self._operators and name != "subgraph":
            with self._lock:
                self._read_named(name, self._sources)
                if name not in self._operators:
                    self.all()
        return self._operators.get(name)

    def __getitem__(self, name: str) -> type[Operator]:
        if operator := self.find(name):
            return operator
        if name in self._failures:
            raise PluginError(f"The operator '{name}' did not load. {self._failures[name]}")
        remedy = "`nodeflow operators` lists them; a plugin needs installing, or --plugins DIR."
        raise PluginError(f"Unknown operator '{name}'. {suggest(name, self._operators, remedy)}")

    def all(self) -> Mapping[str, type[Operator]]:
        """Every operator, by id."""
        with self._lock:
            for source in self._sources:
                self._read(source)
            return dict(sorted(self._operators.items()))

    def category(self, name: str) -> str:
        return self._categories[self[name].operator_id()]

    def _read_named(self, name: str, sources: Iterable[Source]) -> None:
        if source := next((source for source in sources if source.stem == name), None):
            self._read(source)

    def _read(self, source: Source) -> None:
        if source in self._seen:
            return
        self._seen.add(source)
        try:
            module = importlib.import_module(source.module)
        except (Exception, SystemExit) as error:
            self._note(source, source.stem, _import_failure(source, error))
            return
        for member in list(vars(module).values()):
            if _defines_operator(source, member):
                # An earlier source has the first claim to an id, whichever was asked for first.
                self._read_named(member.operator_id(), self._sources[: self._sources.index(source)])
                try:
                    self._enter(member, source.category)
                except PluginError as error:
                    self._note(source, member.operator_id(), str(error))

    def _enter(self, operator: type[Operator], category: str) -> None:
        name = operator.operator_id()
        if name == "subgraph":
            raise PluginError("The id 'subgraph' is nodeflow's own. Rename the class.")
        if not hasattr(operator, "run"):
            raise PluginError(f"{operator.__name__} has no run() method. Add one.")
        try:
            operator.operator_ports()
            if not operator.__module__.startswith("nodeflow_operators."):  # which is slow to do
                operator.operator_parameters()
        except PluginError as error:
            raise PluginError(f"In {operator.__name__}, {error}") from None
        except Exception as error:
            reason = str(error).partition(". ")[0]
            raise PluginError(
                f"A parameter of {operator.__name__} is faulty: {reason}. Correct its annotation."
            ) from error
        holder = self._operators.setdefault(name, operator)
        if holder is not operator:
            raise PluginError(
                f"The id '{name}' is already taken by {holder.__module__}. Rename the class."
            )
        self._categories.setdefault(name, category)

    def _note(self, source: Source, name: str, message: str) -> None:
        self._failures[name] = f"{source.path or source.module}: {message}"
        self.problems.append(self._failures[name])


def _defines_operator(source: Source, member: object) -> bool:
    """Whether a module's member is an operator of its own, not an import or a base for others."""
    return (
        isinstance(member, type)
        and issubclass(member, Operator)
        and member.__module__ == source.module
        and not member.__name__.startswith("_")
        and (hasattr(member, "run") or not member.__subclasses__())
    )


def _import_failure(source: Source, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(source.path)]
    where = f" at line {lines[-1]}" if lines else ""
    if bare := re.match(r"A non-annotated attribute was detected: `(\w+)", str(error)):
        return f"'{bare[1]}' has no annotation. Give its type, as in `{bare[1]}: float = 1`."
    return f"Importing it failed{where}: {type(error).__name__}: {error}. Correct it or remove it."


@cache
def default_registry() -> Registry:
    """The registry that Python calls use unless they are given another."""
    return Registry.discover()


def register(operator: type[Made]) -> type[Made]:
    """A class decorator that makes an operator of a script or a notebook available by its id."""
    default_registry().add(operator)
    return operator


def add_plugins(folder: str | os.PathLike[str]) -> None:
    """Make the operators in a folder available, as --plugins does."""
    registry = default_registry()
    registry.folders = tuple(plugin_folders([*registry.folders, folder]))
    registry.reload()
