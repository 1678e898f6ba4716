"""Shops of like single servers in the layouts that the job-shop paper compares."""

import numpy as np
from shops import shop

from queuecheck.analytic import analyze
from queuecheck.model import Network
from queuecheck.simulation import Estimate, simulate

FORMULA = "buzacott-shanthikumar"


def layouts(
    stations: int, visits: int, load: float, scv: float, arrival_scv: float
) -> dict[str, Network]:
    """The line and the symmetric shop, and the ring that jobs may enter and leave anywhere."""
    network, each = shop([visits] * stations, load, scv, arrival_scv), np.eye(stations)
    even, stay = np.full(stations, 1 / stations), 1 - 1 / (stations * visits)
    ring = np.roll(each, 1, axis=1)
    return {
        "line": network.with_routing(each[0], np.triu(ring) + np.tril(ring) * (1 - 1 / visits)),
        "symmetric": network.with_routing(even, (1 - each) * stay / (stations - 1)),
        "ring": network.with_routing(even, ring * stay),
    }


def formula_jobs(network: Network) -> float:
    return analyze(network, method=FORMULA).jobs


def simulated_jobs(network: Network, precision: float) -> Estimate:
    """At 97.5%, so that any two intervals hold together at 95%."""
    return simulate(network, precision={"jobs": precision}, confidence=0.975, workers=1).jobs


def error_range(value: float, truth: Estimate) -> tuple[float, float]:
    """The least and the most by which a value may be off, as a share of the truth."""
    low, high = value / truth.high - 1, value / truth.low - 1
    return max(low, -high, 0), max(high, -low)


def ratio(above: Estimate, below: Estimate) -> Estimate:
    return Estimate(above.mean / below.mean, above.low / below.high, above.high / below.low)
