"""Times `sniffer export` against python-can merely reading the same simulated day of charges.

Run it as `python bench/export.py`. Both run as whole processes, one after the other.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

DATA = Path(__file__).parent / "data"
FORMATS = {"blf": ".blf", "asc": ".asc", "candump": ".log"}
BARE_READ = "import can, sys; print(sum(1 for _ in can.LogReader(sys.argv[1])))"
STORED_FRAMES = "import pyarrow.dataset as ds, sys; print(ds.dataset(sys.argv[1]).count_rows())"


class Measurement(NamedTuple):
    seconds: float
    peak_mb: float | None
    output: str


def measure(*arguments: object) -> Measurement:
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        output, peak_mb = process.stdout.read(), None
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{output}")
    return Measurement(time.perf_counter() - start, peak_mb, output)


def simulated(name: str, charges: int, seconds: int) -> Path:
    """Kept between runs, because python-can's writers take minutes for a day."""
    path = DATA / f"{charges}x{seconds}s{FORMATS[name]}"
    if not path.exists():
        unfinished = path.with_stem("unfinished")
        options = "--force", "--duration", seconds, "--charges", charges, "-o", unfinished
        measure("-m", "sniffer", "simulate", *options)
        unfinished.replace(path)
    return path


def megabytes(*paths: Path) -> str:
    return f"{sum(path.stat().st_size for path in paths) / 1e6:.0f} MB"


def compare(name: str, path: Path, runs: int) -> list[str]:
    peers, exports = [], []
    for _ in range(runs):
        peers.append(measure("-c", BARE_READ, path))
        with tempfile.TemporaryDirectory(dir=DATA) as trace:
            exports.append(measure("-m", "sniffer", "export", path, "-o", trace))
            size = megabytes(*Path(trace).rglob("*.parquet"))
            stored = int(measure("-c", STORED_FRAMES, Path(trace) / "frames").output)
        if stored != int(peers[-1].output):
            sys.exit(f"{path}: the trace holds {stored} frames, and python-can read {peers[-1].output}")
    peer_s, export_s = (statistics.median(run.seconds for run in series) for series in (peers, exports))
    peak = f"{max(run.peak_mb for run in exports):.0f} MB" if exports[0].peak_mb else "unknown"
    return [
        name,
        f"{stored:,}",
        megabytes(path),
        f"{peer_s:.1f} s",
        f"{export_s:.1f} s",
        f"{peer_s / export_s:.1f}",
        peak,
        size,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formats", nargs="+", choices=FORMATS, default=list(FORMATS))
    parser.add_argument("--charges", type=int, default=36, help="the defaults make a day")
    parser.add_argument("--seconds", type=int, default=2400, help="of each charge")
    parser.add_argument("--runs", type=int, default=3, help="the median is reported")
    options = parser.parse_args()
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}\n")
    print("| Format | Frames | Log | python-can reads | sniffer exports | Ratio | Peak memory | Trace |")
    print("|---" * 8 + "|")
    for name in options.formats:
        row = compare(name, simulated(name, options.charges, options.seconds), options.runs)
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
