"""How long it takes to design a job shop's routing, and what the search gains on the named layouts.

Run `PYTHONPATH=tests python benchmarks/routing.py [PART ...]`. Times are CPU seconds.
"""

import sys
import time
from collections.abc import Iterator
from functools import partial

from shops import SERVICE_SCVS, VISITS, random_shop
from speed_table import Row, print_parts

from queuecheck.analytic import optimize

LIMIT_SECONDS = {10: 10, 30: 120}
METHODS = ("buzacott-shanthikumar", "qna", "auto")


def design(stations: int, variability: str, visits: str, method: str) -> tuple[float, float]:
    """The seconds taken, and the share of jobs that the best routing saves on the best layout."""
    network = random_shop(stations, variability, visits, seed=stations)
    started = time.process_time()
    designs = optimize(network, method=method).to_dict()["designs"]
    seconds = time.process_time() - started
    named = next(d for d in designs if not d["label"].startswith(("search", "best by")))
    return seconds, 1 - designs[0]["analytic"]["jobs"] / named["analytic"]["jobs"]


def shops_of(stations: int, count: int) -> Iterator[Row]:
    """Each method takes `count` of the nine kinds of shop, and no two the same."""
    for turn, method in enumerate(METHODS):
        kinds = list(zip(SERVICE_SCVS, VISITS[turn:] + VISITS[:turn], strict=True))
        results = [design(stations, *kind, method) for kind in (kinds[turn:] + kinds)[:count]]
        seconds, gains = zip(*results, strict=True)
        yield Row(
            f"{stations} stations, `{method}`, {count} of the generated shops",
            f"at most {max(seconds):.1f} s; up to {max(gains):.1%} fewer jobs than a named layout",
            f"{LIMIT_SECONDS[stations]} s",
            max(seconds) <= LIMIT_SECONDS[stations],
        )


if __name__ == "__main__":
    parts = {"ten": partial(shops_of, 10, 3), "thirty": partial(shops_of, 30, 1)}
    sys.exit(print_parts(parts, __doc__))
