"""Runs one graph once: order, cache, progress, cancellation."""

from .apply import apply
from .cache import Cache
from .disk_cache import DiskCache
from .execution import Execution
from .observer import Observer
from .region import Region
from .results import NodeResult, Result, Status
from .run import run
from .writing import Writing

__all__ = [
    "Cache",
    "DiskCache",
    "Execution",
    "NodeResult",
    "Observer",
    "Region",
    "Result",
    "Status",
    "Writing",
    "apply",
    "run",
]
