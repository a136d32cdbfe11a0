"""What the analysis hands to a screen, step by step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.sessions.stream import SessionStream, StreamStep
from sniffer.analysis.sessions.wall_clock import WallClock
from sniffer.analysis.verdict.result import SessionResult
from sniffer.capture.source import Capture
from sniffer.protocols.currents import Currents
from sniffer.protocols.edition import Edition
from sniffer.protocols.messages import Party
from sniffer.tap.health import Health
from sniffer.wording.records import FindingRecord, SessionRecord


@dataclass(frozen=True)
class SessionStatus:
    """The verdict on a charge so far."""

    record: SessionRecord
    """The session as `check --json` gives it."""
    is_open: bool = False
    spoken_s: float | None = None
    """When either side last sent anything. It is set only while the charge is open."""
    silent_s: float = 0
    overdue: Sequence[FindingRecord] = ()
    """The timeouts that this silence amounts to."""
    is_unheard: bool = False
    """The tap lost its adapter, and has heard nothing of this charge since."""
    is_settled: bool = False
    """It is still open, but seems to be over."""
    is_padded: bool = False
    currents: Currents | None = None
    editions: Mapping[Party, Edition] = field(default_factory=dict)

    @classmethod
    def of(cls, result: SessionResult, stream: SessionStream) -> "SessionStatus":
        record = SessionRecord(result, stream)
        return cls(record, is_padded=result.is_padded, currents=result.currents, editions=result.editions)

    @property
    def findings(self) -> list[FindingRecord]:
        return [*self.overdue, *self.record.findings]

    @property
    def verdict(self) -> tuple[str | None, ...]:
        return self.record.outcome, self.record.blame, self.record.stopped_by

    @property
    def phase(self) -> str | None:
        return self.record.phases[-1].phase if self.record.phases else None

    @property
    def is_undecided(self) -> bool:
        """Whether the outcome is "incomplete" only because the charge has not ended yet."""
        return self.is_open and self.record.outcome == "incomplete" and self.phase != "end"


@dataclass(frozen=True)
class Update:
    """What one step of the analysis adds: new traffic, the verdicts so far, and the tap's health."""

    capture: Capture
    zero_us: int | None
    """Where seconds count from; None while all stamps are equal."""
    pieces: Sequence[Traffic]
    statuses: Sequence[SessionStatus]
    findings: Sequence[FindingRecord]
    """All findings that belong to no session."""
    health: Health | None = None
    progress: float = 0
    is_last: bool = False
    options: AnalysisOptions | None = None
    clock: WallClock | None = None


def pieces_of(analyzer: Analyzer, step: StreamStep) -> list[Traffic]:
    """Returns the new traffic of a step, sorted by message.

    A piece is too short to show an edition, so the latest one is assumed.
    """
    return [Traffic(piece, analyzer.vendor, piece.family.latest) for piece in step.fresh]
