"""The table that the benchmarks of speed print, and their command line."""

import argparse
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple


class Row(NamedTuple):
    case: str
    measured: str
    target: str = ""
    met: bool = True


def print_parts(parts: Mapping[str, Callable[[], Iterator[Row]]], description: str | None) -> int:
    """Run the parts that the command line names, or all. The exit status is 1 after a miss."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    names = parser.parse_args().parts or list(parts)
    if unknown := [name for name in names if name not in parts]:
        parser.error(f"there is no part {unknown[0]!r}. Choose from {', '.join(parts)}.")
    print("| case | measured | target |\n| --- | --- | --- |")
    missed = False
    for name in names:
        for row in parts[name]():
            verdict = "" if row.met else " MISSED"
            print(f"| {row.case} | {row.measured} | {row.target}{verdict} |", flush=True)
            missed |= not row.met
    return int(missed)
