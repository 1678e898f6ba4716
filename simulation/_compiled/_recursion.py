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
from ...model._kernel import kernel
from .._clock import LAST_TICK
from .._workload import Slice
from ._inline import ONE, inlined
from ._ledger import Ledger, Page, Records, Stay, page_of, record_job, record_stay, service_ticks

_MOST_PLACES = 2**16
_STATION = np.dtype(
    [("mean", float), ("free_at", int), ("room_at", int), ("is_finite", "u4"), ("place", "u4")],
    align=True,
)
_PLACE = np.dtype([("free_at", int), ("then", "u4")], align=True)


class Tree(NamedTuple):
    """A station's places form a ring, linked by `then`, and are used in rotation.

    The station's server is `free_at` one tick, and it has `room_at` another for its next job.
    """

    stations: Records
    places: Records


def has_recursion(network: Network) -> bool:
    entries = {target for source in network.sources for target, _ in source.routing}
    fed = [*entries, *(target for station in network.stations for target, _ in station.routing)]
    return (
        len(fed) == len(set(fed))
        and all(station.servers == 1 for station in network.stations)
        and sum(station.capacity or 1 for station in network.stations) <= _MOST_PLACES
    )


def empty_tree(network: Network, tick: float) -> Tree:
    rows, links = [], []
    for station in network.stations:
        first = len(links)
        rows.append((station.service.mean / tick, 0, 0, station.capacity is not None, first))
        links += [*range(first + 1, first + (station.capacity or 1)), first]
    places = np.zeros(len(links), _PLACE)
    places["then"] = links
    return Tree(np.array(rows, _STATION), places)


@kernel
def pass_jobs(tree: Tree, ledger: Ledger, jobs: Slice) -> None:
    """Take each job through the network, from its arrival to its end."""
    job = np.uint64(0)
    while job < jobs.arrivals.size:
        page = page_of(ledger, jobs.arrivals[job])
        while job < jobs.arrivals.size and jobs.arrivals[job] <= page.high:
            _pass_job(tree, ledger, page, jobs, job)
            job += ONE


@inlined
def _pass_job(tree: Tree, ledger: Ledger, page: Page, jobs: Slice, job: np.uint64) -> None:
    arrived = entered = jobs.arrivals[job]
    visit, end = np.uint64(jobs.starts[job]), np.uint64(jobs.starts[job + ONE])
    if tree.stations[jobs.stations[visit]].room_at > arrived:
        ledger.network[page.window].lost += 1
        return
    while visit < end:
        position = jobs.stations[visit]
        station = tree.stations[position]
        began = max(entered, station.free_at)
        left = ended = min(began + service_ticks(jobs.work[visit], station.mean), 2 * LAST_TICK)
        visit += ONE
        if visit < end:
            left = max(ended, tree.stations[jobs.stations[visit]].room_at)
        place = tree.places[station.place]
        station.free_at = place.free_at = left
        station.place = place.then
        station.room_at = tree.places[station.place].free_at * station.is_finite
        record_stay(ledger, page, position, Stay(entered, began, ended, left))
        entered = left
    record_job(ledger, page, arrived, entered)
