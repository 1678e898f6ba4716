"""The search for the Pareto front of a finite network: which steps run, and with what effort."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from ...model._design_space import DesignSpace, design_space
from ...model._errors import InputError
from ...model._network import Network
from ...model._progress import Progress, silent
from .._design import Allocation, Performance, Search
from .._registry import AUTO
from ._effort import PAPERS_METHODS, choose_scorers, design_warnings, search_seconds
from ._history import Convergence, Row, thinned
from ._nsga import evolve
from ._polish import polish
from ._population import Population, hypervolume, pareto_front, scored, spread
from ._scorer import Scorer
from ._settings import (
    CROSSOVER_RATE,
    ETA,
    MUTATION_RATE,
    PAPERS_GENERATIONS,
    PAPERS_POPULATION,
    Settings,
)
from ._sketch import sketch

DIRECTED_DESIGNS = 120
_FEWEST_DESIGNS = 8
_TRIALS_A_DESIGN = 3
_MOST_ENUMERATED = 200_000


def search_front(
    network: Network,
    *,
    method: str = AUTO,
    population: int | None = None,
    generations: int | None = None,
    seed: int = 0,
    stop: str = "auto",
    workers: int | None = None,
    progress: Progress = silent,
    crossover_rate: float = CROSSOVER_RATE,
    mutation_rate: float = MUTATION_RATE,
    eta: float = ETA,
) -> Search:
    """Minimize the total capacity and the total service rate, and maximize the throughput.

    The papers' methods get the papers' NSGA-II. The others get a directed search, and NSGA-II as
    well if one of its options is given. A small space is scored in full, which proves the front.
    """
    settings = Settings(
        population, generations, seed, stop, workers, crossover_rate, mutation_rate, eta
    )
    network.require_routing()
    space = design_space(network)
    scorer, guide = choose_scorers(network, space, method, workers)
    run = _Run(network, space, settings, scorer, guide, progress)
    designs = run.allocations(run.search())
    return Search(scorer.method.name, designs, run.proof, run.details(), run.warnings())


@dataclass
class _Run:
    """`scorer` is the named method. `guide` does the early work, and may be a quicker one."""

    network: Network
    space: DesignSpace
    settings: Settings
    scorer: Scorer
    guide: Scorer
    progress: Progress
    steps: list[str] = field(default_factory=list)
    history: list[Row] = field(default_factory=list)
    population: int = 0
    generations: int = 0
    stopped: str = ""
    enumerated: bool = False

    def search(self) -> Population:
        size, seconds = _space_size(self.space), search_seconds(self.network)
        if self.scorer.method.name in PAPERS_METHODS:
            self.population = self.settings.population or PAPERS_POPULATION
            if size <= self.population:
                return self._enumerate()
            return self._evolve(self._nothing(), PAPERS_GENERATIONS)
        affordable = self.scorer.affords(seconds)
        default = min(DIRECTED_DESIGNS, max(affordable // 2, _FEWEST_DESIGNS))
        self.population = self.settings.population or default
        evolving = self.settings.asks_for_evolution
        if size <= self.population or (size <= min(affordable, _MOST_ENUMERATED) and not evolving):
            return self._enumerate()
        if not evolving:
            return self._direct(seconds)
        designs = self._evolve(self._direct(seconds / 2), affordable // self.population)
        return self._polish(pareto_front(self.space, designs), self.scorer, affordable // 2)

    def _enumerate(self) -> Population:
        ranges = map(range, self.space.min_capacity, self.space.max_capacity + 1)
        capacity = np.array(list(itertools.product(*ranges)), dtype=np.int64)
        pieces, designs = (
            np.array_split(capacity, min(len(capacity) // 20 + 1, 20)),
            self._nothing(),
        )
        for done, piece in enumerate(pieces, 1):
            service_rate = np.tile(self.space.min_rate, (len(piece), 1))
            designs = designs.join(scored(piece, service_rate, self.scorer.throughputs))
            self.progress("Scoring every design", done / len(pieces))
        designs = pareto_front(self.space, designs)
        if self.settings.population:
            designs = designs.take(spread(self.space, designs, self.settings.population))
        self.steps.append("enumeration")
        self.enumerated, self.stopped = True, "enumeration"
        self._record(designs)
        return designs

    def _direct(self, seconds: float) -> Population:
        guided = self.guide is not self.scorer
        budget = self.guide.affords(seconds / 2 if guided else seconds)
        trials = max(self.population, min(_TRIALS_A_DESIGN * self.population, budget // 4))
        self.progress("Covering the range of totals", 0)
        designs = sketch(self.network, self.space, self.guide.throughputs, self.population, trials)
        self.progress("Covering the range of totals", 1)
        self._record(designs)
        designs = self._polish(designs, self.guide, budget - trials - designs.size)
        if not guided:
            return designs
        designs = scored(designs.capacity, designs.service_rate, self.scorer.throughputs)
        self.history.clear()  # the guide's hypervolumes are not comparable with those that follow
        self._record(designs)
        budget = self.scorer.affords(seconds - self.guide.evaluations * self.guide.seconds)
        return self._polish(designs, self.scorer, budget - 2 * designs.size)

    def _polish(self, designs: Population, scorer: Scorer, budget: int) -> Population:
        stage, budget = f"Polishing by {scorer.method.name}", max(budget, 0)

        def observe(improved: Population, used: int) -> None:
            self._record(improved)
            self.progress(stage, used / max(budget, 1))

        designs = polish(self.space, designs, scorer.throughputs, budget=budget, observe=observe)
        self.progress(stage, 1)
        self.steps.append(f"local search by {scorer.method.name}")
        self.stopped = self.stopped or "effort"
        return designs

    def _evolve(self, start: Population, most: int) -> Population:
        most = self.settings.generations or min(max(most, 1), PAPERS_GENERATIONS)
        rule, convergence = self.settings.stopping_rule, Convergence()
        course = evolve(self.space, self.scorer.throughputs, start, self.population, self.settings)
        designs, self.stopped = start, "generations"
        for self.generations, (designs, crowding) in zip(range(most + 1), course, strict=False):
            volume = hypervolume(self.space, designs, self.network.arrival_rate)
            convergence.observe(volume, crowding)
            self.history.append(Row(self.generations, self._evaluations, volume, convergence.sigma))
            self.progress("NSGA-II", self.generations / most)
            if not designs.size or convergence.meets(rule):
                self.stopped = rule
                break
        self.progress("NSGA-II", 1)
        self.steps.append("NSGA-II")
        return designs

    def _nothing(self) -> Population:
        shape = 0, len(self.network.stations)
        return Population(np.zeros(shape, dtype=np.int64), np.zeros(shape), np.zeros(0))

    def _record(self, designs: Population) -> None:
        volume = hypervolume(self.space, designs, self.network.arrival_rate)
        self.history.append(Row(self.generations, self._evaluations, volume, None))

    @property
    def _evaluations(self) -> int:
        return sum(scorer.evaluations for scorer in {self.scorer, self.guide})

    def allocations(self, designs: Population) -> tuple[Allocation, ...]:
        """The front, with the named method's values for exactly the numbers that are returned."""
        designs = pareto_front(self.space, designs)
        jobs = np.zeros(0)
        if designs.size:
            jobs = self.scorer.scores(designs.capacity, designs.service_rate).jobs
        totals = self.space.costs(designs.capacity, designs.service_rate)
        allocations = tuple(
            Allocation(tuple(capacity), tuple(rates), *total, Performance(throughput, mean_jobs))
            for capacity, rates, throughput, total, mean_jobs in zip(
                *(column.tolist() for column in (*designs, totals, jobs)), strict=True
            )
            if math.isfinite(mean_jobs)
        )
        if not allocations:
            raise InputError(
                f"`{self.scorer.method.name}` failed on every design that was tried. "
                "Use another method, or narrow the bounds under `design`."
            )
        return allocations

    @property
    def proof(self) -> str | None:
        if not self.enumerated or self.scorer.failures:
            return None
        return f"All {self.scorer.evaluations:,} designs were scored by {self.scorer.method.name}."

    def details(self) -> dict[str, object]:
        return {
            "steps": self.steps,
            "population": int(self.population),
            "generations": self.generations,
            "evaluations": self._evaluations,
            "stopped": self.stopped,
            "history": thinned(self.history),
        }

    def warnings(self) -> tuple[str, ...]:
        warnings = list(design_warnings(self.network))
        if self.scorer.failures:
            warnings.append(
                f"`{self.scorer.method.name}` failed on {self.scorer.failures:,} of the "
                f"{self.scorer.evaluations:,} designs that were tried. They are left out, so the "
                "front may have gaps."
            )
        return tuple(warnings)


def _space_size(space: DesignSpace) -> float:
    if np.any(space.max_rate > space.min_rate):
        return math.inf
    return math.prod((space.max_capacity - space.min_capacity + 1).tolist())
