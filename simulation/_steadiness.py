"""Whether a run has forgotten its empty start.

Each function reads `jobs`: the mean number of jobs by replication, window and station.
"""

import numpy as np

from ..model._arrays import Floats
from ..model._network import Network
from ._estimate import interval

SETTLED_CORRELATION = 0.5
"""Neighbouring windows correlate this much when each is about as long as the network's memory."""

_NEGLIGIBLE = 1e-3
_DRIFT_CONFIDENCE = 0.999
_DRIFT_THAT_MATTERS = 0.005
_LONG_QUEUE = 2000


def truncation(jobs: Floats) -> int:
    """The windows to drop, by the MSER rule (White, 1997) on the mean over replications.

    The rule minimizes the squared standard error of what is kept. It looks no further than halfway.
    """
    series = jobs.sum(axis=2).mean(axis=0)
    noise = (_NEGLIGIBLE * series.mean()) ** 2
    kept = (series[first:] for first in range(len(series) // 2 + 1))
    return int(np.argmin([(rest.var() + noise) / len(rest) for rest in kept]))


def correlation(jobs: Floats) -> float:
    """The highest lag-one correlation between windows, of the network or of any station.

    It is taken about the mean of all replications, so it also shows one that is stuck on its own.
    """
    series = np.dstack([jobs, jobs.sum(axis=2)])
    level = series.mean(axis=(0, 1))
    deviations = series - level
    covariance = (deviations[:, 1:] * deviations[:, :-1]).mean(axis=(0, 1))
    floor = (_NEGLIGIBLE * np.maximum(level, _NEGLIGIBLE * level[-1])) ** 2
    variance = (deviations**2).mean(axis=(0, 1)) + floor
    return float(np.max(covariance / variance)) if level[-1] > 0 else 0.0


def drift(jobs: Floats, confidence: float = _DRIFT_CONFIDENCE) -> float:
    """The relative change in E[N] from the first half to the second, or 0 if it may be noise."""
    if len(jobs) < 2:
        return 0.0
    halves = np.array_split(jobs.sum(axis=2), 2, axis=1)
    early, late = (half.mean(axis=1) for half in halves)
    change = interval(late - early, confidence)
    level = float(early.mean() + late.mean()) / 2
    if change.low <= 0 <= change.high or abs(change.mean) <= _DRIFT_THAT_MATTERS * level:
        return 0.0
    return change.mean / level


def growing_station(network: Network, jobs: Floats) -> str | None:
    """An unlimited station whose long queue rises at a steady pace in every replication.

    Only blocking can overload a station that `require_stable` has passed.
    """
    if network.is_job_shop:
        return None
    quarters = np.array([part.mean(axis=1) for part in np.array_split(jobs, 4, axis=1)])
    rises = np.diff(quarters, axis=0)
    steady = (rises.min(axis=(0, 1)) > 0.5 * rises.mean(axis=(0, 1))) & (rises > 0).all(axis=(0, 1))
    long = quarters[-1].min(axis=0) - network.servers > _LONG_QUEUE
    growing = np.flatnonzero(steady & long & np.isinf(network.capacities))
    return network.stations[growing[0]].name if len(growing) else None
