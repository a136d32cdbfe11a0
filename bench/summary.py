"""Measures `sniffer summary` on a trace of 10,000 charges, against DuckDB's count of the same table.

Run it as `python -m bench.summary`. One simulated log is exported, and its rows are copied under other names.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench.measuring import machine

CHARGES, RUNS = 10_000, 3
PEER = """import duckdb, sys
table = f"'{sys.argv[1]}/sessions/*.parquet'"
duckdb.sql(f"select start_time[:10], outcome, cause_text, count(*) from {table} group by all").fetchall()
"""


def seconds(*arguments: object) -> float:
    started_s = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - started_s


def write_trace(folder: Path, per_capture: int) -> Path:
    log, trace = folder / "log.blf", folder / "trace"
    seconds("-m", "sniffer", "simulate", "-o", log, "--fault=ccs-timeout", "--charges", per_capture)
    seconds("-m", "sniffer", "export", log, "-o", trace)
    for table in ("captures", "sessions", "frames"):
        (path,) = (trace / table).iterdir()
        for number in range(1, CHARGES // per_capture):
            path.with_stem(f"{number:016x}").hardlink_to(path)
    return trace


def main() -> None:
    print(f"{machine()}\n\n| Logs in the trace | sniffer summary | DuckDB | Ratio |\n" + "|---" * 4 + "|")
    for per_capture in (250, 20, 1):
        with tempfile.TemporaryDirectory() as scratch:
            trace = write_trace(Path(scratch), per_capture)
            runs = [
                (seconds("-m", "sniffer", "summary", trace), seconds("-c", PEER, trace)) for _ in range(RUNS)
            ]
            own_s, peer_s = map(statistics.median, zip(*runs, strict=True))
            print(
                f"| {CHARGES // per_capture:,} | {own_s:.1f} s | {peer_s:.1f} s | {own_s / peer_s:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
