"""How the tap is doing, and what it hands over several times a second."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from sniffer.capture.frames import Frames
from sniffer.capture.source import Clock, Gap, ReadNotes
from sniffer.language import Words


class ListenOnly(Enum):
    """What is known about the adapter keeping off the bus, from the surest case to the worst."""

    VIRTUAL = auto()
    VERIFIED = auto()
    REQUESTED = auto()
    OTHER_TOOL = auto()
    """Another tool holds the adapter, and its log is followed."""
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
    is_over_limit: bool = False
    """What may not be deleted takes more room than --max-disk gives."""
    file_trouble: Words | None = None
    """Why a followed log gives no frames."""
    channel: str = ""
    channels: Sequence["Health"] = ()
    """The health of each channel, if the tap has several. The other fields are then their sum."""

    @property
    def each(self) -> Sequence["Health"]:
        return self.channels or [self]

    @classmethod
    def of_all(cls, channels: Sequence["Health"]) -> "Health":
        if len(channels) == 1:
            return channels[0]
        return cls(
            max((each.listen_only for each in channels), key=lambda mode: mode.value),
            max((each.clock for each in channels), key=lambda clock: clock.jitter_us),
            channels[0].bitrate,
            sum(each.frames for each in channels),
            sum(each.error_frames for each in channels),
            sum(each.gaps for each in channels),
            sum(each.frames_per_s for each in channels),
            lost_because=channels[0].lost_because if all(each.lost_because for each in channels) else None,
            channels=channels,
        )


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
    quiet_of: Mapping[str, int] = field(default_factory=dict)
    """For how long each of several channels has been silent."""
    notes: ReadNotes | None = None
    """All that the reader of a followed log has noted so far, if there is news."""
    reading: int = 0
    """Goes up when a followed log turns out to have been misread.

    Its frames then come again, from the first.
    """
    sealed_frame: int = 0
    """The recorder will not write the frames up to this one again."""

    @classmethod
    def merged(cls, batches: Sequence["Batch"]) -> "Batch":
        """Joins consecutive batches. Those of an earlier reading are void."""
        batches = [batch for batch in batches if batch.reading == batches[-1].reading]
        filled = [batch.frames for batch in batches if len(batch.frames)] or [batches[-1].frames]
        gaps = [gap for batch in batches for gap in batch.gaps]
        notes = next((batch.notes for batch in reversed(batches) if batch.notes), None)
        return replace(batches[-1], frames=Frames.concat(filled), gaps=gaps, notes=notes)
