"""Problem P from many starts.

E[N] is in general neither convex nor concave in the routing, whatever Theorem 4 of Giloni and
Seshadri (2001) says, so every start gets both local searches: by gradients, and by exchanges.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...model._arrays import Floats
from ._descent import descend
from ._exchange import exchange_arcs, shake
from ._feasibility import proportional_flows
from ._problem import Problem
from ._projection import mobility, project

_ALTERNATIONS = 3


def local_minima(
    problem: Problem, known: Sequence[Floats], starts: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Search from each known routing, and then from `starts` more.

    Those are in turn a random routing, and the best so far after a few random exchanges.
    """
    best = min(known, key=problem.jobs)
    for turn in range(-len(known), starts):
        if turn < 0:
            start = known[turn]
        elif turn % 2:
            start = exchange_arcs(problem, shake(problem, best, rng, int(rng.integers(2, 7))))
        else:
            start = _random_routing(problem, best, rng)
        found = _improve(problem, start)
        best = min(best, found, key=problem.jobs)
        yield found


def _improve(problem: Problem, flows: Floats) -> Floats:
    flows = descend(problem, flows)
    for _ in range(_ALTERNATIONS):
        exchanged = exchange_arcs(problem, flows)
        if exchanged is flows:
            break
        flows = descend(problem, exchanged)
    return flows


def _random_routing(problem: Problem, fallback: Floats, rng: np.random.Generator) -> Floats:
    """Anything from the middle of the polytope to a corner, drawn inwards until it is open."""
    centre, scale = proportional_flows(problem.margins), mobility(problem.margins)
    noise = rng.normal(size=scale.shape) * len(scale) ** rng.uniform(0, 2)
    drawn = project(centre + scale * noise, problem.margins, scale)
    if drawn is None:
        return fallback
    blends = (drawn + share * (centre - drawn) for share in (0, 0.1, 0.3, 0.6, 0.9))
    return next(filter(problem.is_open, blends), fallback)
