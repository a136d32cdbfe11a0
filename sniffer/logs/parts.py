"""Puts the numbered parts of a capture in order, and recognises files that look like such parts."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from sniffer.analysis.analyzer import Analyzer
from sniffer.arrays import SECOND_US
from sniffer.capture.source import Clock
from sniffer.language import Words

# What numbers a part: "_2", " (2)", ".2" after the suffix, or a date and time. The first may have none.
_NUMBERING = re.compile(r"[\W_]*(?:part)?[\W_]*\d+[\W_]*|[\W_]+")
_NEAR_US, _FAR_US = 2 * SECOND_US, 60 * SECOND_US
_HINT = Words(
    "{} and {} look like parts of one charge; --join reads them as one capture.",
    "{} 和 {} 像是同一次充电的分段；加 --join 可作为一份记录读取。",
)


def _natural(text: str) -> list[str | int]:
    return [
        int(piece) if place % 2 else piece
        for place, piece in enumerate(re.split(r"(\d{1,99})", text.lower()))
    ]


def natural_key(path: Path) -> list[list[str | int]]:
    """Sorts part 2 before part 10, and "a.asc" before "a (2).asc"."""
    return [_natural(piece) for piece in (*path.parent.parts, path.stem, path.suffix)]


def _series(path: Path) -> tuple[Path, str]:
    return path.parent, _NUMBERING.sub("", path.name.lower().removesuffix(".gz"))


def is_shell_order(paths: list[Path]) -> bool:
    """Says whether these are one numbered series, sorted as text. A shell expands a pattern so."""
    names = [path.name.lower() for path in paths]
    orders = sorted(names), sorted(names, key=lambda name: re.sub(r"[\W_]", "", name))
    return len(set(map(_series, paths))) == 1 and names in orders


class Edges(NamedTuple):
    """Says how the charges of a log begin and end."""

    source: str
    lacks_start: bool
    lacks_end: bool
    first_us: int | None
    last_us: int | None
    """Both are None if the log has no date."""

    @classmethod
    def of(cls, analyzer: Analyzer, last_us: int) -> "Edges | None":
        if not (results := analyzer.results):
            return None
        is_dated = analyzer.notes.clock is not Clock.RELATIVE
        return cls(
            analyzer.capture.source,
            results[0].partial in ("start", "both"),
            results[-1].partial in ("end", "both"),
            analyzer.stream.first_time_us if is_dated else None,
            last_us if is_dated else None,
        )

    def leads_to(self, later: "Edges") -> bool:
        if self.last_us is None or later.first_us is None or self.first_us is None:
            return later.lacks_start and self.lacks_end
        limit_us = _FAR_US if self.lacks_end and later.lacks_start else _NEAR_US
        is_near = self.first_us <= later.first_us + _NEAR_US and later.first_us - self.last_us <= limit_us
        return is_near and (later.lacks_start or (self.lacks_end and self.first_us < later.first_us))


def join_hints(logs: Iterable[Edges]) -> Iterator[Words]:
    """Yields a hint for each numbered series in which a charge runs on from one file into the next."""
    series: dict[tuple[Path, str], list[Edges]] = {}
    for log in sorted(logs, key=lambda log: natural_key(Path(log.source))):
        series.setdefault(_series(Path(log.source)), []).append(log)
    for members in series.values():
        by_date = sorted(members, key=lambda log: log.first_us or 0)
        pairs = (pair for order in (members, by_date) for pair in pairwise(order))
        for earlier, later in pairs:
            if earlier.source != later.source and earlier.leads_to(later):
                yield _HINT.format(earlier.source, Path(later.source).name)
                break


def missing_numbers(paths: Iterable[Path]) -> Iterator[Words]:
    """Yields a remark wherever the numbers of a series skip a few."""
    for earlier, later in pairwise(paths):
        pieces = zip(_natural(earlier.name), _natural(later.name), strict=False)
        unlike = [(a, b) for a, b in pieces if a != b]
        match unlike:
            case [(int(a), int(b))] if a + 1 < b < 1000 and _series(earlier) == _series(later):
                text = Words("a part may be missing between {} and {}.", "{} 与 {} 之间可能缺少分段。")
                yield text.format(earlier, later.name)
