"""The choice of a few designs that stand for many."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ...analytic._design import Allocation, Design, Layout
from ...analytic._front import Population, spread
from ...analytic._routing._candidates import CURRENT
from ...model._design_space import design_space
from ...model._network import Network

AnyDesign = TypeVar("AnyDesign", bound=Design)


def well_spread(network: Network, designs: Sequence[AnyDesign], count: int) -> list[AnyDesign]:
    """At most `count` designs, in their order: spread over a front, or the first routings.

    A shop's own routing is the one to beat, so it is kept beside those.
    """
    allocations = [design for design in designs if isinstance(design, Allocation)]
    if len(allocations) <= count:
        return [d for i, d in enumerate(designs) if i < count or _is_current(d)]
    rows = spread(design_space(network), Population.of(allocations), int(count))
    return [designs[row] for row in np.sort(rows)]


def _is_current(design: Design) -> bool:
    return isinstance(design, Layout) and design.label == CURRENT
