"""Which solver a chain gets, what that will cost, and the checks that its answer must pass."""

import math
from typing import NamedTuple

import numpy as np

from ...model._arrays import Floats
from ._chain import Chain
from ._elimination import eliminate
from ._iteration import imbalance, iterate, jumps_of
from ._measures import Measures, discrepancy, measures_of
from ._outline import Outline
from ._size import chain_size
from ._tables import tables_of

MOST_IMBALANCE = 1e-11
MOST_DISCREPANCY = 1e-7

_MOST_BAND_CELLS = 150_000_000
_MOST_ELIMINATION_SECONDS = 60.0
_OVERHEAD_SECONDS = 1e-4
_BUILD_SECONDS, _SWEEP_SECONDS = 1e-7, 2.5e-9  # for each transition
_CELL_SECONDS, _FOLD_SECONDS = 1e-8, 2e-10  # for each cell of the band, and each product


class SteadyState(NamedTuple):
    """Only elimination finds the digits of a very small probability."""

    measures: Measures
    by_elimination: bool


def chain_seconds(outline: Outline, capacity: tuple[int, ...]) -> float:
    states, transitions = chain_size(outline, capacity)
    width = states / (max(capacity) + 1)
    solving = min(_elimination_seconds(states, width), _iteration_seconds(outline, capacity))
    return _OVERHEAD_SECONDS + transitions * _BUILD_SECONDS + solving


def steady_state(
    outline: Outline, capacity: tuple[int, ...], chain: Chain, clock_rates: Floats, spare: float = 0
) -> SteadyState | None:
    """By the quicker solver, then the other; None if neither passes the checks.

    Elimination goes first also if it takes at most `spare` seconds more.
    """
    jumps, leaving = jumps_of(chain, clock_rates)
    direct = _elimination_seconds(len(chain.states), chain.width)
    turns = [False]
    if direct <= _MOST_ELIMINATION_SECONDS:
        is_first = direct <= _iteration_seconds(outline, capacity) + spare
        turns = [is_first, not is_first]
    for by_elimination in turns:
        if by_elimination:
            chances = eliminate(chain, clock_rates)
        else:
            chances = iterate(jumps, 2 * _expected_sweeps(capacity)) / leaving
        measures = measures_of(
            tables_of(outline), np.array(capacity, np.int64), chain.states, clock_rates, chances
        )
        if (
            imbalance(jumps, chances * leaving) <= MOST_IMBALANCE
            and discrepancy(measures, clock_rates, len(capacity)) <= MOST_DISCREPANCY
        ):
            return SteadyState(measures, by_elimination)
    return None


def _elimination_seconds(states: int, width: float) -> float:
    if states * (2 * width + 1) > _MOST_BAND_CELLS:
        return math.inf
    return states * width * (_CELL_SECONDS + width * _FOLD_SECONDS)


def _iteration_seconds(outline: Outline, capacity: tuple[int, ...]) -> float:
    return chain_size(outline, capacity).transitions * _expected_sweeps(capacity) * _SWEEP_SECONDS


def _expected_sweeps(capacity: tuple[int, ...]) -> int:
    return 30 + 4 * sum(capacity)
