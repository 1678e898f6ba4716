"""What is measured by the wall clock, and so needs an idle machine with two cores.

Run `PYTHONPATH=tests python benchmarks/speed_clock.py [PART ...]`, on Linux or macOS.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, TemporaryFile
from typing import NamedTuple

from networks import benchmark_line, sixteen
from speed import ROUNDS, compile_engine, simulate_designs
from speed_table import Row, print_parts

from queuecheck.simulation import simulate

EXAMPLES = Path(__file__).parent.parent / "examples"
LINE, SIXTEEN = EXAMPLES / "line3.yaml", EXAMPLES / "sixteen.yaml"
BAD_INPUT = 2
BYTES_A_UNIT_OF_RSS = 1 if sys.platform == "darwin" else 1024


class Finished(NamedTuple):
    seconds: float
    peak_bytes: int
    output: str


def queuecheck(*arguments: object, status: int = 0, cache: str | None = None) -> Finished:
    """Run a command in a new process, which must end with `status`."""
    command = [sys.executable, "-m", "queuecheck.cli", *map(str, arguments)]
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    with TemporaryFile() as output, TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors, env=environment)
        _, ending, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(ending)
        output.seek(0)
        errors.seek(0)
        if process.returncode != status:
            raise RuntimeError(f"{command} gave {process.returncode}: {errors.read().decode()}")
        return Finished(seconds, usage.ru_maxrss * BYTES_A_UNIT_OF_RSS, output.read().decode())


def within(case: str, seconds: float, limit: float) -> Row:
    return Row(case, f"{seconds:.2f} s", f"under {limit:g} s", seconds < limit)


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def two_workers() -> Iterator[Row]:
    compile_engine()
    in_simpy = {"engine": "simpy", "replications": 16, "horizon": 8000, "warmup": 200}
    cases = {
        "100 designs of sixteen stations": partial(simulate_designs, sixteen()),
        "one design of sixteen stations": partial(simulate, sixteen(), precision=0.0002),
        "the SimPy engine": partial(simulate, benchmark_line(), **in_simpy),
    }
    for name, work in cases.items():
        rounds = [[seconds_of(partial(work, workers=n)) for n in (1, 2)] for _ in range(ROUNDS)]
        one, two = map(min, zip(*rounds, strict=True))
        measured = f"{one:.1f} s to {two:.1f} s: {one / two:.2f}×"
        yield Row(f"two workers against one, {name}", measured, "at least 1.7×", one >= 1.7 * two)


def start_up() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        bad = Path(folder) / "bad.yaml"
        bad.write_text("stations: [{name: a, arrivals: {rate: 1}, servise: {rate: 2}}]")
        cases = [
            ("`--help`", partial(queuecheck, "--help"), 0.7),
            ("refusing a bad file", partial(queuecheck, "analyze", bad, status=BAD_INPUT), 0.7),
            ("`analyze`, line of three", partial(queuecheck, "analyze", LINE), 2),
            ("`analyze`, sixteen stations", partial(queuecheck, "analyze", SIXTEEN), 2),
        ]
        for case, command, limit in cases:
            command()  # compiles
            yield within(case, median(command().seconds for _ in range(5)), limit)


def first_compilation() -> Iterator[Row]:
    """The time of a command with an empty cache, less that of the same command run again."""
    for command, model in ("simulate", LINE), ("simulate", SIXTEEN), ("analyze", SIXTEEN):
        with TemporaryDirectory() as cache:
            first, again = (queuecheck(command, model, cache=cache).seconds for _ in range(2))
        yield within(f"first compilation for `{command} {model.name}`", first - again, 30)
    with TemporaryDirectory() as cache, TemporaryDirectory() as runs:
        first, again = (
            queuecheck("study", LINE, "--out", Path(runs) / name, cache=cache).seconds
            for name in ("first", "again")
        )
    yield within(f"first compilation for `study {LINE.name}`", first - again, 30)
    yield within(f"`study {LINE.name}` once compiled", again, 60)


def study() -> Iterator[Row]:
    with TemporaryDirectory() as runs:
        queuecheck("study", LINE, "--out", Path(runs) / "compiling")
        compile_engine()
        run = queuecheck("study", SIXTEEN, "--out", Path(runs) / "sixteen", "--json")
    simulated = sum("simulated" in design for design in json.loads(run.output)["designs"])
    yield within("a default study of sixteen stations", run.seconds, 120)
    yield Row("its simulated designs", f"{simulated}", "at least 100", simulated >= 100)
    yield Row(
        "its peak memory", f"{run.peak_bytes / 1e6:.0f} MB", "under 1 GB", run.peak_bytes < 1e9
    )


PARTS = {"workers": two_workers, "start": start_up, "compile": first_compilation, "study": study}

if __name__ == "__main__":
    sys.exit(print_parts(PARTS, __doc__))
