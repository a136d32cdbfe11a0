"""Turns folders, ZIP archives and patterns into the logs that they hold. No Windows shell does that."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from sniffer.capture import archive
from sniffer.capture.files import STDIN
from sniffer.capture.hashing import sha256_of
from sniffer.capture.source import Capture
from sniffer.errors import READING, SnifferError, error_at, system_cause
from sniffer.language import Words, say
from sniffer.logs import Settings, open_log
from sniffer.logs.parts import is_shell_order, missing_numbers, natural_key
from sniffer.logs.telling import is_no_log

# What file managers and Excel leave behind.
_LITTER = re.compile(r"\..*|~\$.*|thumbs\.db|desktop\.ini|__macosx", re.IGNORECASE)
_WILDCARD = re.compile(r"[*?[]")
_MOST_NAMED = 10

# This text stands near the start of every report.
REPORT_MARK = b'<meta name="generator" content="sniffer">'
_TRACE_ENTRY = re.compile(r"captures|frames|gaps|removed|transfers|signals|sessions|findings|_writing-.*")


class FoundLog(NamedTuple):
    """A log that was named or found, or the error that looking for it gave."""

    path: Path
    error: SnifferError | None = None
    copies: frozenset[str] = frozenset()
    """For a trace, the hashes of those captures whose logs were found beside it."""
    later_parts: tuple[Path, ...] = ()
    """The logs that are to be joined to this one."""
    only: frozenset[str] = frozenset()
    """For a trace, the names of the captures to open, if not all."""

    def open(self, settings: Settings) -> list[Capture]:
        if self.error:
            raise self.error
        captures = open_log(self.path, settings, self.later_parts)
        captures = [capture for capture in captures if not self.only or capture.sha256()[:16] in self.only]
        return [capture for capture in captures if not self.copies or capture.sha256() not in self.copies]


def is_report(path: Path) -> bool:
    with suppress(OSError, SnifferError), archive.opened(path) as file:
        return REPORT_MARK in file.read(256)
    return False


def is_trace(folder: Path) -> bool:
    return any(any((folder / table).glob("*.parquet")) for table in ("captures", "frames"))


def _is_table(path: Path) -> bool:
    return path.suffix == ".parquet" and any(map(is_trace, path.parents[:4]))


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
    for each in (each for each in found if os.path.isfile(each.path) or archive.around(each.path)):  # noqa: PTH113
        files[each.path.name].append(each.path)
    return [_with_copies(each, files) if files and each.path.is_dir() else each for each in found]


def _listed(names: list[str], most: int) -> str:
    return ", ".join(names[:most]) + ", ..." * (len(names) > most)


class LogFinder:
    """Finds the logs that paths name. A trace is one log, and the output folder is left out."""

    def __init__(self, output: Path | None = None) -> None:
        self.remarks: list[Words] = []
        """What was passed over, and what else the user should know."""
        self._output = output and os.path.realpath(output)
        self._seen: set[str] = set()
        self._passed_over: list[Path] = []

    def each(self, paths: Iterable[Path]) -> list[FoundLog]:
        return [found for path in paths for found in self._named_by(path)]

    def parts(self, paths: Iterable[Path]) -> list[FoundLog]:
        """Returns one log that has all others as its later parts, or else the errors."""
        paths = list(paths)
        found = [
            log
            for path in (sorted(paths, key=natural_key) if is_shell_order(paths) else paths)
            for log in sorted(self._named_by(path), key=lambda log: natural_key(log.path))
        ]
        if errors := [log for log in found if log.error]:
            return errors
        first, *later = parts = [log.path for log in found]
        self.remarks += missing_numbers(parts)
        return [FoundLog(first, later_parts=tuple(later))]

    def _named_by(self, path: Path) -> list[FoundLog]:
        self._seen, self._passed_over = set(), []
        if str(path) == STDIN:
            return [FoundLog(path)]
        if os.path.isdir(path):  # noqa: PTH112
            found = list(self._within(path, is_named=True))
            cause = say(
                "this folder is not a sniffer trace, and holds no logs",
                "此文件夹不是 sniffer 的 trace，其中也没有日志",
            )
        elif (members := self._in_archive(path)) is not None:
            found, cause = members, say("this ZIP archive holds no logs", "此 ZIP 压缩包中没有日志")
        elif _WILDCARD.search(str(path)) and not os.path.lexists(path) and not archive.around(path):
            matches = map(Path, sorted(glob.glob(os.path.expanduser(path), recursive=True)))  # noqa: PTH111, PTH207
            kept = (match for match in matches if not _LITTER.fullmatch(match.name))
            found = [each for match in kept if not _is_table(match) for each in self._within(match)]
            cause = (
                say("no log matches it", "没有与之匹配的日志")
                if self._passed_over
                else say("no file has this name or matches it", "没有此文件，也没有与之匹配的文件")
            )
        else:
            return [FoundLog(path)]
        if others := self._passed_over:
            names = [str(each.relative_to(path) if path in each.parents else each) for each in others]
            text = Words("{}: passed over as no log ({}): {}", "{}：已跳过不是日志的文件（{} 个）：{}")
            self.remarks.append(text.format(path, len(names), _listed(names, _MOST_NAMED)))
        # `**` also matches the tables inside a trace.
        outside = [each for each in found if not _is_table(each.path)]
        return _counted_once(outside) or [FoundLog(path, SnifferError(f"{path}: {cause}"))]

    def _within(self, path: Path, is_named: bool = False) -> Iterator[FoundLog]:
        """Yields the logs under a path. A link to a parent folder is not followed for ever."""
        if (real := os.path.realpath(path)) in self._seen or (real == self._output and not is_named):
            return
        self._seen.add(real)
        try:
            if not path.is_dir():
                if (members := self._in_archive(path)) is not None:
                    yield from members
                # Reading a pipe or a device would wait for ever.
                elif not path.exists() or (path.is_file() and self._is_log(path)):
                    yield FoundLog(path)
                return
            entries = sorted(entry for entry in path.iterdir() if not _LITTER.fullmatch(entry.name))
        except OSError as error:
            yield FoundLog(path, SnifferError(f"{path}: {READING}: {system_cause(error)}"))
            return
        if is_trace(path):
            if others := [entry.name for entry in entries if not _TRACE_ENTRY.fullmatch(entry.name)]:
                text = Words(
                    "{}: is a trace, so what else it holds is read only if named: {}",
                    "{}：这是 trace，其中的其他文件须单独指定才会读取：{}",
                )
                self.remarks.append(text.format(path, _listed(others, 3)))
            yield FoundLog(path)
            return
        for entry in entries:
            yield from self._within(entry)

    def _is_log(self, path: Path) -> bool:
        if path.suffix.lower() in (".html", ".htm") and is_report(path):
            return False
        if is_no_log(path):
            self._passed_over.append(path)
            return False
        return True

    def _in_archive(self, path: Path) -> list[FoundLog] | None:
        """Returns the logs of an archive, or of a folder in one; None if the path is neither."""
        file = archive.around(path) or path
        try:
            names = archive.members(file)
        except SnifferError as error:
            return [FoundLog(path, error)]
        inside = sorted(member for name in names or () if path in (member := file / name).parents)
        if names is None or (file != path and not inside):
            return None
        kept = [each for each in inside if not any(map(_LITTER.fullmatch, each.relative_to(path).parts))]
        found = [FoundLog(each) for each in kept if each.suffix != ".parquet" and self._is_log(each)]
        if any(each.suffix == ".parquet" for each in kept):
            found.append(
                FoundLog(
                    path,
                    error_at(
                        path,
                        "a trace in an archive is not read; unpack it",
                        "不读取压缩包中的 trace；请先解压",
                    ),
                )
            )
        return found
