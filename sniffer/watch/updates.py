"""What the analysis hands to a screen, step by step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sniffer.analysis.criteria import Criteria
from sniffer.analysis.currents import Currents
from sniffer.analysis.run import Run
from sniffer.analysis.stream import Step
from sniffer.analysis.traffic import Traffic
from sniffer.analysis.verdict import Charge
from sniffer.capture.source import Capture
from sniffer.tap.health import Health
from sniffer.wording.records import Record, charge_record, finding_record


@dataclass(frozen=True)
class Standing:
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
    standings: Sequence[Standing]
    findings: Sequence[Record]
    """All that belong to no session."""
    health: Health | None = None
    progress: float = 0
    is_last: bool = False
    criteria: Criteria | None = None


def pieces_of(run: Run, step: Step) -> list[Traffic]:
    """A piece is too short to tell an edition by, and is only sorted by message."""
    return [Traffic(piece, run.vendor, piece.family.latest) for piece in step.fresh]


def settled(run: Run, charges: list[Charge]) -> list[Standing]:
    return [
        Standing(charge_record(charge, run.stream), is_padded=charge.is_padded, currents=charge.currents)
        for charge in charges
    ]


def zero_us(run: Run) -> int | None:
    return run.stream.first_time_us if run.stream.has_time else None


def read_at_once(capture: Capture, criteria: Criteria | None = None) -> Iterator[Update]:
    run = Run(capture, criteria)
    for progress in run.decode():
        standings = settled(run, run.settle(progress.traffic))
        is_last = progress.step.is_last
        findings = [finding_record(finding, run.stream) for finding in run.findings] if is_last else []
        pieces = pieces_of(run, progress.step)
        yield Update(
            capture, zero_us(run), pieces, standings, findings, None, run.notes.progress, is_last, criteria
        )
