"""Clocks: phase-type times with mean 1, which a station's chain runs at varying speeds.

A clock is an array of phases. It starts in a phase with the chance `initial`, and leaves it at the
rate `onward` for the next phase, or at the rate `final` to tick and start again.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...model._arrays import Floats
from ...model._kernel import step
from ._moments import EXPONENTIAL, NOTHING, Moments, added, mixed_in, scaled

MOST_PHASES = 20
PHASE = np.dtype([("initial", float), ("onward", float), ("final", float)])
Clock = NDArray[np.void]


@step
def fit_clock(clock: Clock, time: Moments) -> int:
    """Give the clock the shape of the time, and return how many phases that took."""
    _, square, cube = scaled(time, 1 / time[0])
    scv = square - 1
    if scv > 1 + 1e-12:
        _fit_two_exponentials(clock, scv, cube)
        return 2
    return _fit_two_erlangs(clock, scv if scv > 1 / MOST_PHASES else 1 / MOST_PHASES)


@step
def _fit_two_exponentials(clock: Clock, scv: float, cube: float) -> None:
    """Match three moments where two branches can (Whitt, 1982)."""
    variance = (scv - 1) / 2
    square = 1 + variance
    if TUNE_GAMMA:
        cube = (1 + scv) * (1 + 2 * scv)
    excess = min(max((cube / 6 - square * square) / variance, 0.05), 50 * square)
    lean = (excess + variance - 1) / 2
    spread = math.sqrt(lean * lean + variance)
    long = 1 + lean + spread
    short = excess / long
    rare = variance / ((long - 1) ** 2 + variance)
    _set_phase(clock[0], 1 - rare, 0.0, 1 / short)
    _set_phase(clock[1], rare, 0.0, 1 / long)


TUNE_GAMMA = False


@step
def _fit_two_erlangs(clock: Clock, scv: float) -> int:
    """Match two moments by an Erlang time that may skip its first stage (Tijms, 1994)."""
    stages = math.ceil(1 / scv - 1e-12)
    if stages == 1:
        _set_phase(clock[0], 1.0, 0.0, 1.0)
        return 1
    root = math.sqrt(max(stages * (1 + scv - stages * scv), 0.0))
    skip = max((stages * scv - root) / (1 + scv), 0.0)
    for stage in range(stages - 1):
        _set_phase(clock[stage], 0.0, stages - skip, 0.0)
    _set_phase(clock[stages - 1], 0.0, 0.0, stages - skip)
    clock[0]["initial"], clock[1]["initial"] = 1 - skip, skip
    return stages


@step
def _set_phase(phase: np.void, initial: float, onward: float, final: float) -> None:
    phase["initial"], phase["onward"], phase["final"] = initial, onward, final


@step
def time_to_tick(clock: Clock, chances: Floats) -> Moments:
    """The time that is left on a clock whose phase has these chances."""
    total = remaining = NOTHING
    for index in range(len(clock) - 1, -1, -1):
        phase = clock[index]
        stay = 1 / (phase["onward"] + phase["final"])
        later = mixed_in(NOTHING, phase["onward"] * stay, remaining)
        remaining = added(scaled(EXPONENTIAL, stay), later)
        total = mixed_in(total, chances[index], remaining)
    return total
