"""Measures `sniffer live --json --max-disk` over a simulated week: its memory, its disk and its stop.

Run it as `python -m bench.week`. It needs a POSIX system and the extra `bench`. The frames come through a
pipe as candump's lines, as fast as they are taken.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import pyarrow.dataset as ds

from bench.live import memory_mb
from bench.logs import candump_lines
from bench.measuring import machine
from sniffer.simulation.scenarios import simulate

SLOT_S, CHARGE_S, DAY_S, FAILING_EVERY = 1000, 950, 86_400, 10
FIRST_SLOT = 1_780_000


def charge_lines(fault: str) -> bytes:
    """One charge within a slot. A stamp begins with the slot's number, so replacing that moves the charge."""
    return "".join(candump_lines(simulate(fault, CHARGE_S), FIRST_SLOT * SLOT_S)).encode()


def disk_mb(folder: Path) -> float:
    total = 0
    for path in folder.rglob("*"):
        with suppress(FileNotFoundError):
            total += path.stat().st_blocks * 512
    return total / 1e6


class Peaks:
    """Samples memory and disk in the background."""

    def __init__(self, process: subprocess.Popen, folder: Path) -> None:
        self.memory_mb = self.disk_mb = 0.0
        threading.Thread(target=self._run, args=(process, folder), daemon=True).start()

    def _run(self, process: subprocess.Popen, folder: Path) -> None:
        while process.poll() is None:
            with suppress(Exception):
                self.memory_mb = max(self.memory_mb, memory_mb(process))
                self.disk_mb = max(self.disk_mb, disk_mb(folder))
            time.sleep(0.2)


def verdicts(events: Path) -> set[int]:
    lines = events.read_text("utf-8").split("\n")[:-1]
    return {event["session"] for event in map(json.loads, lines) if event["event"] == "verdict"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--limit-mb", type=int, default=50)
    parser.add_argument("--keep", default="all")
    options = parser.parse_args()
    good, failing, frames, slot = charge_lines("none"), charge_lines("ccs-timeout"), 0, 0
    print(f"{machine()}\n\n| Day | Charges | Frames | Peak memory | Peak disk |\n" + "|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as scratch, (events := Path(scratch, "events")).open("wb") as output:
        trace, limit = Path(scratch, "trace"), f"--max-disk={options.limit_mb}M"
        command = [
            sys.executable,
            "-m",
            "sniffer",
            "live",
            "--follow=-",
            "--json",
            limit,
            "--keep",
            options.keep,
        ]
        process = subprocess.Popen([*command, "-o", trace], stdin=subprocess.PIPE, stdout=output)
        peaks, most_disk_mb = Peaks(process, trace), 0.0
        for day in range(1, options.days + 1):
            while slot < day * DAY_S // SLOT_S:
                slot += 1
                lines = good if slot % FAILING_EVERY else failing
                process.stdin.write(lines.replace(b"(%d" % FIRST_SLOT, b"(%d" % (FIRST_SLOT + slot)))
                frames += lines.count(b"\n")
            print(
                f"| {day} | {slot} | {frames:,} | {peaks.memory_mb:.0f} MB | {peaks.disk_mb:.1f} MB |",
                flush=True,
            )
            most_disk_mb, peaks.memory_mb, peaks.disk_mb = max(most_disk_mb, peaks.disk_mb), 0, 0
        process.stdin.flush()
        while len(verdicts(events)) < slot and process.poll() is None:
            time.sleep(0.5)
        started_s = time.perf_counter()
        process.terminate()
        code = process.wait()
        print(f"\nThe stop took {time.perf_counter() - started_s:.1f} s, and left {disk_mb(trace):.1f} MB.")
        if code or ds.dataset(trace / "sessions").count_rows() != slot or most_disk_mb > options.limit_mb:
            sys.exit("it failed, lost a verdict, or passed the limit")


if __name__ == "__main__":
    main()
