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
from .._clock import NEVER, mean_services
from .._once import once_a_network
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
    "capacity servers present taken turns searched_in",
    "rank ranked heap working first_arc arcs_end",
    ("mean", float),
    ("queue", _LIST),
    ("blocked", _LIST),
)
_TIMER = _record("time owner", "")
_ARC = _record("", "target blocked")
_CURSOR = _record("now searches", "job spare free deadlocked")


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
    arcs: Records
    """How many jobs are `blocked` on each, in order of origin. Empty if there is no loop."""
    reached: NDArray[np.uint32]
    """The stations found by the last search for a deadlock."""


def empty_state(network: Network) -> State:
    stations, arcs = (records.copy() for records in _idle_stations(network))
    leaves = 1 << (stations.size - 1).bit_length()
    services = np.empty(stations["servers"].sum(), _TIMER)
    services["time"][stations["heap"]] = NEVER
    state = State(
        stations,
        np.array([(0, 0, NEVER, NEVER, 0, 0, NONE, NONE)], _VISIT),
        services,
        np.full(2 * leaves, NEVER),
        np.zeros(1, _CURSOR),
        arcs,
        np.zeros(stations.size, np.uint32),
    )
    return with_pool(state, _FIRST_POOL)


@once_a_network
def _idle_stations(network: Network) -> tuple[Records, Records]:
    """The stations and the arcs, before any job has come."""
    servers = network.servers
    stations = np.zeros(servers.size, _STATION)
    stations["capacity"] = [s.capacity or NEVER for s in network.stations]
    stations["servers"] = servers
    stations["mean"] = mean_services(network)
    stations["rank"] = tie_ranks(network)
    stations["ranked"] = stations["rank"].argsort()
    stations["heap"] = servers.cumsum() - servers
    arcs = []
    if not (network.is_job_shop or network.flow_order):
        for record, station in zip(stations, network.stations, strict=True):
            record["first_arc"] = len(arcs)
            arcs += [(target, 0) for target, _ in station.routing]
            record["arcs_end"] = len(arcs)
    return stations, np.array(arcs, _ARC)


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
