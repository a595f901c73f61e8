"""Where the time goes."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    """Wall time by activity. Time in a nested activity counts for that one alone."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._activity, self._since = "other", time.perf_counter()

    @contextmanager
    def __call__(self, activity: str) -> Iterator[None]:
        outer = self._switch(activity)
        try:
            yield
        finally:
            self._switch(outer)

    def read(self) -> dict[str, float]:
        self._switch(self._activity)
        seconds = {**self.seconds, "total": sum(self.seconds.values())}
        return {f"{name}_s": round(value, 3) for name, value in seconds.items()}

    def _switch(self, activity: str) -> str:
        now, outer = time.perf_counter(), self._activity
        self.seconds[outer] += now - self._since
        self._activity, self._since = activity, now
        return outer
