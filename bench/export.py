"""Times `sniffer export` against its peers: `python -m bench.export [day] [peers] [hard]`."""

import argparse
import statistics
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench import logs
from bench.measuring import BARE_READ, Measurement, machine, measure, megabytes, print_table, typical

_COUNT = """import pathlib, sys, pyarrow.parquet as pq
print(sum(pq.read_metadata(path).num_rows for path in pathlib.Path(sys.argv[1]).rglob("*.parquet")))"""


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=logs.DATA) as folder:
        yield Path(folder)


def cached(log: Path) -> Path:
    """Reads a log through, so that neither side is timed waiting for the disk."""
    with log.open("rb") as file:
        while file.read(1 << 20):
            pass
    return log


def export(log: Path, trace: Path) -> Measurement:
    return measure("-m", "sniffer", "export", log, "-o", trace)


def require_rows(table: Path, peer: Measurement) -> None:
    if (stored := int(measure("-c", _COUNT, table).output)) != int(peer.output):
        sys.exit(f"the trace has {stored} rows of {table.name}, and its peer {peer.output}")


def checked_export(log: Path, peer: Measurement) -> tuple[Measurement, str]:
    """The export of a log whose frames python-can has counted, and the size of its trace."""
    with scratch() as trace:
        ours = export(cached(log), trace)
        require_rows(trace / "frames", peer)
        return ours, megabytes(*trace.rglob("*.parquet"))


def side_by_side(log: Path) -> tuple[Measurement, Measurement]:
    peer = measure("-c", BARE_READ, cached(log))
    return peer, checked_export(log, peer)[0]


def day(options: argparse.Namespace) -> Iterator[list[str]]:
    """A machine's speed drifts, so each export is held against the read just before it."""
    by_peer = defaultdict(list)
    for kind in options.formats:
        by_peer[logs.peer_kind(kind)].append(kind)
    for peer_kind, kinds in by_peer.items():
        own_logs = {kind: logs.charges(kind, options.charges) for kind in kinds}
        peers, exports, sizes = [], defaultdict(list), {}
        for _ in range(options.runs):
            peers.append(measure("-c", BARE_READ, cached(logs.charges(peer_kind, options.charges))))
            for kind, log in own_logs.items():
                ours, sizes[kind] = checked_export(log, peers[-1])
                exports[kind].append(ours)
        for kind, log in own_logs.items():
            ratios = [peer.seconds / ours.seconds for peer, ours in zip(peers, exports[kind], strict=True)]
            peer, ours = typical(peers), typical(exports[kind])
            with scratch() as trace:
                tenth = export(logs.charges(kind, max(round(options.charges / 10), 1)), trace)
            yield [
                kind,
                f"{int(peer.output):,}",
                megabytes(log),
                f"{peer.seconds:.1f} s",
                f"{ours.seconds:.1f} s",
                f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})",
                f"{ours.peak_mb:.0f} MB",
                f"{ours.peak_mb / tenth.peak_mb:.2f}",
                sizes[kind],
            ]


def peers(options: argparse.Namespace) -> Iterator[list[str]]:
    log = logs.charges("BLF", options.charges)
    with scratch() as trace, scratch() as out:
        ours, script = export(log, trace), measure("-m", "bench.peers", "script", log, out)
        require_rows(trace / "signals", script)
        floor_s = float(measure("-m", "bench.peers", "floor", log, out, trace).output)
    for name, seconds, memory in (
        ("python-can + cantools + pandas", script.seconds, f"{script.peak_mb:.0f} MB"),
        ("`sniffer export`", ours.seconds, f"{ours.peak_mb:.0f} MB"),
        ("The floor: inflate and write", floor_s, ""),
    ):
        yield [name, f"{seconds:.1f} s", f"{seconds / ours.seconds:.2f}", memory]


def hard(_: argparse.Namespace) -> Iterator[list[str]]:
    for name, (_, frames) in logs.HARD.items():
        (_, part), (peer, whole) = (side_by_side(logs.hard(name, n)) for n in (frames // 10, frames))
        yield [
            name,
            f"{frames:,}",
            f"{peer.seconds:.1f} s",
            f"{whole.seconds:.1f} s",
            f"{whole.seconds / part.seconds:.1f}",
            f"{whole.peak_mb:.0f} MB",
        ]


PARTS = {
    "day": (
        day,
        "Format | Frames | Log | python-can reads | sniffer exports | Ratio | Peak memory | "
        "Against a tenth | Trace",
    ),
    "peers": (peers, "On the BLF | Time | Against sniffer | Peak memory"),
    "hard": (hard, "Log | Frames | python-can reads | sniffer exports | Time against a tenth | Peak memory"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--formats", nargs="+", choices=logs.SUFFIXES, default=list(logs.SUFFIXES))
    parser.add_argument("--charges", type=int, default=logs.DAY_CHARGES, help="the default makes a day")
    parser.add_argument("--runs", type=int, default=3, help="of `day`; the median is reported")
    options = parser.parse_args()
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    print(machine())
    for rows, head in map(PARTS.get, options.parts or PARTS):
        print_table(head, rows(options))


if __name__ == "__main__":
    main()
