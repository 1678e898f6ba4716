"""What the event loop knows of one design, and the lists in which its jobs wait.

A job is a chain of visits, linked by `then`, and goes by the number of its current one. Visits
come from a pool, and return to it when they are over. Visit 0 stands for none.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Network
from ...model._arrays import Ints
from ...model._kernel import inlined
from .._clock import NEVER
from .._ties import tie_ranks
from ._ledger import Record, Records

NONE = 0
MOST_VISITS = 2**22
"""The size at which a pool stops growing, about 200 MB."""

_FIRST_POOL = 256


def _record(wide: str, narrow: str, *others: tuple[str, object]) -> np.dtype:
    """Whole numbers by name. The narrow ones are unsigned, which makes indexing cheaper."""
    fields = [(name, np.int64) for name in wide.split()] + list(others)
    return np.dtype(fields + [(name, np.uint32) for name in narrow.split()], align=True)


_LIST = _record("", "first last")
_VISIT = _record("service arrived entered began turn", "station then behind")
_STATION = _record(
    "capacity servers present taken turns",
    "rank ranked heap working",
    ("mean", float),
    ("queue", _LIST),
    ("blocked", _LIST),
)
_TIMER = _record("time owner", "")
_CURSOR = _record("now", "job spare free deadlocked")


class State(NamedTuple):
    stations: Records
    """`taken` counts working and blocked servers; `blocked` lists the jobs that wait to enter."""
    visits: Records
    """`entered` and `began` are `NEVER` until then; `turn` is the order of beginning."""
    services: Records
    """For each station, from `heap`, a heap of its `working` services."""
    calendar: Ints
    """A tournament of the stations' next completions. Row r of `stations` has rank r's `ranked`."""
    cursor: Records
    """One row: the slice's next job, the time, and the pool's `spare` visits from `free` on."""
    waits_for: NDArray[np.int32]
    """How many jobs at one station are blocked by another. Empty if there can be no deadlock."""
    reached: NDArray[np.int32]
    """The stations found by the last search for a deadlock."""


def empty_state(network: Network, tick: float) -> State:
    count = len(network.stations)
    leaves = 1 << (count - 1).bit_length()
    servers = np.minimum(network.servers, MOST_VISITS)
    stations = np.zeros(count, _STATION)
    stations["capacity"] = [min(s.capacity or NEVER, NEVER) for s in network.stations]
    stations["servers"] = servers
    stations["mean"] = [station.service.mean / tick for station in network.stations]
    stations["rank"] = tie_ranks(network)
    stations["ranked"] = stations["rank"].argsort()
    stations["heap"] = servers.cumsum() - servers
    services = np.empty(servers.sum(), _TIMER)
    services["time"][stations["heap"]] = NEVER
    watched = 0 if network.is_job_shop or network.flow_order else count
    state = State(
        stations,
        np.array([(0, 0, NEVER, NEVER, 0, 0, NONE, NONE)], _VISIT),
        services,
        np.full(2 * leaves, NEVER),
        np.zeros(1, _CURSOR),
        np.zeros((watched, watched), np.int32),
        np.zeros(watched, np.int32),
    )
    return with_pool(state, _FIRST_POOL)


def with_pool(state: State, size: int) -> State:
    """The same state with a larger pool of visits."""
    old, cursor = state.visits.size, state.cursor[0]
    visits = np.zeros(size, _VISIT)
    visits[:old] = state.visits
    visits["entered"][old:] = NEVER
    visits["then"][old:] = np.arange(old + 1, size + 1)
    visits["then"][-1] = cursor["free"]
    cursor["free"] = old
    cursor["spare"] += size - old
    return state._replace(visits=visits)


@inlined
def append(visits: Records, waiting: Record, visit: int) -> None:
    visits[visit].behind = NONE
    if waiting.first == NONE:
        waiting.first = visit
    else:
        visits[waiting.last].behind = visit
    waiting.last = visit


@inlined
def take_first(visits: Records, waiting: Record) -> int:
    visit = waiting.first
    waiting.first = visits[visit].behind
    return visit
