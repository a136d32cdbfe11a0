"""A capture: a stream of frames, and what its reader has to say about the recording."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum

from sniffer.capture.frames import Frames


class Clock(StrEnum):
    UTC = "utc"
    """The file states absolute time."""
    WALL = "wall"
    """The file states a date and time without a zone."""
    RELATIVE = "relative"
    """The file has no date: time counts from the logger's own zero."""


class Flaw(StrEnum):
    UNREADABLE_LINE = "unreadable_line"
    DAMAGED = "damaged"
    TRUNCATED = "truncated"
    OVERRUN = "overrun"


@dataclass
class FlawCount:
    count: int
    first_place: int
    """A line for unreadable lines, the frame before an overrun, else a byte of the file."""


@dataclass
class ReadNotes:
    """Filled in while the capture is read."""

    clock: Clock = Clock.RELATIVE
    flaws: dict[Flaw, FlawCount] = field(default_factory=dict)
    progress: float = 0.0

    def add(self, flaw: Flaw, place: int, count: int = 1) -> None:
        known = self.flaws.setdefault(flaw, FlawCount(0, place))
        known.count += count
        known.first_place = min(known.first_place, place)

    @property
    def skipped_lines(self) -> int:
        skipped = self.flaws.get(Flaw.UNREADABLE_LINE)
        return skipped.count if skipped else 0


@dataclass(frozen=True)
class Capture:
    source: str
    format: str
    read: Callable[[ReadNotes], Iterator[Frames]]
    """Yields batches that are not empty, and at least one."""
    sha256: Callable[[], str]
    """Of the original file; computed when asked for."""
    timezone: str | None = None
    """The zone named for its wall clock; None for the computer's."""
    protocol: str | None = None
    """The edition that the user chose; None to detect it."""
