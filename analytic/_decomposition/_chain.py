"""The Markov chain of one station: a level, an arrival clock and a service clock.

A tick of the arrival clock raises the level and a tick of the service clock lowers it. A clock
starts afresh when it ticks, so only the other clock's phase is carried into the next level. Each
level is therefore reduced to a small table of how it is left, given how it was entered. The levels
are then eliminated from the top, without subtraction (Grassmann, Taksar and Heyman, 1985), in time
linear in their number. Chances are kept as logarithms, so none underflows.

With s service phases and a arrival phases, the columns of every table are: leaving upwards, by
service phase (s); leaving downwards, by arrival phase (a); and the time spent in the level (1).
"""

import math
from typing import NamedTuple

import numpy as np

from ...model._arrays import Floats
from ...model._kernel import step
from ._clock import MOST_PHASES, Clock, time_to_tick

LEVEL = np.dtype(
    [
        ("arrival_speed", float),
        ("service_speed", float),
        ("log_flux", float),  # the rate of entering from below
        ("log_chance", float),
    ]
)
_LEAST = 1e-200


class Chain(NamedTuple):
    """Working space. `rising` holds the chances of the service phases on entering from below."""

    exits: Floats
    passage: Floats
    tables: Floats
    rising: Floats
    falling: Floats


def new_chain(levels: int) -> Chain:
    columns = 2 * MOST_PHASES + 1
    return Chain(
        exits=np.empty((MOST_PHASES, columns)),
        passage=np.empty((2 * MOST_PHASES, columns)),
        tables=np.empty((levels, 2 * MOST_PHASES, columns)),
        rising=np.empty((levels + 1, MOST_PHASES)),
        falling=np.empty(MOST_PHASES),
    )


@step
def solve_chain(chain: Chain, levels: Clock, arrival: Clock, service: Clock) -> None:
    """Fill in the levels' fluxes and chances, up to a common factor.

    The last of `levels` lies beyond the chain: its flux is that of the arrivals that are lost.
    """
    top = len(levels) - 2
    speeds = (-1.0, -1.0)
    for level in range(top, 0, -1):
        here = (levels[level]["arrival_speed"], levels[level]["service_speed"])
        if here != speeds:
            speeds = here
            _tabulate_passage(chain.passage, chain.exits, arrival, service, speeds)
        _eliminate(chain.tables, level, top, chain.passage, len(service), len(arrival))

    for phase in range(len(service)):
        chain.rising[1, phase] = service[phase]["initial"]
    empty = time_to_arrival(chain, 1, arrival, len(service))[0] / levels[0]["arrival_speed"]
    levels[0]["log_chance"] = math.log(empty)
    levels[1]["log_flux"] = 0.0
    for level in range(1, top + 1):
        stay, growth = _climb(chain.tables[level], chain.rising, level, len(service), len(arrival))
        levels[level]["log_chance"] = levels[level]["log_flux"] + math.log(stay)
        levels[level + 1]["log_flux"] = levels[level]["log_flux"] + math.log(growth)


@step
def time_to_arrival(chain: Chain, level: int, arrival: Clock, ups: int) -> tuple[float, float, float]:
    """What is left on the arrival clock when the chain falls from this level."""
    for phase in range(len(arrival)):
        chance = 0.0
        for entry in range(ups):
            chance += chain.rising[level, entry] * chain.tables[level, ups + entry, ups + phase]
        chain.falling[phase] = chance
    return time_to_tick(arrival, chain.falling)


@step
def _tabulate_passage(
    passage: Floats, exits: Floats, arrival: Clock, service: Clock, speeds: tuple[float, float]
) -> None:
    """How one visit to a level ends: s rows for entries from below, then a for those from above."""
    ups, downs = len(service), len(arrival)
    columns = ups + downs + 1
    for row in range(ups + downs):
        for column in range(columns):
            passage[row, column] = 0.0
    for a in range(downs - 1, -1, -1):
        next_arrival, rise = speeds[0] * arrival[a]["onward"], speeds[0] * arrival[a]["final"]
        for s in range(ups - 1, -1, -1):
            next_service, fall = speeds[1] * service[s]["onward"], speeds[1] * service[s]["final"]
            stay = 1 / (next_arrival + rise + next_service + fall)
            for column in range(columns):
                later = next_arrival * exits[s, column] if next_arrival > 0 else 0.0
                if next_service > 0:
                    later += next_service * exits[s + 1, column]
                exits[s, column] = stay * later
            exits[s, s] += stay * rise
            exits[s, ups + a] += stay * fall
            exits[s, columns - 1] += stay
            for column in range(columns):
                passage[s, column] += arrival[a]["initial"] * exits[s, column]
                passage[ups + a, column] += service[s]["initial"] * exits[s, column]


@step
def _eliminate(tables: Floats, level: int, top: int, passage: Floats, ups: int, downs: int) -> None:
    """Fold the excursions above a level into it.

    The first s rows of its table follow the chain from one upward exit to the next exit, and the
    other s rows from an entry from below. Eliminating the upward exits leaves multipliers in their
    columns, and in the others the phase in which the chain at last falls, and the time it spent.
    """
    columns = ups + downs + 1
    for row in range(ups):
        for column in range(columns):
            tables[level, ups + row, column] = passage[row, column]
            tables[level, row, column] = passage[row, column] if level == top else 0.0
        for phase in range(downs if level < top else 0):
            chance = tables[level + 1, ups + row, ups + phase]
            for column in range(columns):
                tables[level, row, column] += chance * passage[ups + phase, column]
    for pivot in range(ups):
        escape = _LEAST
        for column in range(pivot + 1, columns - 1):
            escape += tables[level, pivot, column]
        for row in range(pivot + 1, 2 * ups):
            visits = tables[level, row, pivot] / escape
            tables[level, row, pivot] = visits
            for column in range(pivot + 1, columns):
                tables[level, row, column] += visits * tables[level, pivot, column]


@step
def _climb(table: Floats, rising: Floats, level: int, ups: int, downs: int) -> tuple[float, float]:
    """For each entry from below, the time spent in the level and the number of upward exits."""
    stay, growth = 0.0, 0.0
    for phase in range(ups - 1, -1, -1):
        exits = _LEAST
        for entry in range(ups):
            exits += rising[level, entry] * table[ups + entry, phase]
        for later in range(phase + 1, ups):
            exits += rising[level + 1, later] * table[later, phase]
        rising[level + 1, phase] = exits
        growth += exits
        stay += rising[level, phase] * table[ups + phase, ups + downs]
    for phase in range(ups):
        rising[level + 1, phase] /= growth
    return stay, growth
