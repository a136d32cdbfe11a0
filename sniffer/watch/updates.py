"""What the analysis hands to a screen, step by step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.sessions.stream import StreamStep
from sniffer.analysis.verdict.result import SessionResult
from sniffer.capture.source import Capture
from sniffer.protocols.gbt27930.currents import Currents
from sniffer.tap.health import Health
from sniffer.wording.records import Record, charge_record, finding_record


@dataclass(frozen=True)
class SessionStatus:
    """The verdict on a charge so far."""

    record: Record
    """As in `check --json`."""
    is_open: bool = False
    spoken_s: float | None = None
    """While it is open: when either side last sent anything."""
    silent_s: float = 0
    overdue: Sequence[Record] = ()
    """The timeouts that this silence amounts to."""
    is_unheard: bool = False
    """The tap lost its adapter, and has heard nothing of this charge since."""
    is_padded: bool = False
    currents: Currents | None = None

    @property
    def findings(self) -> list[Record]:
        return [*self.overdue, *self.record["findings"]]

    @property
    def phase(self) -> str | None:
        return self.record["phases"][-1]["phase"] if self.record["phases"] else None

    @property
    def is_undecided(self) -> bool:
        """The outcome "incomplete" says only that the charge has not ended yet."""
        return self.is_open and self.record["outcome"] == "incomplete" and self.phase != "end"


@dataclass(frozen=True)
class Update:
    capture: Capture
    zero_us: int | None
    """Where seconds count from; None while all stamps are equal."""
    pieces: Sequence[Traffic]
    statuses: Sequence[SessionStatus]
    findings: Sequence[Record]
    """All that belong to no session."""
    health: Health | None = None
    progress: float = 0
    is_last: bool = False
    options: AnalysisOptions | None = None


def pieces_of(analyzer: Analyzer, step: StreamStep) -> list[Traffic]:
    """A piece is too short to tell an edition by, and is only sorted by message."""
    return [Traffic(piece, analyzer.vendor, piece.family.latest) for piece in step.fresh]


def settled(analyzer: Analyzer, charges: list[SessionResult]) -> list[SessionStatus]:
    return [
        SessionStatus(
            charge_record(charge, analyzer.stream), is_padded=charge.is_padded, currents=charge.currents
        )
        for charge in charges
    ]


def zero_us(analyzer: Analyzer) -> int | None:
    return analyzer.stream.first_time_us if analyzer.stream.has_time else None


def read_at_once(capture: Capture, options: AnalysisOptions | None = None) -> Iterator[Update]:
    analyzer = Analyzer(capture, options)
    for progress in analyzer.decode():
        statuses = settled(analyzer, analyzer.settle(progress.traffic))
        is_last = progress.step.is_last
        findings = (
            [finding_record(finding, analyzer.stream) for finding in analyzer.findings] if is_last else []
        )
        pieces = pieces_of(analyzer, progress.step)
        yield Update(
            capture,
            zero_us(analyzer),
            pieces,
            statuses,
            findings,
            None,
            analyzer.notes.progress,
            is_last,
            options,
        )
