"""Dates and times of day, as people read them."""

from datetime import timedelta

from sniffer.analysis.sessions.wall_clock import ClockSource, WallClock
from sniffer.language import say

CHARGER_MARK = "~"
"""Stands before a time of day that is by the charger's clock."""


def time_of_day(clock: WallClock | None, seconds: float | None, with_date: bool = False) -> str:
    """Returns a time such as 16:04:11.250, or nothing. The charger's clock has only whole seconds."""
    if not clock or not (moment := clock.at(seconds)):
        return ""
    if clock.source is ClockSource.CHARGER:
        return f"{CHARGER_MARK}{moment:%H:%M:%S}"
    rounded = moment + timedelta(microseconds=500)
    return f"{rounded:%Y-%m-%d} " * (with_date and clock.is_dated) + f"{rounded:%H:%M:%S.%f}"[:-3]


def date_and_time(clock: WallClock | None, seconds: float | None) -> str:
    """Returns a time to the second, with its date if the clock has one."""
    if not clock or not (moment := clock.at(seconds)):
        return ""
    day = f"{moment:%Y-%m-%d} " * (clock.source is not ClockSource.TIME_OF_DAY)
    return f"{CHARGER_MARK * (clock.source is ClockSource.CHARGER)}{day}{moment:%H:%M:%S}"


def span_text(clock: WallClock | None, start_s: float | None, end_s: float | None) -> str:
    """Says when something began and ended, and by which clock where that needs saying."""
    start, end = (date_and_time(clock, seconds) for seconds in (start_s, end_s))
    if not clock or not start or not end or not (moment := clock.at(start_s)):
        return ""
    end = end[-8:] if end[:-8] == start[:-8] else end
    offset = f"{moment:%z}"
    whose = {
        ClockSource.ABSOLUTE: f" {offset[:3]}:{offset[3:5]}",
        ClockSource.CHARGER: say(" by the charger's clock", "（充电机时钟）"),
    }
    until = f"{say(' to ', '～')}{end}" * (end_s != start_s)
    return f"{start}{until}{whose.get(clock.source, '')}"
