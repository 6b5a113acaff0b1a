"""Following a plan, step by step."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from threading import Event

from ..errors import NodeflowError
from ..graph import Plan
from .cache import Cache
from .findings import findings_for
from .observer import Observer
from .performer import SMALL_TYPES, Performer, without_large_outputs
from .preview import RegionPerformer
from .region import Region
from .results import NodeResult, Result
from .warming import Warmer
from .writing import Writing


@dataclass
class Execution:
    """One run of a plan. A step with a problem fails, and stops only what depends on it."""

    plan: Plan
    writing: Writing | None = None
    """Without it, steps that write are skipped."""
    cache: Cache | None = None
    observers: Collection[Observer] = ()
    cancel: Event | None = None
    region: Region | None = None
    """Confines a preview to one rectangle of its pictures."""
    provisional: bool = False
    """Lets a region's estimates do without whole pictures that have not been computed yet."""
    _done: dict[str, NodeResult] = field(default_factory=dict, init=False)

    def run(self) -> Result:
        """Run every step. Raises Cancelled once `cancel` is set."""
        with Warmer(self.plan) as warmer:
            return self._run([*self.observers, warmer])

    def _run(self, observers: Collection[Observer]) -> Result:
        performer = self._performer(observers)
        steps = self.plan.steps.values()
        intermediate = _intermediate_nodes(self.plan)
        remaining_uses = Counter(source.node for step in steps for source in step.all_sources())
        for step in steps:
            self._done[step.name] = performer.perform(step)
            for observer in observers:
                observer.finished(step.name, self._done[step.name])
            for name, _ in step.all_sources():
                remaining_uses[name] -= 1
                if remaining_uses[name] == 0 and name in intermediate and name in self._done:
                    self._done[name] = without_large_outputs(self._done[name])
                    performer.release(name)
        return Result(self.plan, self._done, self._fetch)

    def _performer(self, observers: Collection[Observer]) -> Performer:
        findings = findings_for(self.cache)
        shared = self.plan, self.writing, self.cache, observers, self.cancel, findings
        if self.region is None:
            return Performer(*shared)
        return RegionPerformer(*shared, region=self.region, provisional=self.provisional)

    def _fetch(self, name: str) -> NodeResult:
        """Get a node's freed outputs back, from the cache or by running it again."""
        plan = self.plan.up_to([name])
        execution = Execution(
            plan, None, self.cache, region=self.region, provisional=self.provisional
        )
        again = execution.run().nodes[name]
        if again.key != self._done[name].key:
            raise NodeflowError(
                f"The output of '{name}' was freed, and cannot be made again because a file that "
                "it came from has changed. Run the graph again."
            )
        return again


def _intermediate_nodes(plan: Plan) -> set[str]:
    """Find the nodes that feed a step with a large output, such as a picture.

    Their own pictures are freed after their last use. Any other picture is a final one, and stays
    in the result.
    """
    intermediate: set[str] = set()
    for step in plan.steps.values():
        classes = [wire_type.cls for types in step.output_types.values() for wire_type in types]
        if any(cls not in SMALL_TYPES for cls in classes):
            intermediate.update(source.node for source in step.all_sources())
    return intermediate
