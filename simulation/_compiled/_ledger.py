"""The ledger: visits and jobs, entered once they are over, and summed by window.

Nearly every visit lies within one window, and costs a few additions. The rest are shared out among
the windows that they touch. One window more than was asked for takes what lies past the run's end.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Network
from ...model._arrays import Ints
from ...model._kernel import step
from .._clock import LAST_TICK, NEVER, has_excess
from .._sojourn import BINS, sojourn_bin
from .._tally import Tally
from .._workload import Workload

Records = NDArray[Any]
Record = Any

_STATION_SUMS = np.dtype(
    [(name, float) for name in ("job_time", "working_time", "blocked_time", "work_begun")]
    + [("begun", np.int64), ("completions", np.int64)],
    align=True,
)
_NETWORK_SUMS = np.dtype([(name, np.int64) for name in ("lost", "finished", "present")], align=True)

_sojourn_bin = step(sojourn_bin)


class Ledger(NamedTuple):
    """Window w holds the ticks t with `edges[w] < t <= edges[w + 1]`."""

    edges: Ints
    stations: Records
    network: Records
    sojourns: Ints


class Stay(NamedTuple):
    """The ticks at which a job entered a station, began and ended service, and left."""

    entered: int
    began: int
    ended: int
    left: int


def open_ledger(network: Network, workload: Workload, percentiles: bool) -> Ledger:
    windows = workload.edges.size + 1
    return Ledger(
        np.concatenate(([-1], workload.edges, [NEVER])),
        np.zeros((windows, len(network.stations)), _STATION_SUMS),
        np.zeros(windows, _NETWORK_SUMS),
        np.zeros((windows, BINS if percentiles else 0), np.int64),
    )


def close_ledger(ledger: Ledger, network: Network, workload: Workload) -> Tally:
    tick, stations, totals = workload.tick, ledger.stations[:-1], ledger.network[:-1]
    means = np.array([station.service.mean for station in network.stations]) / tick
    is_random = np.array([has_excess(station.service, tick) for station in network.stations])
    return Tally(
        arrived=workload.arrived(),
        lost=totals["lost"].copy(),
        finished=totals["finished"].copy(),
        present=totals["present"].copy(),
        completions=stations["completions"].copy(),
        job_time=stations["job_time"] * tick,
        working_time=stations["working_time"] * tick,
        blocked_time=stations["blocked_time"] * tick,
        service_excess=(stations["work_begun"] / means - stations["begun"]) * is_random,
        gap_excess=workload.gap_excess(),
        sojourns=ledger.sojourns[:-1],
    )


@step
def service_ticks(work: float, mean: float) -> int:
    """`to_ticks` for one service."""
    return int(min(work * mean + 0.5, float(LAST_TICK)))


@step
def window_of(edges: Ints, time: int, nearby: int) -> int:
    while time > edges[nearby + 1]:
        nearby += 1
    while time <= edges[nearby]:
        nearby -= 1
    return nearby


@step
def record_stay(ledger: Ledger, window: int, station: int, stay: Stay) -> None:
    """Enter a visit. `window` is a guess at where it lies."""
    if ledger.edges[window] < stay.entered and stay.left <= ledger.edges[window + 1]:
        sums = ledger.stations[window, station]
        sums.job_time += stay.left - stay.entered
        sums.working_time += stay.ended - stay.began
        sums.blocked_time += stay.left - stay.ended
        sums.work_begun += stay.ended - stay.began
        sums.begun += 1
        sums.completions += 1
    else:
        _share_out(ledger.edges, ledger.stations, window, station, stay)


@step
def _share_out(edges: Ints, stations: Records, nearby: int, station: int, stay: Stay) -> None:
    window = window_of(edges, stay.entered, nearby)
    while edges[window] < stay.left:
        low, high, sums = edges[window], edges[window + 1], stations[window, station]
        sums.job_time += min(stay.left, high) - max(stay.entered, low)
        sums.working_time += max(min(stay.ended, high) - max(stay.began, low), 0)
        sums.blocked_time += max(min(stay.left, high) - max(stay.ended, low), 0)
        if low < stay.began <= high:
            sums.work_begun += stay.ended - stay.began
            sums.begun += 1
        if low < stay.ended <= high:
            sums.completions += 1
        window += 1


@step
def record_job(ledger: Ledger, nearby: int, arrived: int, finished: int) -> None:
    window = window_of(ledger.edges, arrived, nearby)
    while finished > ledger.edges[window + 1]:
        ledger.network[window].present += 1
        window += 1
    ledger.network[window].finished += 1
    if ledger.sojourns.shape[1]:
        ledger.sojourns[window, _sojourn_bin(min(finished - arrived, LAST_TICK))] += 1
