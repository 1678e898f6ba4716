"""One design's run on the compiled engine, advanced from Python slice by slice."""

from ...model import Network
from .._deadlock import BacklogError, DeadlockError
from .._tally import Tally
from .._workload import Slice, Workload
from ._event_loop import DEADLOCK, DONE, record_unfinished, run_events
from ._ledger import close_ledger, open_ledger
from ._recursion import empty_tree, has_recursion, pass_jobs
from ._state import MOST_VISITS, empty_state, with_pool


class RecursionRun:
    def __init__(self, network: Network, workload: Workload, percentiles: bool) -> None:
        self._network, self._workload = network, workload
        self._ledger = open_ledger(network, workload, percentiles)
        self._tree = empty_tree(network, workload.tick)

    def advance(self, jobs: Slice) -> None:
        pass_jobs(self._tree, self._ledger, jobs)

    def close(self) -> Tally:
        return close_ledger(self._ledger, self._network, self._workload)


class EventRun:
    def __init__(
        self, network: Network, design: int, workload: Workload, percentiles: bool, most_visits: int
    ) -> None:
        self._network, self._design, self._workload = network, design, workload
        self._most_visits = most_visits
        self._ledger = open_ledger(network, workload, percentiles)
        self._state = empty_state(network, workload.tick)

    def advance(self, jobs: Slice) -> None:
        while (outcome := run_events(self._state, self._ledger, jobs)) != DONE:
            if outcome == DEADLOCK:
                raise self._deadlock()
            if 2 * self._state.visits.size > self._most_visits:
                raise self._backlog()
            self._state = with_pool(self._state, 2 * self._state.visits.size)

    def close(self) -> Tally:
        record_unfinished(self._state, self._ledger)
        return close_ledger(self._ledger, self._network, self._workload)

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


def start_run(
    network: Network, design: int, workload: Workload, percentiles: bool, batch: int
) -> RecursionRun | EventRun:
    """The quickest run for this network, which is one of `batch` that share the memory."""
    if has_recursion(network):
        return RecursionRun(network, workload, percentiles)
    return EventRun(network, design, workload, percentiles, MOST_VISITS // batch)
