"""Measures `sniffer live`, with its screen open, against python-can merely logging the same bus.

Run it as `python -m bench.live`. It needs a POSIX system and the extra `bench`. The bus is a socketcand
server on the loopback address, and the screen is a pty of 140x40 whose output is thrown away.
"""

import argparse
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow.dataset as ds

from bench.measuring import machine
from bench.terminal import in_terminal
from sniffer.arrays import SECOND_US
from sniffer.capture.frames import EXTENDED, Frames
from sniffer.simulation.scenarios import simulate
from tools.loopback import Socketcand, frame_lines

SATURATED_PER_S = 2000
TABS = {"Overview": b"1", "Messages": b"2", "Plots": b"3"}
HOUR_S = 3600


class Load(NamedTuple):
    cpu_percent: float
    """Of one core, for all of its processes together."""
    memory_mb: float


def charge(seconds: float) -> Frames:
    (frames,) = simulate(seconds=seconds)
    return frames


def saturated(seconds: float) -> Frames:
    """A charge, and 16 other ids with random bytes up to the most that 250 kbit/s can carry."""
    own = charge(seconds)
    other = Frames.blank(round(SATURATED_PER_S * own.time_us[-1] / SECOND_US) - len(own))
    other.time_us[:] = np.linspace(0, own.time_us[-1], len(other))
    other.can_id[:], other.flags[:], other.length[:] = 0x18FF0001 + other.number % 16 * 0x100, EXTENDED, 8
    other.data[:] = np.random.default_rng(0).integers(0, 2**63, len(other))
    both = Frames.concat([own, other])
    return both.take(np.argsort(both.time_us, kind="stable"))


class Feeder:
    def __init__(self, clients: list[socket.socket], frames: Frames) -> None:
        self.sent = 0
        self._clients, self._frames = (
            clients,
            replace(frames, time_us=frames.time_us + time.time_ns() // 1000),
        )

    def skip_to(self, seconds: float) -> None:
        """As fast as the client takes them."""
        end = int(self._frames.time_us.searchsorted(self._frames.time_us[0] + seconds * SECOND_US))
        while self.sent < end:
            self._write(min(self.sent + 10_000, end))

    def play(self, seconds: float) -> None:
        start_s, start_us = time.perf_counter(), self._frames.time_us[self.sent]
        while (elapsed_s := time.perf_counter() - start_s) < seconds:
            self._write(int(self._frames.time_us.searchsorted(start_us + round(elapsed_s * SECOND_US))))
            time.sleep(0.001)

    def _write(self, end: int) -> None:
        if end > self.sent:
            lines = b"".join(frame_lines(self._frames.take(slice(self.sent, end))))
            for client in self._clients:
                client.sendall(lines)
            self.sent = end


def family(process: subprocess.Popen) -> list[psutil.Process]:
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def cpu_s(process: subprocess.Popen) -> float:
    return sum(sum(member.cpu_times()[:2]) for member in family(process))


def memory_mb(process: subprocess.Popen) -> float:
    return sum(member.memory_info().rss for member in family(process)) / 1e6


def load_while_playing(process: subprocess.Popen, feeder: Feeder, seconds: int) -> Load:
    before_s, started_s, peak_mb = cpu_s(process), time.perf_counter(), 0.0
    for _ in range(seconds):
        feeder.play(1)
        peak_mb = max(peak_mb, memory_mb(process))
    return Load(100 * (cpu_s(process) - before_s) / (time.perf_counter() - started_s), peak_mb)


def peer(frames: Frames, seconds: float, folder: Path) -> Load:
    with closing(Socketcand()) as server:
        bus = "-i", "socketcand", "-c", "can0", "--bus-kwargs", "host=127.0.0.1", f"port={server.port}"
        with in_terminal("can.logger", "-f", folder / "peer.blf", *bus) as (process, _):
            client = server.accept()
            time.sleep(1)
            return load_while_playing(process, Feeder([client], frames), seconds)


def stored(trace: Path) -> int:
    with suppress(OSError):
        return ds.dataset(trace / "frames").count_rows()
    return 0


def wait_until_stored(trace: Path, frames: int) -> None:
    deadline = time.monotonic() + 120
    while stored(trace) < frames:
        if time.monotonic() > deadline:
            sys.exit("frames were lost")
        time.sleep(0.3)


def compare(name: str, frames: Frames, skipped_s: float, seconds: float, channels: int = 1) -> None:
    with tempfile.TemporaryDirectory() as scratch, closing(Socketcand()) as server:
        trace, logger = Path(scratch, "trace"), peer(frames, seconds, Path(scratch))
        more, loads = [f"-ccan{number}" for number in range(1, channels)], {}
        with in_terminal("sniffer", "live", *server.arguments, *more, "-o", trace) as (process, keyboard):
            feeder = Feeder([server.accept() for _ in range(channels)], frames)
            feeder.skip_to(skipped_s)
            wait_until_stored(trace, feeder.sent * channels)
            feeder.play(8)
            for tab, key in TABS.items():
                os.write(keyboard, key)
                loads[tab] = load_while_playing(process, feeder, seconds)
        sent = feeder.sent * channels
        lost = sent - stored(trace)
    for tab, (cpu, memory) in loads.items():
        peer_cpu = logger.cpu_percent * channels
        figures = f"{cpu:.0f} %", f"{peer_cpu:.1f} %", f"{cpu / peer_cpu:.1f}", f"{memory:.0f} MB"
        print(f"| {' | '.join([name, tab, f'{lost} of {sent:,}', *figures])} |", flush=True)
    if lost:
        sys.exit("frames were lost")


def main() -> None:
    cases = ("saturated", "two", "long")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=30, help="for each tab")
    parser.add_argument("--cases", nargs="+", choices=cases, default=cases)
    options = parser.parse_args()
    # A shell starts a background job with SIGINT ignored, and the peer would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    print(f"{machine()}\n")
    print("| Bus | Tab | Frames lost | sniffer's CPU | can.logger's CPU | Ratio | Memory |")
    print("|---" * 7 + "|")
    played_s = len(TABS) * options.seconds + 60
    if "saturated" in options.cases:
        compare("Saturated", saturated(played_s), 0, options.seconds)
    if "two" in options.cases:
        compare("Two, saturated", saturated(played_s), 0, options.seconds, channels=2)
    if "long" in options.cases:
        compare("Fourth hour", charge(4 * HOUR_S), 4 * HOUR_S - played_s, options.seconds)


if __name__ == "__main__":
    main()
