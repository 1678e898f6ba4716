"""Runs on the compiled engine, advanced from Python slice by slice."""

from ...model import Network
from .._deadlock import BacklogError, DeadlockError
from .._tally import Tally
from .._workload import Slice, Workload
from ._event_loop import DEADLOCK, DONE, record_unfinished, run_events
from ._lanes import WIDTH
from ._ledger import close_ledger, open_ledger
from ._recursion import empty_trees, has_recursion, move_origin, pass_jobs
from ._state import MOST_VISITS, empty_state, with_pool


class RecursionRun:
    def __init__(self, designs: dict[int, Network], workload: Workload, percentiles: bool) -> None:
        networks = list(designs.values())
        self._designs, self._workload = designs, workload
        self._ledger = open_ledger(networks[0], len(networks), workload, percentiles)
        self._trees = empty_trees(networks)

    def advance(self, jobs: Slice) -> None:
        pass_jobs(self._trees, self._ledger, jobs)
        move_origin(self._trees, jobs.end + 1 - jobs.start)

    def close(self) -> dict[int, Tally]:
        tallies = close_ledger(self._ledger, list(self._designs.values()), self._workload)
        return dict(zip(self._designs, tallies, strict=True))


class EventRun:
    def __init__(
        self, network: Network, design: int, workload: Workload, percentiles: bool, most_visits: int
    ) -> None:
        self._network, self._design, self._workload = network, design, workload
        self._most_visits = most_visits
        self._ledger = open_ledger(network, 1, workload, percentiles)
        self._state = empty_state(network)

    def advance(self, jobs: Slice) -> None:
        while (outcome := run_events(self._state, self._ledger, jobs)) != DONE:
            if outcome == DEADLOCK:
                raise self._deadlock()
            if 2 * self._state.visits.size > self._most_visits:
                raise self._backlog()
            self._state = with_pool(self._state, 2 * self._state.visits.size)

    def close(self) -> dict[int, Tally]:
        record_unfinished(self._state, self._ledger)
        return {self._design: close_ledger(self._ledger, [self._network], self._workload)[0]}

    @property
    def _now(self) -> float:
        return int(self._state.cursor[0]["now"]) * self._workload.tick

    def _deadlock(self) -> DeadlockError:
        positions = sorted(self._state.reached[: self._state.cursor[0]["deadlocked"]])
        names = [self._network.stations[position].name for position in positions]
        return DeadlockError(self._now, names, self._design)

    def _backlog(self) -> BacklogError:
        present = self._state.stations["present"]
        name = self._network.stations[present.argmax()].name
        return BacklogError.at(name, int(present.max()), self._now)


def start_runs(
    designs: dict[int, Network], workload: Workload, percentiles: bool
) -> list[RecursionRun | EventRun]:
    """The quickest runs for designs that share a workload, and share the memory for their jobs."""
    runs: list[RecursionRun | EventRun] = []
    trees = []
    for design, network in designs.items():
        if has_recursion(network):
            trees.append((design, network))
        else:
            runs.append(
                EventRun(network, design, workload, percentiles, MOST_VISITS // len(designs))
            )
    for first in range(0, len(trees), WIDTH):
        runs.append(RecursionRun(dict(trees[first : first + WIDTH]), workload, percentiles))
    return runs
