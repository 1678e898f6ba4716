"""The exact GI/M/c queue (Takács, 1962), from the Laplace transform of the time between arrivals."""

import math
from collections.abc import Callable

import numpy as np

from ...model._distribution import Distribution
from ._quadrature import quadrature

_NEAR = 1e-5


def renewal_wait(gap: Distribution, servers: int, work: float) -> float:
    """The mean wait in units of the mean gap, which is also the mean queue. `work` is λ/μ."""
    from scipy.optimize import brentq

    transform = _transform(gap)

    def surplus(busy: float) -> float:
        return servers * transform(busy / work)[1] - busy

    # The root is c (1 − σ), where σ is the ratio of the queue's geometric tail.
    root: float = brentq(lambda x: surplus(x) / x, 1e-100, servers, xtol=1e-100, maxiter=500)  # type: ignore[assignment]

    def slope(busy: int) -> float:
        if abs(root - busy) > _NEAR * busy:
            return surplus(busy) / (root - busy)
        middle, half = (root + busy) / 2, _NEAR * busy
        return (surplus(middle - half) - surplus(middle + half)) / (2 * half)

    log_sum, log_factor = math.log(servers / root), 0.0
    for busy in range(1, servers + 1):
        outlasts, ends = transform(busy / work)
        if outlasts == 0:
            return 0.0
        log_factor += math.log((servers - busy + 1) / busy * ends) - math.log(outlasts)
        log_sum = float(np.logaddexp(log_sum, log_factor + math.log(slope(busy) / ends)))
    return math.exp(-log_sum) * work * servers / root**2


def _transform(gap: Distribution) -> Callable[[float], tuple[float, float]]:
    """s ↦ E[exp(−s T / mean)] and its complement, each to full relative precision."""
    if gap.kind == "gamma":

        def of_gamma(s: float) -> tuple[float, float]:
            exponent = -math.log1p(s * gap.scv) / gap.scv
            return math.exp(exponent), -math.expm1(exponent)

        return of_gamma
    if phases := gap.unit_phases():
        initial, generator = phases

        def of_phases(s: float) -> tuple[float, float]:
            stays = np.linalg.solve((s * np.eye(len(initial)) - generator).T, initial)
            return float(stays @ -generator.sum(axis=1)), min(s * float(stays.sum()), 1.0)

        return of_phases
    points, weights = quadrature(gap, 10)
    return lambda s: (
        float(weights @ np.exp(-s * points)),
        min(float(weights @ -np.expm1(-s * points)), 1.0),
    )
