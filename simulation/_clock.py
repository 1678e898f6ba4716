"""Simulated time, counted in whole ticks.

In floating point three services of 0.1 outlast a gap of 0.3, and late in a run every time is
rounded more coarsely. Whole numbers have neither fault. A tick is a tiny fraction of the mean gap
between arrivals, chosen so that fixed times in simple ratios are whole numbers of ticks.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..model import InputError, Network
from ..model._arrays import Floats, Ints
from ..model._distribution import Distribution

LAST_TICK = 2**61
"""No run and no single time is longer, so that sums of two or three cannot overflow."""
NEVER = 2**63 - 1

_TICKS_A_GAP = 2**28
_MOST_TICKS_A_GAP = 2**36
_TICKS_A_SERVICE = 2**12
_LARGEST_DENOMINATOR = 10**6
_SAMPLES_ON_THE_GRID = 100


def tick_length(network: Network) -> float:
    """A tick in the model's time unit. Designs nearly always share it, and so share arrivals."""
    gaps = [source.gap for source in network.sources]
    services = [station.service for station in network.stations]
    gap = min(time.mean for time in gaps)
    ticks = 1
    for denominator in sorted({d for time in gaps + services for d in _denominators(time, gap)}):
        if math.lcm(ticks, denominator) <= _TICKS_A_GAP:
            ticks = math.lcm(ticks, denominator)
    wanted = _TICKS_A_SERVICE * gap / min(time.mean for time in services)
    wanted = min(max(wanted, _TICKS_A_GAP), _MOST_TICKS_A_GAP)
    return gap / (ticks << math.ceil(math.log2(wanted / ticks)))


def to_ticks(times: Floats) -> Ints:
    """Round times that are already measured in ticks."""
    return np.minimum(times + 0.5, LAST_TICK).astype(np.int64)


def window_edges(window_ends: Sequence[float], tick: float) -> Ints:
    """The windows' ends in ticks."""
    if window_ends[-1] / tick >= LAST_TICK:
        raise InputError(
            f"A run of {window_ends[-1]:.4g} time units is too long for the simulator's clock. "
            f"Keep warm-up and horizon below {LAST_TICK * tick:.3g}, and run more replications."
        )
    return to_ticks(np.array(window_ends, dtype=float) / tick)


def has_excess(time: Distribution, tick: float) -> bool:
    """Whether a time strays from its mean by chance, rather than only by rounding to ticks."""
    return time.scv > 0 and 2 * time.mean >= _TICKS_A_SERVICE * tick


def _denominators(time: Distribution, gap: float) -> Iterator[int]:
    """Of the values that a time takes again and again, as fractions of the gap."""
    if time.kind in ("deterministic", "samples"):
        for value in set(time.points[:_SAMPLES_ON_THE_GRID]) or (1.0,):
            yield _denominator(value * time.mean / gap)


@lru_cache(maxsize=4096)
def _denominator(ratio: float) -> int:
    fraction = Fraction(ratio).limit_denominator(_LARGEST_DENOMINATOR)
    return fraction.denominator if math.isclose(fraction, ratio, rel_tol=2e-15) else 1
