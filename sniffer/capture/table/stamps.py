"""Reads the many ways to write a time in a cell. Each gives a number, or NaN for an unreadable cell."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise
from math import isfinite, nan
from typing import NamedTuple

from sniffer.capture.table.cells import cleaned
from sniffer.language import say

MINUTE_S, HOUR_S, DAY_S = 60, 3600, 86_400
_LAST_MINUTE, _LEAP_SECOND, _HALF_DAY_HOURS, _MONTHS = 59, 60, 12, 12
_LAST_HOUR = 23
_HIGHEST = {"hour": _LAST_HOUR, "minute": _LAST_MINUTE, "second": _LAST_MINUTE}
_YEAR_DIGITS, _MS_DIGITS, _CACHED_DATES = 4, 3, 1024
# Stamps are hex if more than this share of them have a letter.
_LETTERED_SHARE = 0.1
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_DATE = re.compile(r"(?<!\d)(\d{1,4})([-/.年])(\d{1,2})[-/.月](\d{1,4})(?!\d)")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<whole>\d{1,20})(?:[.,](?P<fraction>\d{1,18}))?(?P<power>[eE][-+]\d\d?)?\s?(?:[mu]?s)?"
)
_GROUPED = re.compile(r"\d{1,3}([,. \xa0\u202f'])\d{3}(?:(?:\1\d{3})+(?:[.,]\d+)?|(?!\1)[.,]\d+)")
_HEX = re.compile(r"(?:0x)?(?P<whole>[0-9a-f]{1,16})h?", re.IGNORECASE)

# The spellings of a clock. They share the names of their groups.
_USUAL_CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d{1,2}):(?P<minute>\d{1,2}):(?P<second>\d{1,2})"
    r"(?:(?P<point>[.,:]| (?=\d{3}$))(?P<fraction>\d{1,9})(?:[.: ](?P<more>\d{1,3}))?)?(?![\d:])"
    r"\s?(?:(?P<half>[ap])m|(?P<utc>z)|(?P<zone_hours>[+-]\d\d):?(?P<zone_minutes>\d\d))?",
    re.IGNORECASE,
)
_HHMMSS = r"(?P<hour>[01]\d|2[0-3])(?P<minute>[0-5]\d)(?P<second>[0-5]\d)"
_CHINESE_CLOCK = re.compile(
    r"(?P<hour>\d\d?)时(?P<minute>\d\d?)分(?P<second>\d\d?)秒(?:(?P<fraction>\d{1,3})毫秒)?$"
)
_PACKED_DATE = re.compile(
    rf"^(?P<date>20\d\d(?:0[1-9]|1[0-2])[0-3]\d)[ T_]?{_HHMMSS}[.,]?(?P<fraction>\d{{1,6}})?$"
)
_PACKED_DAY = re.compile(rf"^(?:[01]\d)?(?P<day>[0-3]\d)T{_HHMMSS}[.,]?(?P<fraction>\d{{1,6}})?$")
_BARE_CLOCK = re.compile(rf"^{_HHMMSS}(?:(?:[.,]|(?=\d{{3}}$))(?P<fraction>\d{{1,6}}))?$")
_OF_HOUR = re.compile(r"^(?P<minute>\d{1,2}):(?P<second>\d\d)[.,](?P<fraction>\d{1,9})$")


class StampForm(Enum):
    """Says what a stamp looks like: date and time, hh:mm:ss, mm:ss, or a decimal or hex number."""

    DATED = auto()
    OF_DAY = auto()
    OF_HOUR = auto()
    NUMBER = auto()
    HEX = auto()


class DigitRun(NamedTuple):
    """Some digits of a stamp. The number that they spell, times `weight`, adds to its value."""

    start: int
    end: int
    weight: float
    """A whole number, or for a fraction a power of ten below 1."""
    most: int
    base: int = 10


@lru_cache(_CACHED_DATES)
def _day_s(text: str, order: str) -> float:
    if not (found := _DATE.search(text)):
        return nan
    parts = dict(zip(order, (found[1], found[3], found[4]), strict=True))
    try:
        # A ring buffer cuts its first line anywhere, also within the year.
        year = int(parts["y"]) if len(parts["y"]) == _YEAR_DIGITS else 0
        day = date(year, int(parts["m"]), int(parts["d"]))
    except ValueError:
        return nan
    return (day.toordinal() - _EPOCH_DAY) * DAY_S


@dataclass(frozen=True)
class StampCoding:
    """Says how one column writes its stamps, and reads them."""

    form: StampForm
    pattern: re.Pattern[str]
    date_order: str = "ymd"
    decimals: int | None = None
    """If the fraction has lost its leading zeros, the number of digits that it should have."""
    is_utc: bool = False
    doubt: str = ""
    thousands: str = ""
    """The thousands separator, if there is one."""

    @property
    def is_clock(self) -> bool:
        """Says whether the stamps are clock times, whose unit is known, rather than plain numbers."""
        return self.form not in (StampForm.NUMBER, StampForm.HEX)

    def match(self, cell: str) -> re.Match[str] | None:
        text = cleaned(cell).replace(self.thousands, "")
        return self.pattern.search(text) if self.is_clock else self.pattern.fullmatch(text)

    def read(self, cell: str) -> float:
        """Returns a clock time in seconds, a plain number as it stands, or NaN for an unreadable cell."""
        if not (found := self.match(cell)):
            return nan
        parts = found.groupdict()
        if self.form is StampForm.HEX:
            return float(int(parts["whole"], 16))
        digits = (parts["fraction"] or "") + (parts.get("more") or "")
        fraction: float = int(digits or 0) / 10 ** (self.decimals or len(digits))
        if self.is_clock:
            return self._whole_seconds(found) + fraction
        size = int(parts["whole"]) + fraction
        return (-size if parts["sign"] == "-" else size) * float(f"1{parts['power'] or ''}")

    def _whole_seconds(self, found: re.Match[str]) -> float:
        parts, before = found.groupdict(), found.string[: found.start()]
        hours, minutes, seconds = int(parts.get("hour") or 0), int(parts["minute"]), int(parts["second"])
        if parts.get("half") or "午" in before:
            is_afternoon = parts.get("half") in ("p", "P") or "下午" in before
            hours = hours % _HALF_DAY_HOURS + _HALF_DAY_HOURS * is_afternoon
        if self.form is not StampForm.OF_HOUR and (minutes > _LAST_MINUTE or seconds > _LEAP_SECOND):
            return nan
        seconds += int(parts.get("day") or 0) * DAY_S + hours * HOUR_S + minutes * MINUTE_S
        if self.form is not StampForm.DATED:
            return seconds
        if zone := parts.get("zone_hours"):
            seconds -= int(zone) * HOUR_S + int(zone[0] + parts["zone_minutes"]) * MINUTE_S
        packed = parts.get("date")
        text = f"{packed[:4]}-{packed[4:6]}-{packed[6:]}" if packed else before + found.string[found.end() :]
        return seconds + _day_s(text, self.date_order)

    def digit_runs(self, cell: str, line: str) -> Iterator[DigitRun]:
        """Yields the digits of a cell that change from row to row. Those of the date do not."""
        found = self.match(cell)
        if not found or self.thousands or found.groupdict().get("power") or found.groupdict().get("sign"):
            return
        parts, offset = found.groupdict(), cell.index(found.string)
        shown = len(parts.get("fraction") or "")
        decimals = self.decimals or shown + len(parts.get("more") or "")
        weights = {"whole": 1, "minute": MINUTE_S, "second": 1, "more": 10.0**-decimals}
        weights["fraction"] = 10.0 ** (len(parts.get("more") or "") - decimals)
        # On a clock of 12 hours, 12 counts as 0. The half of the day may stand in the date's cell.
        if not parts.get("half") and "午" not in line and int(parts.get("hour") or 0) <= _LAST_HOUR:
            weights["hour"] = HOUR_S
        base = 16 if self.form is StampForm.HEX else 10
        for name, weight in weights.items():
            if parts.get(name):
                most = _HIGHEST.get(name, base ** len(parts[name]) - 1)
                yield DigitRun(offset + found.start(name), offset + found.end(name), weight, most, base)


PLAIN_NUMBER = StampCoding(StampForm.NUMBER, _NUMBER)


def _date_order(cells: Sequence[str]) -> str | None:
    """Returns "ymd", "dmy" or "mdy", or None if there is no date or 01/02/2024 could be either."""
    dates = list(filter(None, map(_DATE.search, cells)))
    if 2 * sum(len(found[1]) == _YEAR_DIGITS for found in dates) > len(cells):
        return "ymd"
    if 2 * sum(len(found[4]) == _YEAR_DIGITS for found in dates) <= len(cells):
        return None
    if any(int(found[1]) > _MONTHS or found[2] == "." for found in dates):
        return "dmy"
    return "mdy" if any(int(found[3]) > _MONTHS for found in dates) else None


def has_only_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cleaned(cell).removesuffix(" 00:00:00.000").removesuffix("日")))


def _is_usual(coding: StampCoding, cells: Sequence[str]) -> bool:
    return 2 * sum(isfinite(coding.read(cell)) for cell in cells) > len(cells)


def _passes_a_minute(clocks: Sequence[re.Match[str]]) -> bool:
    """Bare digits may as well count seconds, unless they are seen to skip from 59 to the next hundred."""
    return any(
        one["minute"] != other["minute"] and one["second"] >= "55" and other["second"] <= "04"
        for one, other in pairwise(clocks)
    )


def _clock_of(cells: Sequence[str]) -> StampCoding | None:
    for pattern in (_USUAL_CLOCK, _CHINESE_CLOCK, _PACKED_DATE, _PACKED_DAY, _BARE_CLOCK):
        coding = StampCoding(
            StampForm.OF_DAY, pattern, decimals=_MS_DIGITS if pattern is _CHINESE_CLOCK else None
        )
        if not _is_usual(coding, cells):
            continue
        clocks = list(filter(None, map(coding.match, cells)))
        if pattern is _BARE_CLOCK and (len(clocks) < len(cells) or not _passes_a_minute(clocks)):
            return None
        if order := "ymd" if pattern is _PACKED_DATE else _date_order(cells):
            is_utc = pattern is _USUAL_CLOCK and all(found["utc"] or found["zone_hours"] for found in clocks)
            return replace(coding, form=StampForm.DATED, date_order=order, is_utc=is_utc)
        doubt = say("its dates can be read in two ways, and are left out", "其日期有两种读法，已略去") * any(
            map(_DATE.search, cells)
        )
        return replace(coding, doubt=doubt)
    return None


def coding_of(cells: Sequence[str]) -> StampCoding | None:
    """Returns how most of these cells write a time, or None if they hold none.

    Cells without a digit do not count, since some tools give sent frames no stamp.
    """
    cells = [cell for cell in cells if any(map(str.isdigit, cell))]
    if clock := _clock_of(cells):
        return clock
    if grouped := next(filter(None, (_GROUPED.fullmatch(cleaned(cell)) for cell in cells)), None):
        codings = [replace(PLAIN_NUMBER, thousands=grouped[1])]
    else:
        lettered = sum(bool(_HEX.fullmatch(cell)) and not cell.isdigit() for cell in map(cleaned, cells))
        count = StampCoding(StampForm.HEX, _HEX) if lettered > _LETTERED_SHARE * len(cells) else PLAIN_NUMBER
        codings = [StampCoding(StampForm.OF_HOUR, _OF_HOUR), count]
    return next((coding for coding in codings if _is_usual(coding, cells)), None)


def without_leading_zeros(coding: StampCoding, cells: Sequence[str]) -> StampCoding | None:
    """Returns the other reading of fractions of uneven width, as `%d.%d` prints them; None if there is none.

    Then ".455" among ".250642" is 455 µs. Only the order of the stamps tells which reading is right.
    """
    parts = [found.groupdict() for found in map(coding.match, cells) if found]
    fractions = [part["fraction"] for part in parts if part.get("fraction") and not part.get("more")]
    widths = set(map(len, fractions))
    if (
        len(widths) < 2
        or coding.decimals
        or any(len(digits) > 1 and digits[0] == "0" for digits in fractions)
    ):
        return None
    return replace(coding, decimals=max(*widths, _MS_DIGITS))
