"""How the tap is doing, and what it hands over several times a second."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from sniffer.capture.frames import Frames
from sniffer.capture.source import Clock, Gap
from sniffer.language import Words


class ListenOnly(Enum):
    """What is known about the adapter keeping off the bus."""

    VERIFIED = auto()
    REQUESTED = auto()
    VIRTUAL = auto()
    NONE = auto()
    """It may acknowledge frames, and the user allowed that."""


class Symptom(Enum):
    """A pattern of traffic which suggests that the bus is tapped wrongly."""

    NO_FRAMES = auto()
    ONLY_ERRORS = auto()
    ONE_FRAME_REPEATED = auto()


@dataclass(frozen=True)
class Health:
    """The state of the tap: its adapter, its counts, and any trouble."""

    listen_only: ListenOnly
    clock: Clock
    bitrate: int | None
    frames: int = 0
    error_frames: int = 0
    gaps: int = 0
    frames_per_s: int = 0
    symptom: Symptom | None = None
    notice: Words | None = None
    """What the user should know about this adapter. It stays for a while, and until a frame comes."""
    lost_because: str | None = None
    """Why the adapter was lost; None while it is there."""
    is_reconnecting: bool = True
    disk_trouble: str | None = None
    moved_after: int | None = None
    """The last frame that went with the recording's folder, if that was moved or removed."""


@dataclass(frozen=True)
class Batch:
    """The frames that the tap received in one interval, with any gaps and its health."""

    frames: Frames
    """The frames, of which there may be none."""
    quiet_us: int
    """For how long the bus has been heard to be silent."""
    gaps: Sequence[Gap] = ()
    health: Health | None = None
    """The tap's health; None in a replay."""

    @classmethod
    def merged(cls, batches: Sequence["Batch"]) -> "Batch":
        filled = [batch.frames for batch in batches if len(batch.frames)] or [batches[-1].frames]
        gaps = [gap for batch in batches for gap in batch.gaps]
        return cls(Frames.concat(filled), batches[-1].quiet_us, gaps, batches[-1].health)
