"""The course of a search, and the rules that end NSGA-II."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

CROWDING_WINDOW = 40
CROWDING_LIMIT = 0.02
HYPERVOLUME_WINDOW = 200
HYPERVOLUME_GAIN = 1e-4
MOST_ROWS = 300


class Row(NamedTuple):
    """`generation` counts the rounds of a local search too. `sigma` is the papers' measure."""

    generation: int
    evaluations: int
    hypervolume: float
    sigma: float | None


class Convergence:
    """Watches the generations of NSGA-II."""

    def __init__(self) -> None:
        self._crowding: deque[float] = deque(maxlen=CROWDING_WINDOW)
        self._volumes: deque[float] = deque(maxlen=2 * HYPERVOLUME_WINDOW)

    def observe(self, hypervolume: float, largest_crowding: float) -> None:
        self._volumes.append(hypervolume)
        self._crowding.append(largest_crowding)

    @property
    def sigma(self) -> float | None:
        """The deviation of the largest finite crowding distance (Rudenko and Schoenauer, 2004)."""
        return float(np.std(self._crowding)) if len(self._crowding) == CROWDING_WINDOW else None

    def meets(self, rule: str) -> bool:
        if rule == "crowding":
            return (sigma := self.sigma) is not None and sigma <= CROWDING_LIMIT
        if rule == "hypervolume" and len(self._volumes) == self._volumes.maxlen:
            # Crowding drops good designs as well as bad, so single generations rise and fall.
            earlier, later = np.reshape(self._volumes, (2, -1)).mean(axis=1)
            return later <= earlier * (1 + HYPERVOLUME_GAIN)
        return False


def thinned(rows: list[Row]) -> list[dict[str, Any]]:
    """A few hundred rows as JSON data: denser at the start, and always the last."""
    if len(rows) > MOST_ROWS:
        roots = np.linspace(0, math.sqrt(len(rows) - 1), MOST_ROWS)
        rows = [rows[i] for i in np.unique(np.rint(roots**2).astype(int))]
    return [row._asdict() for row in rows]
