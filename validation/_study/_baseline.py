"""The papers' method beside the study's own: designs of equal cost, on common random numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...analytic._design import Allocation
from ...analytic._front import Population
from ...model._design_space import design_space
from ...simulation._estimate import interval
from .._ranking._bench import Bench, Streams, relative_difference

PAPERS_METHOD = "gem"
BASELINE_DESIGNS = 16

_STAGE = "Comparing with the papers' method"


def compare_at_equal_cost(
    bench: Bench, method: str, theirs: Sequence[Allocation], ours: Population
) -> dict[str, Any]:
    """Row for row, `ours` cost no more than `theirs`, which `method` chose."""
    network, confidence, count = bench.network, bench.settings.confidence, len(theirs)
    networks = [design.apply(network) for design in theirs]
    networks += map(network.with_design, ours.capacity, ours.service_rate)
    experiment = bench.experiment(networks, Streams.ESTIMATING)
    experiment.extend(
        range(2 * count), bench.plan.replications, lambda done: bench.progress(_STAGE, done)
    )
    simulated = [sample.estimate("throughput", confidence) for sample in experiment.samples]
    gains = [relative_difference(experiment, "throughput", count + i, i) for i in range(count)]
    totals = design_space(network).costs(ours.capacity, ours.service_rate)

    # The pairs share their streams, so their gains are averaged within each replication.
    values = np.array([sample.observations("throughput") for sample in experiment.samples])
    bases = np.maximum(values[:count].mean(axis=1, keepdims=True), np.finfo(float).tiny)
    mean_gain = interval(((values[count:] - values[:count]) / bases).mean(axis=0), confidence)
    return {
        "method": method,
        "mean_gain": mean_gain.to_dict(),
        "largest_gain": max(gain.mean for gain in gains),
        "pairs": [
            {
                "theirs": design.to_dict() | {"simulated": {"throughput": simulated[i].to_dict()}},
                "ours": {
                    "capacity": ours.capacity[i].tolist(),
                    "service_rate": ours.service_rate[i].tolist(),
                    "total_capacity": float(totals[i, 0]),
                    "total_service_rate": float(totals[i, 1]),
                    "simulated": {"throughput": simulated[count + i].to_dict()},
                },
                "gain": gains[i].to_dict(),
            }
            for i, design in enumerate(theirs)
        ],
    }
