"""A simulated value with its confidence interval."""

from typing import NamedTuple


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    def to_dict(self) -> dict[str, float]:
        return {name: float(value) for name, value in self._asdict().items()}
