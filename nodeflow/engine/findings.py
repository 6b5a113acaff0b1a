"""What runs that share a cache learn besides their results."""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from ..plugin.remembering import CallStore
from .cache import Cache
from .region import Reach

_MAX_ESTIMATES = 8192  # each is small, and a stack has several for each frame


@dataclass(frozen=True)
class Findings:
    """Small things that are slow to find again, and so are kept apart from the pictures."""

    estimates: CallStore = field(default_factory=lambda: CallStore(_MAX_ESTIMATES))
    reaches: dict[tuple[str, str], Reach] = field(default_factory=dict)
    """What each node last asked of a preview, by its name and its operator."""


_by_cache: WeakKeyDictionary[Cache, Findings] = WeakKeyDictionary()


def findings_for(cache: Cache | None) -> Findings:
    """Return the findings that live as long as a cache, or new ones for a run with no cache."""
    return Findings() if cache is None else _by_cache.setdefault(cache, Findings())
