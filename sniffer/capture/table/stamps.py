"""Reads the many ways to write a time in a cell. Each gives a number, or NaN for an unreadable cell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise
from math import isfinite, nan

from sniffer.capture.table.cells import cleaned

_MINUTE_S, HOUR_S, DAY_S = 60, 3600, 86_400
_LAST_MINUTE, _LEAP_SECOND, _HALF_DAY_HOURS, _MONTHS = 59, 60, 12, 12
_YEAR_DIGITS, _MS_DIGITS, _SECOND_MS, _CACHED_DATES = 4, 3, 1000, 1024
# Stamps are hex if more than this share of them have a letter.
_LETTERED_SHARE = 0.1
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_OF_DAY = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d{1,2}):(\d{1,2})(?:([.,:])(\d{1,9})(?:[.: ](\d{1,3}))?)?(?![\d:])"
    r"\s?(?:([ap])m|(z)|([+-]\d\d):?(\d\d))?",
    re.IGNORECASE,
)
_OF_HOUR = re.compile(r"(\d{1,2}):(\d\d)[.,](\d{1,9})")
_DATE = re.compile(r"(?<!\d)(\d{1,4})([-/.年])(\d{1,2})[-/.月](\d{1,4})(?!\d)")
_NUMBER = re.compile(r"([-+]?\d{1,20}(?:[.,]\d{1,18})?(?:[eE][-+]\d\d?)?)\s?(?:[mu]?s)?")
_GROUPED = re.compile(r"\d{1,3}([,. \xa0\u202f'])\d{3}(?:(?:\1\d{3})+(?:[.,]\d+)?|(?!\1)[.,]\d+)")
_HEX = re.compile(r"(?:0x)?([0-9a-f]{1,16})h?", re.IGNORECASE)


# Rarer spellings of a clock, each with the usual one.
_HHMMSS = r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)"
_SPELLINGS = {
    re.compile(r"(.*?)(\d\d?)时(\d\d?)分(\d\d?)秒(?:(\d{1,3})毫秒)?"): "{0} {1}:{2}:{3}.{4:0>3}",
    re.compile(r"(.*\d:\d\d:\d\d) (\d{3})"): "{0}.{1}",
    re.compile(
        rf"(20\d\d)(0[1-9]|1[0-2])([0-3]\d)[ T_]?{_HHMMSS}[.,]?(\d{{0,6}})"
    ): "{0}-{1}-{2} {3}:{4}:{5}.{6}0",
    (_BARE_CLOCK := re.compile(rf"{_HHMMSS}(?:[.,](\d{{1,6}}))?")): "{0}:{1}:{2}.{3}0",
}


def _respelled(cell: str, spelling: re.Pattern[str]) -> str:
    found = spelling.fullmatch(cleaned(cell))
    return _SPELLINGS[spelling].format(*found.groups("")) if found else cell


def _spelling(cells: Sequence[str]) -> re.Pattern[str] | None:
    """Returns the rare spelling of a clock that these cells use, if any."""
    for spelling in _SPELLINGS:
        found = list(filter(None, (spelling.fullmatch(cleaned(cell)) for cell in cells)))
        if spelling is not _BARE_CLOCK and 2 * len(found) > len(cells):
            return spelling
    # Six digits may as well count seconds, unless they are seen to skip from 59 to the next hundred.
    turns = (one[2] != other[2] and one[3] >= "55" and other[3] <= "04" for one, other in pairwise(found))
    return _BARE_CLOCK if len(found) == len(cells) and any(turns) else None


class StampForm(Enum):
    """Says what a stamp looks like: date and time, hh:mm:ss, mm:ss, or a decimal or hex number."""

    DATED = auto()
    OF_DAY = auto()
    OF_HOUR = auto()
    NUMBER = auto()
    HEX = auto()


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
    date_order: str = "ymd"
    counts_ms: bool = False
    """Whether the digits after a third colon count milliseconds, so that 5 is 5 ms and not 500."""
    is_utc: bool = False
    doubt: str = ""
    thousands: str = ""
    """The thousands separator, if there is one."""
    spelling: re.Pattern[str] | None = None

    @property
    def is_clock(self) -> bool:
        """Says whether the stamps are clock times, whose unit is known, rather than plain numbers."""
        return self.form not in (StampForm.NUMBER, StampForm.HEX)

    def read(self, cell: str) -> float:
        """Returns a clock time in seconds, a plain number as it stands, or NaN for an unreadable cell."""
        if self.form is StampForm.NUMBER:
            found = _NUMBER.fullmatch(cleaned(cell).replace(self.thousands, ""))
            return float(found[1].replace(",", ".")) if found else nan
        if self.form is StampForm.HEX:
            found = _HEX.fullmatch(cleaned(cell))
            return float(int(found[1], 16)) if found else nan
        if self.form is StampForm.OF_HOUR:
            found = _OF_HOUR.fullmatch(cleaned(cell))
            return _MINUTE_S * int(found[1]) + float(f"{found[2]}.{found[3]}") if found else nan
        return self._on_a_clock(_respelled(cell, self.spelling) if self.spelling else cell)

    def _on_a_clock(self, cell: str) -> float:
        if not (found := _OF_DAY.search(cell)):
            return nan
        hour, minute, second, _, digits, more, half, _, zone_hours, zone_minutes = found.groups()
        hours, before = int(hour), cell[: found.start()]
        if half or "午" in before:
            hours = hours % _HALF_DAY_HOURS + _HALF_DAY_HOURS * (half in ("p", "P") or "下午" in before)
        if int(minute) > _LAST_MINUTE or int(second) > _LEAP_SECOND:
            return nan
        fraction = int(digits or 0) / _SECOND_MS if self.counts_ms else float(f"0.{digits or 0}{more or ''}")
        seconds = hours * HOUR_S + int(minute) * _MINUTE_S + int(second) + fraction
        if self.form is StampForm.OF_DAY:
            return seconds
        if zone_hours:
            seconds -= int(zone_hours) * HOUR_S + int(zone_hours[0] + zone_minutes) * _MINUTE_S
        return seconds + _day_s(before + cell[found.end() :], self.date_order)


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


def coding_of(cells: Sequence[str]) -> StampCoding | None:
    """Returns how most of these cells write a time, or None if they hold none.

    Cells without a digit do not count, since some tools give sent frames no stamp.
    """
    cells = [cell for cell in cells if any(map(str.isdigit, cell))]

    spelling = _spelling(cells)
    if spelling and (usual := coding_of([_respelled(cell, spelling) for cell in cells])):
        return replace(usual, spelling=spelling)

    def is_usual(coding: StampCoding) -> bool:
        return 2 * sum(isfinite(coding.read(cell)) for cell in cells) > len(cells)

    if is_usual(StampCoding(StampForm.OF_DAY)):
        clocks = list(filter(None, map(_OF_DAY.search, cells)))
        widths = {len(found[5]) for found in clocks if found[4] == ":" and not found[6]}
        counts_ms = bool(widths) and min(widths) < _MS_DIGITS >= max(widths) and len(widths) > 1
        if order := _date_order(cells):
            is_utc = all(found[8] or found[9] for found in clocks)
            return StampCoding(StampForm.DATED, order, counts_ms, is_utc)
        doubt = "its dates can be read in two ways, and are left out" * any(map(_DATE.search, cells))
        return StampCoding(StampForm.OF_DAY, counts_ms=counts_ms, doubt=doubt)
    if grouped := next(filter(None, (_GROUPED.fullmatch(cleaned(cell)) for cell in cells)), None):
        return next(filter(is_usual, [StampCoding(StampForm.NUMBER, thousands=grouped[1])]), None)
    lettered = sum(bool(_HEX.fullmatch(cell)) and not cell.isdigit() for cell in map(cleaned, cells))
    has_letters = lettered > _LETTERED_SHARE * len(cells)
    forms = StampForm.OF_HOUR, StampForm.HEX if has_letters else StampForm.NUMBER
    return next(filter(is_usual, map(StampCoding, forms)), None)
