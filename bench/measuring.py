"""Times whole Python processes, and prints tables."""

import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

BARE_READ = "import can, sys; print(sum(1 for _ in can.LogReader(sys.argv[1])))"


class Measurement(NamedTuple):
    seconds: float
    peak_mb: float
    """NaN on Windows."""
    output: str


def measure(*arguments: object) -> Measurement:
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    # Without its bytecode, a checkout is compiled anew in every run, unlike an installed package.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    with subprocess.Popen(command, env=environment, **streams) as process:
        output, peak_mb = process.stdout.read(), float("nan")
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{output}")
    return Measurement(time.perf_counter() - start, peak_mb, output)


def typical(runs: Sequence[Measurement]) -> Measurement:
    """The median time, and the highest peak."""
    seconds, peaks, outputs = zip(*runs, strict=True)
    return Measurement(statistics.median(seconds), max(peaks), outputs[-1])


def megabytes(*paths: Path) -> str:
    return f"{sum(path.stat().st_size for path in paths) / 1e6:.0f} MB"


def machine() -> str:
    system = f"{platform.system()} {platform.machine()}"
    return f"{system}, {os.cpu_count()} cores, Python {platform.python_version()}"


def print_table(head: str, rows: Iterable[Sequence[str]]) -> None:
    print(f"\n| {head} |\n" + "|---" * (head.count("|") + 1) + "|", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
