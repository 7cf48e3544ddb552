"""One fraction and one time remaining for a batch of solves."""

import math
import threading
import time
from collections.abc import Callable, Sequence

Report = Callable[[str, float, float], None]
"""Takes what is being done, the fraction done and the seconds left."""


class BatchProgress:
    """Weighs solves by their estimated `seconds`, and corrects the waiting ones by the pace of those that started."""

    def __init__(self, labels: Sequence[str], seconds: Sequence[float], report: Report) -> None:
        self._labels, self._report = labels, report
        self._estimates = [max(estimate, 1e-3) for estimate in seconds]
        self._fractions = [0.0] * len(labels)
        self._started: dict[int, float] = {}
        self._left: dict[int, float] = {}
        self._totals: dict[int, float] = {}
        self._finished, self._widest = 0, 1
        self._lock = threading.Lock()

    def update(self, index: int, fraction: float, seconds_left: float) -> None:
        if not math.isfinite(seconds_left):  # still waiting for its turn
            return
        with self._lock:
            elapsed = time.monotonic() - self._started.setdefault(index, time.monotonic())
            self._fractions[index] = min(max(fraction, 0.0), 0.99)
            self._left[index], self._totals[index] = seconds_left, elapsed + seconds_left
            self._tell()

    def finish(self, index: int) -> None:
        with self._lock:
            self._fractions[index], self._left[index] = 1.0, 0.0
            self._finished += 1
            self._tell()

    def _tell(self) -> None:
        count, estimates = len(self._labels), self._estimates
        pace = sum(self._totals.values()) / sum(estimates[index] for index in self._totals) if self._totals else 1.0
        left = [self._left.get(index, pace * estimates[index]) for index in range(count)]
        done = sum(fraction * estimate for fraction, estimate in zip(self._fractions, estimates, strict=True))
        text = self._labels[0] if count == 1 else f"{self._finished} of {count} solves"
        self._widest = max(self._widest, len(self._left) - self._finished)
        self._report(text, done / sum(estimates), max(*left, sum(left) / self._widest))
