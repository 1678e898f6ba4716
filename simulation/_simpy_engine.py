"""The reference engine: the rules of the model, written with SimPy.

Each job is a process. A station is two resources, its places and its servers, and blocking after
service is nothing more than asking for the next place before giving up the present server.
"""

from collections import Counter
from collections.abc import Callable, Generator, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority

from ..model import Network
from ..model._network import Station
from ._clock import LAST_TICK, has_excess
from ._deadlock import BacklogError, DeadlockError
from ._sojourn import BINS, sojourn_bin
from ._tally import Replication, Tally
from ._ties import tie_ranks
from ._workload import Workload

Process = Generator[simpy.Event, Any, None]
Route = list[tuple["Centre", float]]

_MOST_JOBS = 200_000
_EVENTS_A_CHECK_IN = 1000


class Delay(simpy.Event):
    """A timeout that, of those due at one instant, waits for its turn.

    Every turn comes after SimPy's own events, so all that one delay sets off has happened before
    the next one ends.
    """

    def __init__(self, env: simpy.Environment, ticks: int, turn: int) -> None:
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        env.schedule(self, EventPriority(NORMAL + 1 + turn), ticks)


class Level:
    """A count, and its integral over time."""

    def __init__(self) -> None:
        self.count = 0
        self._exits_less_entries = 0

    def enter(self, now: float) -> None:
        self.count += 1
        self._exits_less_entries -= now

    def leave(self, now: float) -> None:
        self.count -= 1
        self._exits_less_entries += now

    def take_integral(self, now: float) -> float:
        """The integral since it was last taken."""
        integral = self._exits_less_entries + self.count * now
        self._exits_less_entries = -self.count * now
        return float(integral)


class Centre:
    """A station at work."""

    def __init__(self, env: simpy.Environment, station: Station, turn: int, tick: float) -> None:
        self.name, self.turn = station.name, turn
        self.places = simpy.Resource(env, station.capacity) if station.capacity else None
        self.servers = simpy.Resource(env, station.servers)
        self.mean, self.has_excess = station.service.mean / tick, has_excess(station.service, tick)
        self.jobs, self.working, self.blocked = Level(), Level(), Level()
        self.waits_for: Counter[Centre] = Counter()
        self.completions, self.excess = 0, 0.0

    @property
    def is_full(self) -> bool:
        return self.places is not None and self.jobs.count == self.places.capacity

    def deadlocked(self) -> set["Centre"]:
        """This centre and all that it waits for, if every one of their servers is blocked."""
        reached, unsearched = {self}, [self]
        while unsearched:
            centre = unsearched.pop()
            if centre.blocked.count < centre.servers.capacity:
                return set()
            awaited = set(+centre.waits_for) - reached
            reached |= awaited
            unsearched += awaited
        return reached


class Simulation:
    """One replication of one network, which is number `design` of its batch."""

    def __init__(
        self, network: Network, design: int, replication: Replication, check_in: Callable[[], None]
    ) -> None:
        self._design, self._check_in = design, check_in
        self._env = simpy.Environment()
        self._workload = Workload(network, replication)
        self._centres = [
            Centre(self._env, station, turn, self._workload.tick)
            for station, turn in zip(network.stations, tie_ranks(network), strict=True)
        ]
        self._lost = self._finished = self._present = self._events = 0
        self._sojourns = np.zeros(BINS if replication.percentiles else 0, np.int64)

    def run(self) -> Tally:
        env, workload = self._env, self._workload
        env.process(self._source())
        windows = []
        for edge in workload.edges.tolist():
            env.run(until=Delay(env, edge - env.now, turn=len(self._centres) + 1))
            windows.append(self._close_window())
        sums = {name: np.array([window[name] for window in windows]) for name in windows[0]}
        return Tally(arrived=workload.arrived(), gap_excess=workload.gap_excess(), **sums)

    def _source(self) -> Process:
        for arrival, route in self._arrivals():
            yield self._delay(arrival - int(self._env.now), turn=len(self._centres))
            if route[0][0].is_full:
                self._lost += 1
            elif self._present < _MOST_JOBS:
                self._env.process(self._job(route))
            else:
                fullest = max(self._centres, key=lambda centre: centre.jobs.count)
                raise BacklogError.at(fullest.name, fullest.jobs.count, self._now)

    def _job(self, route: Route) -> Process:
        env, arrived = self._env, self._env.now
        self._present += 1
        centre = route[0][0]
        place = yield from self._take_place(centre)
        for step, (centre, work) in enumerate(route, start=1):
            with centre.servers.request() as server:
                yield server
                yield from self._serve(centre, work)
                target = route[step][0] if step < len(route) else None
                if target is not centre:
                    old_place = place
                    place = target and (yield from self._move(centre, target))
                    centre.jobs.leave(env.now)
                    if centre.places and old_place:
                        centre.places.release(old_place)
        self._present -= 1
        self._finished += 1
        if self._sojourns.size:
            self._sojourns[sojourn_bin(int(env.now - arrived))] += 1

    def _take_place(self, centre: Centre) -> Generator[simpy.Event, Any, Any]:
        place = centre.places and centre.places.request()
        if place:
            yield place
        centre.jobs.enter(self._env.now)
        return place

    def _serve(self, centre: Centre, work: float) -> Process:
        ticks = int(min(work * centre.mean + 0.5, LAST_TICK))
        centre.excess += ticks / centre.mean - 1
        centre.working.enter(self._env.now)
        yield self._delay(ticks, centre.turn)
        centre.working.leave(self._env.now)
        centre.completions += 1

    def _move(self, centre: Centre, target: Centre) -> Generator[simpy.Event, Any, Any]:
        """Take a place at the target, blocked for as long as there is none."""
        if not target.is_full:
            return (yield from self._take_place(target))
        centre.blocked.enter(self._env.now)
        centre.waits_for[target] += 1
        if stuck := centre.deadlocked():
            names = [other.name for other in self._centres if other in stuck]
            raise DeadlockError(self._now, names, self._design)
        place = yield from self._take_place(target)
        centre.waits_for[target] -= 1
        centre.blocked.leave(self._env.now)
        return place

    def _delay(self, ticks: int, turn: int) -> Delay:
        if self._events % _EVENTS_A_CHECK_IN == 0:
            self._check_in()
        self._events += 1
        return Delay(self._env, ticks, turn)

    def _arrivals(self) -> Iterator[tuple[int, Route]]:
        for jobs in self._workload.slices():
            centres = [self._centres[position] for position in jobs.stations.tolist()]
            visits = list(zip(centres, jobs.work.tolist(), strict=True))
            bounds = pairwise(jobs.starts.tolist())
            for arrival, (first, last) in zip(jobs.arrivals.tolist(), bounds, strict=True):
                yield arrival, visits[first:last]

    def _close_window(self) -> dict[str, Any]:
        now, tick, centres = self._env.now, self._workload.tick, self._centres
        sums = {
            "lost": self._lost,
            "finished": self._finished,
            "present": self._present,
            "sojourns": self._sojourns.copy(),
            "completions": [c.completions for c in centres],
            "service_excess": [c.excess * c.has_excess for c in centres],
            "job_time": [c.jobs.take_integral(now) * tick for c in centres],
            "working_time": [c.working.take_integral(now) * tick for c in centres],
            "blocked_time": [c.blocked.take_integral(now) * tick for c in centres],
        }
        self._lost = self._finished = self._sojourns[:] = 0
        for centre in centres:
            centre.completions, centre.excess = 0, 0.0
        return sums

    @property
    def _now(self) -> float:
        return self._env.now * self._workload.tick
