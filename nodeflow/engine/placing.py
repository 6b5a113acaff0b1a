"""Finding each file of one run a place where it destroys no other."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from ..files import diverting, matching_files, spelled_out, split_name
from ..graph import Plan
from ..graph.document import portable
from ..graph.naming import REPORT_NAME, OutputNames, file_identity, filled
from .results import NodeResult
from .writing import Writing, diversion, files_read


class Placer:
    """Places the files of a plan's nodes, and warns of each that gets another name."""

    def __init__(self, plan: Plan, writing: Writing) -> None:
        self._plan = plan
        self._writing = writing
        self._warnings: dict[str, list[str]] = defaultdict(list)

    def place(self, node: str, key: str, template: Path, read: Iterable[Path]) -> Path:
        """Return the path for a node's parameter. `read` is what the nodes have read so far."""
        name = filled(portable(template), self._plan, node)
        if key in self._plan.steps[node].sources:
            name = self._unclaimed(name, node, key)
        inputs = [file for pattern in read for file in matching_files(pattern)]
        return self._writing.place(name, [*inputs, *files_read(self._plan)])

    def write(self, node: str, run: Callable[[], NodeResult]) -> NodeResult:
        """Run a node, and put into its result where its files really went."""
        with diverting() as diverted:
            result = run()
        files = []
        warnings = [*result.warnings, *self._warnings.pop(node, ())]
        for path in result.files:
            written, warning = diversion(path, diverted)
            files.append(written)
            if warning:
                warnings.append(warning)
        return replace(result, files=tuple(files), warnings=tuple(warnings))

    @cached_property
    def _owners(self) -> dict[str, str]:
        """Who writes each file, if there are no other points. It starts with the fixed names."""
        names = OutputNames(self._plan, ()).unswept()
        owners = {file_identity(Path(name)): address for address, name in names.items()}
        return owners | {REPORT_NAME: "the report"}

    def _unclaimed(self, wanted: Path, node: str, key: str) -> Path:
        """Claim a name that came by wire, with a number added if it belongs to another result."""
        claims = self._writing.claims
        owner = f"{node}.{key}"
        if claims and claims.variants.get(node):
            owner += f" for {claims.variants[node]}"
        first_owner = self._claim(wanted, owner)
        if first_owner == owner:
            return wanted

        stem, extension = split_name(wanted.name)
        number = 2
        name = wanted.with_name(f"{stem}_{number}{extension}")
        while self._claim(name, owner) != owner:
            number += 1
            name = wanted.with_name(f"{stem}_{number}{extension}")
        source = self._plan.steps[node].sources[key][0]
        warning = (
            f"The name '{wanted}' came by wire from '{source.node}', but {first_owner} "
            f"writes that file too, so this one was saved as '{name.name}'. Give each a name of "
            "its own: in a sweep, put {name} or {NODE.PARAMETER} into it."
        )
        self._warnings[node].append(spelled_out(warning))
        return name

    def _claim(self, name: Path, owner: str) -> str:
        """Take a name unless it is taken, and return who has it now."""
        real_name = self._writing.real_name(name)
        if self._writing.claims:
            return self._writing.claims.claim(real_name, owner)
        return self._owners.setdefault(file_identity(real_name), owner)
