"""The designs that optimizers return: buffers and rates, or a job shop's routing."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..model._network import Network


class Performance(NamedTuple):
    """What a formula claims for a design."""

    throughput: float
    jobs: float


@dataclass(frozen=True)
class Allocation:
    """A design of a finite network. The totals are weighted by the model's costs."""

    capacity: tuple[int, ...]
    service_rate: tuple[float, ...]
    total_capacity: float
    total_service_rate: float
    analytic: Performance

    def apply(self, network: Network) -> Network:
        """The network as this design would build it."""
        return network.with_design(self.capacity, self.service_rate)

    def to_dict(self) -> dict[str, Any]:
        return {
            "capacity": list(self.capacity),
            "service_rate": list(self.service_rate),
            "total_capacity": self.total_capacity,
            "total_service_rate": self.total_service_rate,
            "analytic": self.analytic._asdict(),
        }


@dataclass(frozen=True)
class Layout:
    """A design of a job shop: where jobs enter, and where they go from each station."""

    label: str
    entry: tuple[float, ...]
    routing: tuple[tuple[float, ...], ...]
    analytic: Performance

    def apply(self, network: Network) -> Network:
        """The network as this design would build it."""
        return network.with_routing(self.entry, self.routing)

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "entry": list(self.entry),
            "routing": [list(row) for row in self.routing],
            "analytic": self.analytic._asdict(),
        }


Design = Allocation | Layout


@dataclass(frozen=True)
class Search:
    """What an optimizer found.

    `method` gave the designs' analytic values. `proof` says why no better design exists, and is
    None when they are only the best found. `details` are JSON data on how the search went.
    """

    method: str
    designs: tuple[Design, ...]
    proof: str | None
    details: dict[str, Any]
    warnings: tuple[str, ...] = ()
