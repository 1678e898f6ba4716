"""The event loop, which follows the rules of the model for any network."""

import numpy as np

from ...model._kernel import inlined, kernel
from .._clock import NEVER, service_ticks
from .._routes import ONE
from .._workload import Slice
from ._calendar import Span, begin_service, end_service, next_completion, reschedule
from ._knots import count_blocked, is_deadlocked
from ._ledger import (
    Ledger,
    Page,
    Stay,
    page_of,
    record_job,
    record_stay,
    share_job,
    share_stay,
)
from ._state import NONE, State, append, take_first

DONE, POOL_EMPTY, DEADLOCK = range(3)

_DESIGN = np.uint64(0)
"""An event loop has a ledger to itself."""

_service_ticks = inlined(service_ticks)


@kernel
def run_events(state: State, ledger: Ledger, jobs: Slice) -> int:
    """Go on to the slice's end, or until something stops the run, and say which."""
    cursor = state.cursor[0]
    while cursor.now <= jobs.end:
        page = page_of(ledger, cursor.now)
        span = Span(cursor.now, min(page.high, jobs.end))
        outcome = _run_span(state, ledger, page, span, jobs)
        if outcome != DONE:
            return outcome
        cursor.now = span.end + 1
    cursor.job = 0
    return DONE


@inlined
def _run_span(state: State, ledger: Ledger, page: Page, span: Span, jobs: Slice) -> int:
    cursor = state.cursor[0]
    for station in range(state.stations.size):
        reschedule(state, span, np.uint32(station))
    while True:
        job = np.uint64(cursor.job)
        arrival = jobs.arrivals[job] if cursor.job < jobs.arrivals.size else NEVER
        now, position = next_completion(state, span)
        while now <= min(arrival, span.end):
            if not _complete(state, ledger, page, span, position, now):
                cursor.now = now
                return DEADLOCK
            now, position = next_completion(state, span)
        if arrival > span.end:
            return DONE
        if _is_full(state, jobs.stations[jobs.starts[job]]):
            ledger.network[_DESIGN, page.window].lost += 1
        elif cursor.spare < jobs.starts[job + ONE] - jobs.starts[job]:
            cursor.now = arrival
            return POOL_EMPTY
        else:
            _enter(state, span, _admit(state, jobs, job), arrival)
        cursor.job += 1


@kernel
def record_unfinished(state: State, ledger: Ledger) -> None:
    """Enter the jobs that are still present when the run ends."""
    for visit in range(state.visits.size):
        record = state.visits[visit]
        if record.entered != NEVER:
            ended = NEVER if record.began == NEVER else record.began + record.service
            stay = Stay(record.entered, record.began, ended, NEVER)
            share_stay(ledger, _DESIGN, record.station, stay)
            share_job(ledger, _DESIGN, record.arrived, NEVER)


@inlined
def _is_full(state: State, position: int) -> bool:
    return state.stations[position].present >= state.stations[position].capacity


@inlined
def _admit(state: State, jobs: Slice, job: int) -> int:
    """Copy a job's route into visits from the pool, which are linked already."""
    cursor = state.cursor[0]
    first = last = cursor.free
    for planned in range(jobs.starts[job], jobs.starts[job + ONE]):
        last = cursor.free
        record = state.visits[last]
        record.station, record.arrived = jobs.stations[planned], jobs.arrivals[job]
        record.service = _service_ticks(jobs.work[planned], state.stations[record.station].mean)
        cursor.free = record.then
        cursor.spare -= 1
    state.visits[last].then = NONE
    return first


@inlined
def _enter(state: State, span: Span, visit: int, now: int) -> None:
    record = state.visits[visit]
    station = state.stations[record.station]
    record.entered, record.began = now, NEVER
    station.present += 1
    if station.taken < station.servers:
        station.taken += 1
        begin_service(state, station, visit, now)
        reschedule(state, span, record.station)
    else:
        append(state.visits, station.queue, visit)


@inlined
def _leave(state: State, ledger: Ledger, page: Page, span: Span, visit: int, now: int) -> None:
    """End a visit: pass the server on, and return the record to the pool."""
    record, cursor = state.visits[visit], state.cursor[0]
    station = state.stations[record.station]
    stay = Stay(record.entered, record.began, record.began + record.service, now)
    record_stay(ledger, _DESIGN, page, record.station, stay)
    if record.then == NONE:
        record_job(ledger, _DESIGN, page, record.arrived, now)
    station.present -= 1
    if station.queue.first == NONE:
        station.taken -= 1
    else:
        begin_service(state, station, take_first(state.visits, station.queue), now)
    reschedule(state, span, record.station)
    record.entered, record.then, cursor.free = NEVER, cursor.free, visit
    cursor.spare += 1


@inlined
def _complete(
    state: State, ledger: Ledger, page: Page, span: Span, position: int, now: int
) -> bool:
    """End the station's earliest service, and move whatever then can. False on a deadlock."""
    visit = np.uint32(end_service(state, state.stations[position]))
    following = state.visits[visit].then
    target = state.visits[following].station
    if following != NONE and target != position and _is_full(state, target):
        append(state.visits, state.stations[target].blocked, visit)
        reschedule(state, span, position)
        if state.arcs.size:
            count_blocked(state, position, target, 1)
            return not is_deadlocked(state, position)
        return True
    while True:
        _leave(state, ledger, page, span, visit, now)
        if following != NONE:
            _enter(state, span, following, now)
        blocked = state.stations[position].blocked
        if blocked.first == NONE or _is_full(state, position):
            return True
        visit = take_first(state.visits, blocked)
        target, position = position, state.visits[visit].station
        following = state.visits[visit].then
        if state.arcs.size:
            count_blocked(state, position, target, -1)
