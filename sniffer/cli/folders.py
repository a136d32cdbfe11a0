"""Turns folders and patterns into the logs that they hold. No Windows shell does that."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from sniffer.capture.files import sha256_of
from sniffer.cli import terminal
from sniffer.errors import SnifferError

# What file managers and Excel leave behind.
_LITTER = re.compile(r"\..*|~\$.*|thumbs\.db|desktop\.ini|__macosx", re.IGNORECASE)
_WILDCARD = re.compile(r"[*?[]")

# This text stands near the start of every report.
REPORT_MARK = b'<meta name="generator" content="sniffer">'
_TRACE_ENTRY = re.compile(r"captures|frames|gaps|transfers|signals|sessions|findings|_writing-.*")


class FoundLog(NamedTuple):
    """A log that was named or found, or the error that looking for it gave."""

    path: Path
    error: SnifferError | None = None
    copies: frozenset[str] = frozenset()
    """For a trace, the hashes of those captures whose logs were found beside it."""


def is_report(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return REPORT_MARK in file.read(256)
    return False


def is_trace(folder: Path) -> bool:
    return any(any((folder / table).glob("*.parquet")) for table in ("captures", "frames"))


def _is_table(path: Path) -> bool:
    return path.suffix == ".parquet" and any(map(is_trace, path.parents[:4]))


def _within(path: Path, output: Path | None, seen: set[str]) -> Iterator[FoundLog]:
    """Yields the logs under a path. `seen` keeps a link to a parent folder from being followed for ever."""
    if (real := os.path.realpath(path)) in seen or (output and real == os.path.realpath(output)):
        return
    seen.add(real)
    try:
        if not path.is_dir():
            # Reading a pipe or a device would wait for ever.
            if (path.is_file() and not is_report(path)) or not path.exists():
                yield FoundLog(path)
            return
        entries = sorted(entry for entry in path.iterdir() if not _LITTER.fullmatch(entry.name))
    except OSError as error:
        yield FoundLog(path, SnifferError(f"{path}: cannot read it: {error.strerror}"))
        return
    if is_trace(path):
        if others := [entry.name for entry in entries if not _TRACE_ENTRY.fullmatch(entry.name)]:
            names = ", ".join(others[:3]) + ", ..." * (len(others) > 3)
            terminal.remark(f"{path}: is a trace, so what else it holds is read only if named: {names}")
        yield FoundLog(path)
        return
    for entry in entries:
        yield from _within(entry, output, seen)


def _with_copies(trace: FoundLog, files: Mapping[str, list[Path]]) -> FoundLog:
    """Notes which captures of a trace are also there as logs, so that they do not count twice."""
    from sniffer.trace.reader import open_trace

    copies, hashed = set(), cache(sha256_of)
    # Whoever reads them names what is wrong with them.
    with suppress(SnifferError, OSError):
        for capture in open_trace(trace.path):
            if capture.sha256() in map(hashed, files.get(PureWindowsPath(capture.source).name, ())):
                copies.add(capture.sha256())
    return trace._replace(copies=frozenset(copies))


def _counted_once(found: list[FoundLog]) -> list[FoundLog]:
    files = defaultdict(list)
    for each in (each for each in found if each.path.is_file()):
        files[each.path.name].append(each.path)
    return [_with_copies(each, files) if files and each.path.is_dir() else each for each in found]


def _named_by(path: Path, output: Path | None) -> list[FoundLog]:
    seen: set[str] = set()
    if os.path.isdir(path) and str(path) != "-":  # noqa: PTH112
        is_output = output and os.path.realpath(path) == os.path.realpath(output)
        found = list(_within(path, None if is_output else output, seen))
        cause = "this folder is not a sniffer trace, and holds no logs"
    elif _WILDCARD.search(str(path)) and not os.path.lexists(path):
        matches = map(Path, sorted(glob.glob(os.path.expanduser(path), recursive=True)))  # noqa: PTH111, PTH207
        kept = (match for match in matches if not _LITTER.fullmatch(match.name))
        found = [each for match in kept for each in _within(match, output, seen)]
        cause = "no file has this name or matches it"
    else:
        return [FoundLog(path)]
    # `**` also matches the tables inside a trace.
    outside = [each for each in found if not _is_table(each.path)]
    return _counted_once(outside) or [FoundLog(path, SnifferError(f"{path}: {cause}"))]


def find_logs(paths: Iterable[Path], output: Path | None = None) -> list[FoundLog]:
    """Finds the logs that these paths name. A trace is one log, and the output folder is left out."""
    return [found for path in paths for found in _named_by(path, output)]
