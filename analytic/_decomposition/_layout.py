"""A network as the arrays that the kernels read, and the messages that its stations exchange.

Stations are numbered in the order of flow, and the unit of time is the mean gap between arrivals.
"""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model._arrays import Floats, Ints
from ...model._distribution import Distribution
from ...model._network import Network
from ._moments import Moments

UNLIMITED = 10**9
Records = NDArray[np.void]

STATION = np.dtype(
    [
        ("position", np.int64),
        ("servers", np.int64),
        ("capacity", np.int64),
        ("upstream_servers", np.int64),
        ("first_arc", np.int64),
        ("arcs", np.int64),
        ("first_inlet", np.int64),
        ("inlets", np.int64),
        ("first_stream", np.int64),
        ("streams", np.int64),
        ("visits", float),
        ("outside_rate", float),
        ("service", float),
        ("shape", float, 3),
        ("blocking", float),
        ("starving", float, 3),
        ("flow", float),
        ("lost", float),
        ("busy", float),
        ("queue", float),
    ]
)
ARC = np.dtype([("origin", np.int64), ("slot", np.int64), ("share", float)])
WAIT_FIELDS = 4


class Layout(NamedTuple):
    stations: Records
    arcs: Records
    inlets: Ints
    streams: Floats
    offers: Floats
    delays: Floats
    waits: Floats
    tune: Floats


TUNE = np.array([1.0, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0])


def flow_order(network: Network) -> tuple[int, ...] | None:
    """Each station before all others that it feeds, or None if a loop joins two or more."""
    order: TopologicalSorter[int] = TopologicalSorter()
    for origin, station in enumerate(network.stations):
        order.add(origin)
        for target, _ in station.routing:
            if target != origin:
                order.add(target, origin)
    try:
        return tuple(order.static_order())
    except CycleError:
        return None


def lay_out(network: Network) -> Layout:
    order = flow_order(network)
    assert order is not None
    number = {position: index for index, position in enumerate(order)}
    stations = np.zeros(len(order), STATION)
    arcs, targets, slots = [], [], 0
    for index, position in enumerate(order):
        station, record = network.stations[position], stations[index]
        leaving = 1 - dict(station.routing).get(position, 0.0)
        record["position"], record["servers"], record["visits"] = position, station.servers, 1 / leaving
        record["shape"] = _thinned(station.service, leaving)
        for target, share in station.routing:
            if target != position:
                arcs.append((index, slots, share / leaving))
                targets.append(number[target])
                stations[number[target]]["upstream_servers"] += station.servers
                slots += station.servers
    streams = sorted(
        (number[target], share * source.gap.rate / network.arrival_rate, *_thinned(source.gap, share)[1:])
        for source in network.sources
        for target, share in source.routing
    )
    for index, rate, *_ in streams:
        stations[index]["outside_rate"] += rate
    for name, owners in ("arc", [a[0] for a in arcs]), ("inlet", targets), ("stream", [s[0] for s in streams]):
        counts = np.bincount(np.array(owners, np.int64), minlength=len(order))
        stations[f"{name}s"], stations[f"first_{name}"] = counts, np.cumsum(counts) - counts
    return Layout(
        stations,
        np.array(arcs, ARC),
        np.argsort(np.array(targets, np.int64), kind="stable"),
        np.array([stream[1:] for stream in streams]),
        np.zeros(slots),
        np.zeros(slots),
        np.zeros((len(arcs), WAIT_FIELDS)),
        TUNE,
    )


def _thinned(time: Distribution, kept: float) -> Moments:
    """The shape of the gaps between events of a renewal stream that are kept with this chance."""
    square, cube, dropped = 1 + time.scv, time.unit_moment(3), 1 - kept
    return 1.0, kept * square + 2 * dropped, kept**2 * cube + 6 * dropped * (kept * square + dropped)
