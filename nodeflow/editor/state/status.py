"""The one line that tells how a node is doing."""

from typing import Literal, NamedTuple, TypeAlias

from ...graph import Step
from .runner import Activity, Outcome

State: TypeAlias = Literal["done", "warning", "running", "waiting", "idle", "failed"]


class Status(NamedTuple):
    state: State
    text: str
    detail: str = ""
    fraction: float = 0.0
    seconds: float = 0.0


def status_of(step: Step, fresh: Outcome | None, activity: Activity | None, queued: bool) -> Status:
    """`fresh` is the node's outcome, if it is of the graph as it now stands."""
    if step.problems:
        first = step.problems[0]
        lines = (f"{it.field}: {it.message}" if it.field else it.message for it in step.problems)
        if step.operator is None:
            return Status("failed", "missing operator", "\n".join(lines))
        lacking = first.message.startswith(("Missing input", "No value"))
        text = f"needs {first.field}" if lacking else f"check {first.field or 'parameters'}"
        return Status("warning" if lacking else "failed", text, "\n".join(lines))
    if activity and activity.node == step.name:
        text = activity.remark.partition(" ")[0] or f"{activity.fraction:.0%}"
        return Status("running", text, activity.remark, round(activity.fraction, 2))
    if fresh is None:
        return Status("waiting", "waiting") if queued else Status("idle", "not run")
    result = fresh.result
    if result.error is not None:
        return Status("failed", result.error, result.error)
    if step.node.bypass:
        return Status("idle", "bypassed")
    if result.reason:
        text = "writes on Run" if result.params else "no input"
        return Status("idle", text, f"Skipped: {result.reason}.")
    seconds = result.entry.seconds if result.entry else result.seconds
    text = _duration(seconds)
    if result.warnings:
        return Status("warning", text, "\n".join(result.warnings))
    return Status(
        "done", text, "\n".join(f"Wrote {path}" for path in result.files), seconds=seconds
    )


def group_status(members: dict[str, Status]) -> Status | None:
    for state in ("failed", "running", "warning", "waiting"):
        for name, status in members.items():
            if status.state == state:
                return status._replace(detail=status.detail and f"{name}: {status.detail}")
    if not any(status.state == "done" for status in members.values()):
        return None
    return Status("done", _duration(sum(status.seconds for status in members.values())))


def _duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds >= 1 else f"{1000 * seconds:.0f} ms"
