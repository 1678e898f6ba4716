"""A fast path with no event list, for single servers at which no two flows merge.

In a line, or a tree of splits, jobs pass every station in the order in which they arrived. A job's
times then follow from those of earlier jobs by a max-plus recursion (Buzacott and Shanthikumar
1993). With K the capacity of the next station:

    began = max(entered, when the last job left here)
    left  = max(began + service, when the K-th job before it left the next station)
"""

from typing import NamedTuple

import numpy as np

from ...model import Network
from ...model._arrays import Ints
from ...model._kernel import kernel, step
from .._clock import LAST_TICK
from .._workload import Slice
from ._ledger import (
    Ledger,
    Record,
    Records,
    Stay,
    record_job,
    record_stay,
    service_ticks,
    window_of,
)

_MOST_PLACES = 2**16
_STATION = np.dtype(
    [("mean", float), ("free_at", np.int64), ("is_finite", np.int64)]
    + [(name, np.uint32) for name in ("first_place", "last_place", "next_place")],
    align=True,
)


class Tree(NamedTuple):
    """`places` holds when each was last given up. A station uses its own in rotation."""

    stations: Records
    places: Ints


def has_recursion(network: Network) -> bool:
    entries = {target for source in network.sources for target, _ in source.routing}
    fed = [*entries, *(target for station in network.stations for target, _ in station.routing)]
    return (
        len(fed) == len(set(fed))
        and all(station.servers == 1 for station in network.stations)
        and sum(station.capacity or 1 for station in network.stations) <= _MOST_PLACES
    )


def empty_tree(network: Network, tick: float) -> Tree:
    rows, first = [], 0
    for station in network.stations:
        last = first + (station.capacity or 1) - 1
        rows.append((station.service.mean / tick, 0, bool(station.capacity), first, last, first))
        first = last + 1
    return Tree(np.array(rows, _STATION), np.zeros(first, np.int64))


@kernel
def pass_jobs(tree: Tree, ledger: Ledger, jobs: Slice) -> None:
    """Take each job through the network, from its arrival to its end."""
    window = 0
    for job in range(jobs.arrivals.size):
        arrived = jobs.arrivals[job]
        window = window_of(ledger.edges, arrived, window)
        first, last = np.int64(jobs.starts[job]), np.int64(jobs.starts[job + 1]) - 1
        if _room_at(tree, jobs.stations[first]) > arrived:
            ledger.network[window].lost += 1
            continue
        entered = arrived
        for visit in range(first, last + 1):
            position = jobs.stations[visit]
            station = tree.stations[position]
            began = max(entered, station.free_at)
            ended = min(began + service_ticks(jobs.work[visit], station.mean), 2 * LAST_TICK)
            left = max(ended, _room_at(tree, jobs.stations[visit + 1])) if visit < last else ended
            _give_up_place(tree, station, left)
            record_stay(ledger, window, position, Stay(entered, began, ended, left))
            entered = left
        record_job(ledger, window, arrived, entered)


@step
def _room_at(tree: Tree, position: int) -> int:
    """When the station has a place for its next job."""
    return tree.places[tree.stations[position].next_place]


@step
def _give_up_place(tree: Tree, station: Record, time: int) -> None:
    place = station.next_place
    station.free_at = time
    tree.places[place] = time * station.is_finite
    station.next_place = station.first_place if place == station.last_place else place + 1
