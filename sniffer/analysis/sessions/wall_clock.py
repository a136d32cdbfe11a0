"""Turns the seconds of a capture into dates and times of day."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from enum import Enum, auto

from sniffer.arrays import SECOND_US
from sniffer.capture.source import Clock, ReadNotes, clock_of
from sniffer.capture.wallclock import EPOCH


class ClockSource(Enum):
    """Where a time on the wall comes from."""

    ABSOLUTE = auto()
    """The log states UTC, and is shown in the user's zone."""
    LOCAL = auto()
    """The log states a date and a time with no zone."""
    TIME_OF_DAY = auto()
    """The log states no date."""
    CHARGER = auto()
    """The log has no clock of its own, and the charger's is taken from CTS."""


@dataclass(frozen=True)
class WallClock:
    """The time on the wall at second 0 of a capture."""

    source: ClockSource
    zero_us: int
    zone: tzinfo | None = UTC
    """None is the computer's. A clock without a zone is kept as if it were UTC."""

    @classmethod
    def of(cls, notes: ReadNotes, first_time_us: int, zone: tzinfo | None) -> "WallClock | None":
        """Returns the log's own clock. That of a computer which believes in 1970 is none."""
        if notes.clock is not Clock.RELATIVE and clock_of(first_time_us) is Clock.UTC:
            return cls(
                ClockSource.LOCAL if notes.clock is Clock.WALL else ClockSource.ABSOLUTE, first_time_us, zone
            )
        return cls(ClockSource.TIME_OF_DAY, first_time_us) if notes.is_time_of_day else None

    @property
    def is_dated(self) -> bool:
        """Says whether the log itself has a date."""
        return self.source in (ClockSource.ABSOLUTE, ClockSource.LOCAL)

    def at(self, seconds: float | None) -> datetime | None:
        """Returns None for no time, and for a damaged stamp that lies outside the calendar."""
        if seconds is None:
            return None
        try:
            return (EPOCH + timedelta(microseconds=self.zero_us + round(seconds * SECOND_US))).astimezone(
                self.zone
            )
        except (OverflowError, OSError, ValueError):
            return None

    def seconds(self, wall: datetime) -> float:
        """The reverse of `at`, for a time without a zone."""
        aware = wall.replace(tzinfo=self.zone) if self.zone else wall.astimezone()
        return ((aware - EPOCH) // timedelta(microseconds=1) - self.zero_us) / SECOND_US
