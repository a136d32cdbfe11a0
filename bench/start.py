"""How long a user waits: `python -m bench.start`. It needs a POSIX system."""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

from bench import logs
from bench.measuring import BARE_READ, machine, measure, print_table, typical
from bench.terminal import in_terminal

SAMPLE = Path(__file__).parents[1] / "samples/good.asc"
_RUNS, _PATIENCE_S = 7, 300
# What is on the screen while it reads, and in the list of charges that follows.
_PROGRESS, _DONE = b"READING", b"Enter opens"


def row(name: str, seconds: float, peer_name: str, peer_s: float) -> list[str]:
    return [name, f"{seconds:.2f} s", peer_name, f"{peer_s:.2f} s", f"{seconds / peer_s:.2f}"]


def commands() -> Iterator[list[str]]:
    for name, ours, peer_name, theirs in (
        ("`--help`", ["--help"], "`cantools --help`", ["-m", "cantools", "--help"]),
        ("`check` on a sample", ["check", SAMPLE], "python-can reads it", ["-c", BARE_READ, SAMPLE]),
    ):
        pairs = [(measure("-m", "sniffer", *ours), measure(*theirs)) for _ in range(_RUNS)]
        own, peer = (typical(runs).seconds for runs in zip(*pairs, strict=True))
        yield row(name, own, peer_name, peer)


def hours() -> Iterator[list[str]]:
    for kind in (kind for kind in logs.SUFFIXES if kind != logs.NOISY):
        log, peer_log = (logs.charges(name, 1, 3600) for name in (kind, logs.peer_kind(kind)))
        pairs = [
            (measure("-m", "sniffer", "check", log), measure("-c", BARE_READ, peer_log)) for _ in range(_RUNS)
        ]
        own, peer = (typical(runs).seconds for runs in zip(*pairs, strict=True))
        yield row(f"`check` on an hour, {kind}", own, "python-can reads it", peer)


def view() -> Iterator[list[str]]:
    log, seen_s = logs.charges("BLF", logs.DAY_CHARGES), {}
    peer_s, start = measure("-c", BARE_READ, log).seconds, time.perf_counter()

    def watch(output: bytes) -> None:
        for text in (text for text in (_PROGRESS, _DONE) if text in output):
            seen_s.setdefault(text, time.perf_counter() - start)

    with in_terminal("sniffer", "view", "--lang", "en", log, watch=watch):
        while _DONE not in seen_s:
            if time.perf_counter() - start > _PATIENCE_S:
                sys.exit("view showed no list of charges")
            time.sleep(0.1)
    yield row("`view` of the day shows progress", seen_s[_PROGRESS], "python-can reads it", peer_s)
    yield row("`view` has read the day", seen_s[_DONE], "python-can reads it", peer_s)


if __name__ == "__main__":
    print(machine())
    print_table("Until | Time | Peer | Its time | Ratio", [*commands(), *hours(), *view()])
