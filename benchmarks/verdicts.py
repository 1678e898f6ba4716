"""How often a verdict is wrong, for formulas whose true error is known.

Usage: verdicts.py [SEEDS], 300 by default. A seed counts as wrong if any one verdict is, for the
network or a station. An exact formula may be called `inaccurate` in 1% of seeds, and one that is
too high or too low by twice the tolerance may never be called `accurate`.
"""

import sys
from typing import Any

import numpy as np
from steady_states import KNOWN, Known, judged

MOST_FALSE_ALARMS = 0.01


def efforts(known: Known) -> dict[str, dict[str, Any]]:
    """In the short run, the noise in the busier networks is larger than the tolerance."""
    gap = 1 / known.network.arrival_rate
    return {
        "automatic": {"precision": 0.03},
        "short": {"replications": 5, "horizon": 10_000 * gap, "warmup": 2_000 * gap},
    }


def outcomes(known: Known, seed: int, options: dict[str, Any]) -> list[bool]:
    _, by_offset = judged(known, (0, 2, -2), seed=seed, **options)
    exact = {comparison.verdict for comparison in by_offset[0]}
    off = {comparison.verdict for comparison in by_offset[2] + by_offset[-2]}
    return ["inaccurate" in exact, "accurate" in off, exact == {"accurate"}, off == {"inaccurate"}]


def main(seeds: int = 300) -> int:
    print(
        "| network | run | exact, any `inaccurate` | off, any `accurate` "
        "| exact, all `accurate` | off, all `inaccurate` |\n" + "| --- " * 6 + "|"
    )
    met = True
    for known in KNOWN:
        for effort, options in efforts(known).items():
            counts = np.sum([outcomes(known, seed, options) for seed in range(seeds)], axis=0)
            met &= counts[0] <= MOST_FALSE_ALARMS * seeds and counts[1] == 0
            print(f"| {known.name} | {effort} | {' | '.join(map(str, counts))} |", flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
