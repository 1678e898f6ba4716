"""The simulator against the 220 reference networks, whose truth comes from another simulator.

Run `PYTHONPATH=tests python benchmarks/engines.py`. A z-score is the difference from the truth over
its standard error, which counts the truth's own. Without bias the scores have mean 0 and a standard
deviation a little over 1, since both errors are themselves estimated.
"""

import sys

import numpy as np
from engine_runs import reference_z_scores
from networks import reference_set
from scipy import stats

SERVICES, REPLICATIONS = 6_000_000, 20
LEAST_FREEDOM = 19
RISK = 0.001


def main() -> int:
    print("| set | measure | networks | mean z | sd of z | within 1.96 | largest |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    missed = False
    for name in "finite", "finite-wide", "jobshop":
        cases = reference_set(name)
        scores = [
            reference_z_scores(case, SERVICES, REPLICATIONS, seed)
            for seed, case in enumerate(cases)
        ]
        for measure in "throughput", "jobs":
            z = np.array([score[measure] for score in scores])
            worst = int(np.abs(z).argmax())
            strays = abs(z[worst]) > stats.t.isf(RISK / 2 / len(z), LEAST_FREEDOM)
            biased = abs(z.mean()) > stats.norm.isf(RISK / 2) * z.std(ddof=1) / np.sqrt(len(z))
            missed |= bool(strays or biased)
            print(
                f"| {name} | `{measure}` | {len(z)} | {z.mean():+.2f}{' BIASED' * bool(biased)} "
                f"| {z.std(ddof=1):.2f} | {np.mean(np.abs(z) < 1.96):.0%} "
                f"| {z[worst]:+.2f} ({cases[worst]['id']}){' MISSED' * bool(strays)} |",
                flush=True,
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
