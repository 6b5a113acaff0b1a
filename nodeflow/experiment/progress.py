"""How far a sweep or a batch has come, and how long the rest will take."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Progress(NamedTuple):
    """The points that are done, of those that are to run.

    Example:
        >>> from nodeflow.experiment.progress import Progress
        >>> Progress(3, 40, 130.0).text
        '3 of 40, about 2 min left'
    """

    done: int
    total: int
    seconds_left: float | None = None
    """None until a point has been computed."""

    @property
    def time_left(self) -> str:
        """The time left in round words. It is empty if that is unknown, or all is done."""
        if self.seconds_left is None or self.done == self.total:
            return ""
        seconds = max(round(self.seconds_left), 1)
        hours, minutes = divmod(round(seconds / 60), 60)
        if seconds < 60:
            return f"about {seconds} s left"
        return f"about {hours} h {minutes} min left" if hours else f"about {minutes} min left"

    @property
    def text(self) -> str:
        """The count and the time left, in one line."""
        count = f"{self.done} of {self.total}"
        return f"{count}, {self.time_left}" if self.time_left else count


class ProgressMeter:
    """Estimates the time left from the mean time of the points that were computed so far."""

    def __init__(self, total: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.progress = Progress(0, total)
        self._clock = clock
        self._last_time = clock()
        self._computed = 0
        self._computed_seconds = 0.0

    def advance(self, computed: bool) -> Progress:
        """Count a point. One that was cached or failed says nothing of how long the rest take."""
        now = self._clock()
        if computed:
            self._computed += 1
            self._computed_seconds += now - self._last_time
        self._last_time = now
        done = self.progress.done + 1
        total = self.progress.total
        seconds_left = None
        if self._computed:
            seconds_left = (total - done) * self._computed_seconds / self._computed
        self.progress = Progress(done, total, seconds_left)
        return self.progress
