"""Turns folders and patterns into the logs that they hold. No Windows shell does that."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from sniffer.errors import SnifferError

# What file managers and Excel leave behind.
_LITTER = re.compile(r"\..*|~\$.*|thumbs\.db|desktop\.ini|__macosx", re.IGNORECASE)
_WILDCARD = re.compile(r"[*?[]")

Found = tuple[Path, SnifferError | None]


def is_trace(folder: Path) -> bool:
    return any(any((folder / table).glob("*.parquet")) for table in ("captures", "frames"))


def _is_table(path: Path) -> bool:
    return path.suffix == ".parquet" and any(map(is_trace, path.parents[:4]))


def _within(path: Path, output: Path | None, seen: set[str]) -> Iterator[Found]:
    """`seen` also keeps a link to a parent folder from being followed for ever."""
    if (real := os.path.realpath(path)) in seen or (output and real == os.path.realpath(output)):
        return
    seen.add(real)
    try:
        if not path.is_dir() or is_trace(path):
            # Reading a pipe or a device would wait for ever.
            if path.is_file() or path.is_dir() or not path.exists():
                yield path, None
            return
        entries = sorted(entry for entry in path.iterdir() if not _LITTER.fullmatch(entry.name))
    except OSError as error:
        yield path, SnifferError(f"{path}: cannot read it: {error.strerror}")
        return
    for entry in entries:
        yield from _within(entry, output, seen)


def _named_by(path: Path, output: Path | None) -> list[Found]:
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
        return [(path, None)]
    # `**` also matches the tables inside a trace.
    outside = [each for each in found if not _is_table(each[0])]
    return outside or [(path, SnifferError(f"{path}: {cause}"))]


def find_logs(paths: Iterable[Path], output: Path | None = None) -> list[Found]:
    """A trace is one log. The folder that is being written is left out."""
    return [found for path in paths for found in _named_by(path, output)]
