"""Which service ends next, in time that grows with the logarithm of stations and servers.

Each station keeps its services in a binary heap, where a tie goes to the one that began first.
The stations' earliest play a tournament, where a tie goes to the left, which is downstream.
"""

import numpy as np

from ...model._kernel import step
from .._clock import NEVER
from ._ledger import Record
from ._state import State


@step
def begin_service(state: State, station: Record, visit: int, now: int) -> None:
    """Put a service on the station's heap. It began last, so it loses every tie."""
    record, heap = state.visits[visit], state.services
    record.began, record.turn = now, station.turns
    station.turns += 1
    end, hole = now + record.service, np.int64(station.working)
    station.working += 1
    while hole > 0 and end < heap[station.heap + ((hole - 1) >> 1)].time:
        parent = (hole - 1) >> 1
        _set(heap[station.heap + hole], heap[station.heap + parent])
        hole = parent
    heap[station.heap + hole].time, heap[station.heap + hole].owner = end, visit


@step
def end_service(state: State, station: Record) -> int:
    """Take the earliest service off the station's heap, and return its visit."""
    heap, root = state.services, np.int64(station.heap)
    visit = heap[root].owner
    station.working -= 1
    size = np.int64(station.working)
    if size:
        last, hole = heap[root + size], 0
        while 2 * hole + 1 < size:
            child = 2 * hole + 1
            child += _precedes(state, heap[root + child + 1], heap[root + child])
            if not _precedes(state, heap[root + child], last):
                break
            _set(heap[root + hole], heap[root + child])
            hole = child
        _set(heap[root + hole], last)
    return visit


@step
def reschedule(state: State, position: int) -> None:
    """Replay the station's matches, from its leaf to the root, after its heap has changed."""
    station, calendar = state.stations[position], state.calendar
    time = state.services[station.heap].time if station.working else NEVER
    node, owner = np.int64(station.leaf), np.int64(position)
    while True:
        calendar[node].time, calendar[node].owner = time, owner
        if node <= 1:
            break
        rival = calendar[node ^ 1]
        beaten = -np.int64(rival.time - (node & 1) < time)  # a mask, since a branch is a coin toss
        time ^= (time ^ rival.time) & beaten
        owner ^= (owner ^ rival.owner) & beaten
        node >>= 1


@step
def _precedes(state: State, one: Record, other: Record) -> bool:
    if one.time == other.time:
        return state.visits[one.owner].turn < state.visits[other.owner].turn
    return one.time < other.time


@step
def _set(timer: Record, to: Record) -> None:
    timer.time, timer.owner = to.time, to.owner
