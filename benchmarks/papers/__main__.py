"""Write docs/papers.md and its figures: `PYTHONPATH=tests python -m benchmarks.papers`."""

import argparse
import sys
from pathlib import Path

from ._convergence import convergence
from ._corrections import corrections
from ._fronts import fronts
from ._layouts import line_against_symmetric
from ._page import write_page
from ._reentrant import reentrant_line
from ._single_queue import single_queue

EXPERIMENTS = single_queue, convergence, fronts, line_against_symmetric, reentrant_line, corrections


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("docs"), help="the folder to write to")
    folder = parser.parse_args().out
    sections = []
    for experiment in EXPERIMENTS:
        print(f"Running {experiment.__name__}", file=sys.stderr, flush=True)
        sections.append(experiment())
    print(f"Wrote {write_page(sections, folder)}", file=sys.stderr)


if __name__ == "__main__":
    main()
