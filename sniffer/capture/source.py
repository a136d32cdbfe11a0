"""Defines a capture: a stream of frames, and what its reader has to say about the recording."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from enum import StrEnum
from typing import NamedTuple

from sniffer.capture.frames import Frames
from sniffer.language import Words

_MOST_GAPS = 10_000
# A stamp before this (1973) counts from boot or from the start of the recording.
_EARLIEST_DATE_US = 10**14


class Clock(StrEnum):
    """Says what the stamps of a capture count from."""

    UTC = "utc"
    """The file states absolute time."""
    WALL = "wall"
    """The file states a date and time without a zone."""
    RELATIVE = "relative"
    """The file has no date: time counts from the logger's own zero."""
    HOST = "host"
    """Absolute time, taken when the computer got each frame from an adapter that has no clock."""

    @property
    def jitter_us(self) -> int:
        """Returns by how much this kind of clock may stamp a frame late."""
        # A USB serial port may hold bytes back for 16 ms, and Windows wakes a program in steps as long.
        return 16_000 if self is Clock.HOST else 0


def clock_of(first_time_us: int) -> Clock:
    """Tells by its first stamp whether a capture in Unix time has a date."""
    return Clock.UTC if first_time_us >= _EARLIEST_DATE_US else Clock.RELATIVE


class Flaw(StrEnum):
    """A flaw is something wrong with the recording itself, rather than with the charging that it shows."""

    UNREADABLE_LINE = "unreadable_line"
    DAMAGED = "damaged"
    TRUNCATED = "truncated"
    OVERRUN = "overrun"
    DISCONNECTED = "disconnected"
    CLOCK_JUMP = "clock_jump"
    UNFINISHED = "unfinished"
    DAMAGED_SHEET = "damaged_sheet"
    DAMAGED_AFTER = "damaged_after"
    BORROWED_TIME = "borrowed_time"
    NOT_SENT = "not_sent"
    REORDERED = "reordered"
    LOST_PART = "lost_part"
    REPLACED = "replaced"

    @property
    def is_placed_by_frame(self) -> bool:
        """Says whether its place is a frame number. The others have a line, a row or a byte."""
        in_file = Flaw.UNREADABLE_LINE, Flaw.DAMAGED, Flaw.TRUNCATED, Flaw.DAMAGED_SHEET, Flaw.NOT_SENT
        return self not in in_file


class UnreadableError(Exception):
    """Says why a reader gives up on a file. Whoever opened the file adds its name."""


@dataclass(frozen=True)
class Options:
    """Holds what the user said about how to read a file."""

    zone: tzinfo | None = None
    """The time zone of dates that state none; None for the computer's zone."""
    columns: str | None = None
    """The text of the --columns option."""
    is_growing: bool = False
    """The file is still being written: decide on the first block, and hold no frame back."""


class Gap(NamedTuple):
    """A gap is a place in the capture where frames may be lost, or where the clock jumped."""

    cause: Flaw
    frame: int
    """The number of the last frame before the gap."""
    channel: str | None = None
    """The one channel that it concerns; None for all."""


class RemovalCause(StrEnum):
    """The option that made a recorder remove frames, or an export leave them out."""

    KEEP = "keep"
    MAX_DISK = "max_disk"
    SELECTION = "selection"


class Removal(NamedTuple):
    """Frames that the recorder has removed: those of one charge, or of none, between two numbers."""

    cause: RemovalCause
    session: int | None
    first_frame: int
    last_frame: int
    start_us: int
    end_us: int


class StoredSession(NamedTuple):
    """Where a charge lies that has its row in a trace."""

    session: int
    channel: str
    first_frame: int
    last_frame: int


@dataclass(frozen=True)
class Excerpt:
    """What a trace knows of a whole capture, of which only some frames are read."""

    start_us: int
    has_time: bool
    sessions: list[StoredSession]
    removals: list[Removal]


@dataclass
class FlawCount:
    """Says how often one kind of flaw occurred, and where it did first."""

    count: int
    first_place: int
    """A line or sheet row; a byte offset in a damaged or truncated file; otherwise a frame number."""


@dataclass
class ReadNotes:
    """Collects what a reader learns about the recording. It is filled in while the capture is read."""

    clock: Clock = Clock.RELATIVE
    flaws: dict[Flaw, FlawCount] = field(default_factory=dict)
    gaps: list[Gap] = field(default_factory=list)
    """The gaps, up to a limit; `flaws` counts them all."""
    other_lines: int = 0
    """The number of lines that are understood and hold no frame."""
    layouts: list[str] = field(default_factory=list)
    """How each table was read, in words."""
    is_time_of_day: bool = False
    """The log has no date, but its stamps count from a midnight."""
    jitter_us: int = 0
    """By how much a stamp may be off, where the reader knows more than the stamps show."""
    current_offset_a: float | None = None
    """The offset of the current in amperes, if the user gave one now or when the trace was written."""
    remarks: dict[Words, None] = field(default_factory=dict)
    """What the user should know about how the input was read, each once and in order."""
    doubts: dict[Words, None] = field(default_factory=dict)
    """The same for what may have been misread."""
    excerpt: Excerpt | None = None
    progress: float = 0.0

    def remark(self, text: Words) -> None:
        self.remarks[text] = None

    def doubt(self, text: Words) -> None:
        self.doubts[text] = None

    def add(self, flaw: Flaw, place: int, count: int = 1) -> None:
        known = self.flaws.setdefault(flaw, FlawCount(0, place))
        known.count += count
        known.first_place = min(known.first_place, place)

    def add_gap(self, gap: Gap) -> None:
        self.add(gap.cause, gap.frame)
        if len(self.gaps) < _MOST_GAPS and gap not in self.gaps[-1:]:
            self.gaps.append(gap)

    def take_over(self, other: "ReadNotes") -> None:
        """Adopts all that a reader in another process has noted so far."""
        vars(self).update(vars(other) | {"current_offset_a": self.current_offset_a})

    @property
    def skipped_lines(self) -> int:
        skipped = self.flaws.get(Flaw.UNREADABLE_LINE)
        return skipped.count if skipped else 0


@dataclass(frozen=True)
class Capture:
    """A capture is a named source of frames, with the settings under which to read it."""

    source: str
    format: str
    read: Callable[[ReadNotes], Iterator[Frames]]
    """Yields at least one batch of frames, unless a recorder has removed them all, and no empty one."""
    sha256: Callable[[], str]
    """Computes the SHA-256 of the original file."""
    timezone: str | None = None
    """The zone named for its wall clock; None for the computer's."""
    protocol: str | None = None
    """The edition that the user chose; None to detect it."""
    is_unfinished: bool = False
    """It is a recording that may still grow, or was made from one."""
