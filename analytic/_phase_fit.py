"""Phase-type stand-ins for times that are not phase-type."""

import math
from typing import NamedTuple

import numpy as np

from ..model._arrays import Floats
from ..model._distribution import Distribution, erlang_phases


class Phases(NamedTuple):
    """A phase-type time with mean 1. It is `exact` if it is the distribution that was asked for."""

    initial: Floats
    generator: Floats
    exact: bool

    @property
    def endings(self) -> Floats:
        """The rate at which the time ends from each phase, with rounding noise set to zero."""
        rates = -self.generator.sum(axis=1)
        return np.where(rates > -1e-12 * self.generator.diagonal(), rates, 0.0)


def fit_phases(time: Distribution, most: int) -> Phases:
    """The time's own phases if it has at most `most` (two or more), else a fit to its moments.

    Above scv 1, two phases match three moments where they can (Whitt, 1982). Below it, a mix of
    two Erlangs matches two (Tijms, 1994), as far down as scv 1 / `most`.
    """
    if own := time.unit_phases(most):
        return Phases(*own, exact=True)
    if time.scv > 1 + 1e-9:
        return Phases(*_two_exponentials(time.scv, time.unit_moment(3)), exact=False)
    if time.scv * most <= 1:
        return Phases(*erlang_phases(most), exact=False)
    return Phases(*_two_erlangs(min(time.scv, 1)), exact=False)


def _two_exponentials(scv: float, third_moment: float) -> tuple[Floats, Floats]:
    """The branches' means are a two-point law with mean 1 and this variance and skew."""
    variance = (scv - 1) / 2
    square = 1 + variance
    cube = max(third_moment / 6, square**2 + 0.05 * variance)  # keeps the short branch positive
    lean = (cube - 3 * square + 2) / (2 * variance)
    means = 1 + lean + np.array([-1, 1]) * math.sqrt(lean**2 + variance)
    short = (means[1] - 1) / (means[1] - means[0])
    return np.array([short, 1 - short]), np.diag(-1 / means)


def _two_erlangs(scv: float) -> tuple[Floats, Floats]:
    stages = math.ceil(1 / scv - 1e-9)
    initial, generator = erlang_phases(stages)
    if stages == 1:
        return initial, generator
    skip = (stages * scv - math.sqrt(max(stages * (1 + scv - stages * scv), 0))) / (1 + scv)
    initial[:2] = 1 - skip, skip
    return initial, generator * (stages - skip) / stages
