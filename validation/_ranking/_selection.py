"""Designs as arrays, and the choice of a few that stand for many."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ...analytic._design import Allocation, Design
from ...analytic._front import Population, spread
from ...model._design_space import design_space
from ...model._network import Network

AnyDesign = TypeVar("AnyDesign", bound=Design)


def population(designs: Sequence[Allocation]) -> Population:
    """The designs as arrays, with the throughputs that their formula claims."""
    return Population(
        np.array([design.capacity for design in designs], dtype=np.int64),
        np.array([design.service_rate for design in designs], dtype=float),
        np.array([design.analytic.throughput for design in designs]),
    )


def well_spread(network: Network, designs: Sequence[AnyDesign], count: int) -> list[AnyDesign]:
    """At most `count` designs, in their order: spread over a front, or the first routings."""
    allocations = [design for design in designs if isinstance(design, Allocation)]
    if len(allocations) <= count:
        return list(designs[: int(count)])
    rows = spread(design_space(network), population(allocations), int(count))
    return [designs[row] for row in np.sort(rows)]
