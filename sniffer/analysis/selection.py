"""The options --charge, --from and --to: which part of a capture to show. All of it is still judged."""

import hashlib
import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.sessions.stream import SessionStream
from sniffer.analysis.sessions.wall_clock import WallClock
from sniffer.analysis.verdict.result import SessionResult
from sniffer.arrays import SECOND_US, Ints, Mask
from sniffer.errors import SnifferError
from sniffer.language import say

When = float | time | datetime
"""Seconds of the log, a time of day, or a date with a time."""
_CLOCK = re.compile(r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[ T])?(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{1,6}))?)?")
_DAY_S = 86_400
# A start that lies this little before the log's is not meant for the next day.
_EARLY_S = 3600


def parse_when(text: str) -> When:
    """Raises `ValueError` for what is no time."""
    if not (found := _CLOCK.fullmatch(text := text.strip().replace("：", ":"))):
        if not np.isfinite(seconds := float(text.removesuffix("s"))):
            raise ValueError(text)
        return seconds
    *day, hour, minute, second, fraction = found.groups()
    of_day = time(int(hour), int(minute), int(second or 0), int((fraction or "").ljust(6, "0")))
    return datetime.combine(date(*map(int, day)), of_day) if day[0] else of_day


def seconds_of(when: When, clock: WallClock | None, earliest_s: float = 0) -> float | None:
    """Converts a time to seconds of the log; None if the log lacks the clock for that.

    A time of day is the first such from `earliest_s` on.
    """
    if isinstance(when, float):
        return when
    if not clock or not (start := clock.at(earliest_s)):
        return None
    if isinstance(when, datetime):
        return clock.seconds(when) if clock.is_dated else None
    same_day = datetime.combine(start.date(), when)
    return clock.seconds(same_day + timedelta(days=clock.seconds(same_day) < earliest_s))


@dataclass(frozen=True)
class Selection:
    """One charge, a span of time, or both. Without any, it is false and selects all."""

    charge: int | None = None
    start: When | None = None
    end: When | None = None

    def __bool__(self) -> bool:
        return self != Selection()

    def __str__(self) -> str:
        given = {"--charge": self.charge, "--from": self.start, "--to": self.end}
        return " ".join(
            f"{flag} {value:g}" if isinstance(value, float) else f"{flag} {value}"
            for flag, value in given.items()
            if value is not None
        )

    def identity(self, sha256: str) -> str:
        """Returns the hash that stands for this part of a log, so that it is not taken for the whole."""
        return hashlib.sha256(f"{sha256} {self}".encode()).hexdigest() if self else sha256

    def span_us(self, analyzer: Analyzer) -> tuple[float, float]:
        """Returns the first and the last stamp that are selected. The capture must have begun."""
        stream = analyzer.stream
        end_s = np.inf if self.end is None else self._seconds(analyzer, self.end, 0)
        earliest_s = end_s - _DAY_S if isinstance(self.end, time | datetime) else -_EARLY_S
        start_s = -np.inf if self.start is None else self._seconds(analyzer, self.start, earliest_s)
        return _stamp_us(stream, start_s), _stamp_us(stream, end_s)

    def rows(self, analyzer: Analyzer, sessions: Ints, time_us: Ints) -> Mask:
        """Marks the selected ones of some frames or messages."""
        first_us, last_us = self.span_us(analyzer)
        is_selected: Mask = (time_us >= first_us) & (time_us <= last_us)
        return is_selected & (sessions == self.charge) if self.charge else is_selected

    def has(self, analyzer: Analyzer, result: SessionResult) -> bool:
        """Says whether any of a charge is selected."""
        first_us, last_us = self.span_us(analyzer)
        low_us, high_us = sorted((result.start_us, result.end_us))
        return self.charge in (None, result.session) and low_us <= last_us and high_us >= first_us

    def nothing_selected(self, analyzer: Analyzer) -> SnifferError:
        count, source = analyzer.stream.session_count, analyzer.capture.source
        if self.charge and self.charge > count:
            text = say(
                f"has no charge {self.charge}; it has {count}",
                f"没有第 {self.charge} 次充电；共有 {count} 次",
            )
        else:
            text = say(
                f"{self} selects nothing; `sniffer check --brief` gives the times of its charges",
                f"{self} 没有选中任何内容；`sniffer check --brief` 可列出各次充电的时间",
            )
        return SnifferError(f"{source}: {text}")

    def _seconds(self, analyzer: Analyzer, when: When, earliest_s: float) -> float:
        stream, source = analyzer.stream, analyzer.capture.source
        if not stream.has_time:
            raise SnifferError(
                source
                + say(
                    ": has no time, so --from and --to cannot be used", "：没有时间，不能使用 --from 和 --to"
                )
            )
        if (seconds := seconds_of(when, stream.wall_clock(), earliest_s)) is None:
            lacks = say("date", "日期") if isinstance(when, datetime) else say("time of day", "时刻")
            raise SnifferError(
                source
                + say(
                    f": has no {lacks}; give --from and --to in seconds",
                    f"：没有{lacks}；--from 和 --to 请用秒数",
                )
            )
        return seconds


EVERYTHING = Selection()


def _stamp_us(stream: SessionStream, seconds: float) -> float:
    return float(stream.first_time_us + np.round(seconds * SECOND_US))
