"""The words that messages about a mesh share."""

from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np

LISTED = 30


def listed(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - LISTED} more" if len(names) > LISTED else ""
    return ", ".join(map(repr, names[:LISTED])) + more if names else "none"


def nearest(name: str, names: Iterable[str]) -> str:
    """A sentence that suggests one of the names, or nothing."""
    lowered = {known.lower(): known for known in names}
    close = get_close_matches(name.lower(), lowered, n=1)
    return f" Did you mean {lowered[close[0]]!r}?" if close else ""


def place(point: np.ndarray) -> str:
    return f"({', '.join(f'{x + 0.0:.6g}' for x in point)})"
