"""Random streams: one for each replication, purpose and station or source.

A stream yields times with mean 1, which each design scales by its own means. It draws them in
chunks of set sizes, so what it yields does not depend on how many are taken at once.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache, partial

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from ..model._arrays import Floats
from ..model._distribution import Distribution, weibull_shape
from ._tally import Replication

Sampler = Callable[[Generator, int], Floats]

_FIRST_CHUNK = 256
_LARGEST_CHUNK = 8192


class Purpose(IntEnum):
    GAPS = 0
    ENTRY = 1
    SERVICE = 2
    ROUTING = 3


def stream_seed(replication: Replication, purpose: Purpose, *owner: int) -> SeedSequence:
    name = (replication.family, replication.index, int(purpose), *owner)
    return SeedSequence(replication.seed, spawn_key=name)


class Stream:
    """An endless sequence of times of one shape, with mean 1."""

    def __init__(self, time: Distribution, seed: SeedSequence) -> None:
        self._sample = partial(unit_sampler(time), Generator(SFC64(seed)))
        self._chunk = _FIRST_CHUNK
        self._unused = np.empty(0)

    def next_chunk(self) -> Floats:
        """The next times, as many as are at hand."""
        if self._unused.size:
            times, self._unused = self._unused, self._unused[:0]
            return times
        times = self._sample(self._chunk)
        self._chunk = min(2 * self._chunk, _LARGEST_CHUNK)
        return times

    def fill(self, times: Floats) -> None:
        while times.size:
            chunk = self.next_chunk()
            used = min(chunk.size, times.size)
            times[:used] = chunk[:used]
            times, self._unused = times[used:], chunk[used:]


@lru_cache(maxsize=1024)
def unit_sampler(time: Distribution) -> Sampler:
    """What draws a number of times from this distribution, divided by its mean."""
    match time.kind:
        case "deterministic":
            return lambda _, count: np.ones(count)
        case "gamma":
            return partial(_gamma, 1 / time.scv)
        case "lognormal":
            variance = math.log1p(time.scv)
            return lambda rng, count: rng.lognormal(-variance / 2, math.sqrt(variance), count)
        case "weibull":
            shape = weibull_shape(time.scv)
            return lambda rng, count: rng.weibull(shape, count) / math.gamma(1 + 1 / shape)
        case "uniform":
            low, high = time.points
            return lambda rng, count: rng.uniform(low, high, count)
        case "triangular":
            low, mode, high = time.points
            return lambda rng, count: rng.triangular(low, mode, high, count)
        case "samples":
            values = np.array(time.points)
            return lambda rng, count: values[rng.integers(values.size, size=count)]
        case "hyperexponential" | "phase_type":
            phases = time.unit_phases(most=max(len(time.initial), 2))
            assert phases is not None
            return _phase_type(*phases)


def _gamma(shape: float, rng: Generator, count: int) -> Floats:
    """Below shape 1, Stuart's (1962) G(a) = G(a + 1) U^(1/a) is quicker than NumPy's own way."""
    if shape >= 1:
        return rng.standard_gamma(shape, count) / shape
    shrink = np.exp(rng.standard_exponential(count) * (-1 / shape))
    return rng.standard_gamma(shape + 1, count) * shrink / shape


def _phase_type(initial: Floats, generator: Floats) -> Sampler:
    """Walk the chain for all the draws at once, until each has been absorbed."""
    absorbed = len(initial)
    stays = -1 / np.diag(generator)
    jumps = np.cumsum(generator * stays[:, None] + np.eye(absorbed), axis=1)
    starts = np.cumsum(initial)

    def sample(rng: Generator, count: int) -> Floats:
        times = np.zeros(count)
        draws = np.arange(count)
        phases = np.searchsorted(starts, rng.random(count), side="right")
        while (running := phases < absorbed).any():
            draws, phases = draws[running], phases[running]
            times[draws] += stays[phases] * rng.standard_exponential(draws.size)
            phases = (jumps[phases] <= rng.random((draws.size, 1))).sum(axis=1)
        return times

    return sample
