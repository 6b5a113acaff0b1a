"""Runs one graph once: order, cache, progress, cancellation."""

from .apply import apply
from .cache import Cache
from .execution import Execution, Observer
from .region import Region
from .results import NodeResult, Result, Status
from .run import run

__all__ = [
    "Cache",
    "Execution",
    "NodeResult",
    "Observer",
    "Region",
    "Result",
    "Status",
    "apply",
    "run",
]
