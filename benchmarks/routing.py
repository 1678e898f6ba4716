"""How long it takes to design a job shop's routing, and what the search gains on the named layouts.

Run `PYTHONPATH=tests python benchmarks/routing.py [STATIONS ...]`. Times are CPU seconds.
"""

import sys
import time

from shops import SERVICE_SCVS, VISITS, random_shop

from queuecheck.analytic import optimize

LIMIT_SECONDS = {10: 10.0, 30: 120.0}
METHODS = ("buzacott-shanthikumar", "qna", "auto")


def design(stations: int, variability: str, visits: str, method: str) -> tuple[float, float]:
    """The seconds taken, and the share of jobs that the best routing saves on the best layout."""
    network = random_shop(stations, variability, visits, seed=stations)
    started = time.process_time()
    designs = optimize(network, method=method).to_dict()["designs"]
    seconds = time.process_time() - started
    named = next(d for d in designs if not d["label"].startswith("search"))
    return seconds, 1 - designs[0]["analytic"]["jobs"] / named["analytic"]["jobs"]


def cases(stations: int, turn: int) -> list[tuple[str, str]]:
    """Every kind of small shop. Large ones take turns, so that the methods cover them together."""
    if stations <= 10:
        return [(variability, visits) for variability in SERVICE_SCVS for visits in VISITS]
    return list(zip(SERVICE_SCVS, VISITS[turn:] + VISITS[:turn], strict=True))


def main(sizes: list[int]) -> int:
    print("| stations | method | shops | mean time | longest | limit | largest gain on a layout |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    missed = False
    for stations in sizes:
        for turn, method in enumerate(METHODS):
            results = [design(stations, *case, method) for case in cases(stations, turn)]
            seconds, gains = zip(*results, strict=True)
            missed |= max(seconds) > LIMIT_SECONDS[stations]
            print(
                f"| {stations} | `{method}` | {len(results)} | {sum(seconds) / len(seconds):.1f} s "
                f"| {max(seconds):.1f} s | {LIMIT_SECONDS[stations]:.0f} s | {max(gains):.1%} |",
                flush=True,
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main([int(size) for size in sys.argv[1:]] or list(LIMIT_SECONDS)))
