"""How often a ranking is wrong about designs whose exact throughputs are known. The target is 5%.

Usage: ranking.py [SEEDS], 300 by default. Every setting is the default.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import two_stations
from two_stations import FRONT, TIES, by_capacity, designs_file

from queuecheck.validation import Ranking, rerank, study

TARGET = 0.05


def mistakes(ranking: Ranking) -> tuple[bool, bool, bool]:
    """The tie is broken; an efficient design is `dominated`; a beaten design is not."""
    status = {capacity: design.status for capacity, design in by_capacity(ranking).items()}
    return (
        any(status.get(capacity) != "tied" for capacity in TIES[0]),
        any(status.get(capacity) == "dominated" for capacity in FRONT),
        any(status[capacity] != "dominated" for capacity in status.keys() - FRONT.keys()),
    )


def main(seeds: int = 300) -> int:
    print("| run | seeds | (2,2), (3,1) separated | efficient called dominated | beaten missed |")
    print("| --- | --- | --- | --- | --- |")
    network, met = two_stations.network(), True
    with TemporaryDirectory() as first, TemporaryDirectory() as second:
        pair, every = designs_file(Path(first), TIES[0]), designs_file(Path(second))
        runs = {
            "`rerank`, the pair alone": lambda seed: rerank(network, designs=pair, seed=seed),
            "`rerank`, all 16 designs": lambda seed: rerank(network, designs=every, seed=seed),
            "`study`": lambda seed: study(network, seed=seed),
        }
        for name, run in runs.items():
            shares = np.mean([mistakes(run(seed)) for seed in range(seeds)], axis=0)
            met &= bool(shares[:2].max() <= TARGET)
            print(f"| {name} | {seeds} | {' | '.join(f'{s:.1%}' for s in shares)} |", flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
