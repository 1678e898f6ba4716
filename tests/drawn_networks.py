"""Random finite networks in the manner of the reference sets, for measuring on fresh ones.

A network is a line, a splitting tree, a merging tree or a line with short cuts, of 3 to 16
stations. Its loads lie in a band, and its waiting rooms are all tight, moderate or roomy.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

TOPOLOGIES = ("series", "split", "merge", "mixed")
_SHARES = (0.3, 0.4, 0.5, 0.6, 0.7)


def draw_model(rng: Generator, topology: str, *, wide: bool) -> dict[str, Any]:
    """`wide` adds several servers, unlike spreads, non-Poisson arrivals and overload."""
    size = int(rng.choice([3, 5, 7, 10, 16]))
    routing = _draw_routing(rng, topology, size)
    entries = ~routing.any(axis=0)
    outside = 5 * entries / entries.sum()
    flows = np.linalg.solve(np.eye(size) - routing.T, outside)
    middle = rng.uniform(0.5, 1.15 if wide else 0.95)
    loads = np.minimum(middle + rng.uniform(-0.15, 0.15, size), np.inf if wide else 0.99)
    rooms = rng.integers(rng.choice([2, 5, 12]), size=size)
    servers = rng.choice([1, 1, 2, 3, 5] if wide else [1], size)
    scvs = np.full(size, rng.choice([0.5, 1, 1.5, 2]))
    if wide:
        scvs = rng.choice([0.1, 0.25, 0.5, 1, 2, 4], size)
    arrival_scv = float(rng.choice([0.25, 0.5, 1, 2] if wide else [1]))
    stations: list[dict[str, Any]] = []
    for i in range(size):
        rate = flows[i] / (loads[i] * servers[i])
        station = {
            "name": f"s{i + 1}",
            "service": {"rate": float(rate), "scv": float(scvs[i])},
            "servers": int(servers[i]),
            "capacity": int(servers[i] + rooms[i]),
            "routing": {f"s{j + 1}": float(routing[i, j]) for j in np.flatnonzero(routing[i])},
        }
        if entries[i]:
            station["arrivals"] = {"rate": float(outside[i]), "scv": arrival_scv}
        stations.append(station)
    return {"stations": stations}


def _draw_routing(rng: Generator, topology: str, size: int) -> np.ndarray:
    routing = np.zeros((size, size))
    for i in range(size - 1):
        targets = [i + 1]
        if topology == "split":
            targets = [j for j in (2 * i + 1, 2 * i + 2) if j < size]
        elif topology == "merge":
            targets = [size - 1 - (size - 2 - i) // 2]
        elif topology == "mixed" and i + 2 < size and rng.random() < 0.5:
            targets.append(int(rng.integers(i + 2, min(i + 5, size))))
        share = rng.choice(_SHARES) if len(targets) == 2 else 1
        routing[i, targets] = [share, round(1 - share, 1)][: len(targets)]
    return routing
