"""Reads dates without a zone, as loggers write them, and converts them to UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from sniffer.errors import SnifferError
from sniffer.language import say

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)
_TIME = re.compile(r"(\d{1,2}):(\d\d):(\d\d)(?:[.,](\d{1,6}))?")
_YEAR_FIRST = re.compile(r"(\d{4})\s*[-/.年]\s*(\d{1,2})\s*[-/.月]\s*(\d{1,2})")
_MONTH_FIRST = re.compile(r"(\w+)\.?\s+(\d{1,2})\D+(\d{4})\b")
# python-can writes the milliseconds without leading zeros: ".5" is 5 ms. Vector's tools write three digits.
_PYTHON_CAN = re.compile(r"\w+ \w+ \d\d \d\d:\d\d:\d\d\.[1-9]\d? \d{4}")
_MONTH_NAMES = (
    "jan 一月", "feb 二月", "mar mär mrz 三月", "apr 四月", "may mai 五月", "jun 六月",
    "jul 七月", "aug 八月", "sep 九月", "oct okt 十月", "nov 十一月", "dec dez 十二月",
)  # fmt: skip
_MONTHS = {
    name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in (*names.split(), f"{month}月")
}


def parse_timezone(name: str | None) -> tzinfo | None:
    """Parses an IANA zone name or an offset. None stands for the computer's zone."""
    if name is None:
        return None
    try:
        if offset := _OFFSET.fullmatch(name):
            distance = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(-distance if offset[1] == "-" else distance)
        return UTC if name.upper() in ("UTC", "Z") else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise SnifferError(
            say(
                f"unknown time zone {name!r}: give one like Asia/Shanghai or +08:00",
                f"未知的时区 {name!r}：请写成 Asia/Shanghai 或 +08:00 这样的形式",
            )
        ) from None


def to_epoch_us(wall: datetime, zone: tzinfo | None) -> int | None:
    """Converts a wall time to microseconds since 1970 UTC, or None for a year that no logger would show."""
    if not 1971 <= wall.year <= 2200:
        return None
    aware = wall.replace(tzinfo=zone) if zone else wall.astimezone()
    return (aware - EPOCH) // timedelta(microseconds=1)


def parse_date(text: str) -> datetime | None:
    """Reads a header's date in English, German or Chinese. The weekday is ignored."""
    text = text.lower()
    time = _TIME.search(text)
    if not time:
        return None
    rest = f"{text[: time.start()]} {text[time.end() :]}"
    if date := _YEAR_FIRST.search(rest):
        year, month, day = map(int, date.groups())
    elif date := _MONTH_FIRST.search(rest):
        year, month, day = int(date[3]), _MONTHS.get(date[1][:3], 0), int(date[2])
    else:
        return None
    hour = int(time[1])
    if hour < 12 and re.search(r"\bpm\b|下午", rest):
        hour += 12
    elif hour == 12 and re.search(r"\bam\b|上午", rest):
        hour = 0
    fraction = time[4] or ""
    if _PYTHON_CAN.fullmatch(text.strip()):
        fraction = fraction.zfill(3)
    try:
        return datetime(year, month, day, hour, int(time[2]), int(time[3]), int(fraction.ljust(6, "0")))
    except ValueError:
        return None
