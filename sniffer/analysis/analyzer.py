"""One pass over a capture, which every command shares."""

from collections.abc import Iterator
from dataclasses import dataclass

from sniffer.analysis.findings import Finding, folded
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.rules.capture import file
from sniffer.analysis.rules.capture.other_frames import OtherFrames
from sniffer.analysis.sessions.channel import SessionFrames
from sniffer.analysis.sessions.detection import ProtocolSet
from sniffer.analysis.sessions.stream import SessionStream, StreamStep
from sniffer.analysis.sessions.user_routing import vendor_router
from sniffer.analysis.verdict.result import SessionResult, judge
from sniffer.capture.prefetch import prefetched
from sniffer.capture.source import Capture, Flaw, ReadNotes
from sniffer.protocols.gbt27930.currents import overridden


@dataclass(frozen=True)
class Progress:
    step: StreamStep
    traffic: list[Traffic]
    """Of the stretches that the step finished."""


class Analyzer:
    def __init__(self, capture: Capture, options: AnalysisOptions | None = None) -> None:
        self.capture = capture
        self.options = options or AnalysisOptions()
        self.notes = ReadNotes()
        self.stream = SessionStream(ProtocolSet(self.options.bindings, capture.protocol))
        self.vendor = vendor_router(self.options.dbcs)
        self._charges: list[SessionResult] = []
        self._other_frames = OtherFrames()

    def decode(self) -> Iterator[Progress]:
        for step in self.stream.run(prefetched(self.capture.read(self.notes))):
            yield Progress(step, list(map(self.traffic, step.finished)))

    def check(self) -> Iterator[Progress]:
        """Like `decode`. When it is through, `charges` and `findings` are complete."""
        for progress in self.decode():
            self.settle(progress.traffic)
            yield progress

    def traffic(self, raw: SessionFrames) -> Traffic:
        chosen = self.stream.protocols.chosen(raw.family)
        if self.options.current_offset_a is not None:
            self.notes.current_offset_a = self.options.current_offset_a
        offset_a = self.notes.current_offset_a
        numbers, notes = raw.frames.number, self.notes
        lost = (gap.frame for gap in notes.gaps if gap.cause is not Flaw.CLOCK_JUMP)
        has_gap = bool(raw.session) and any(numbers[0] <= frame < numbers[-1] for frame in lost)
        return Traffic(
            raw,
            self.vendor,
            chosen,
            max(notes.clock.jitter_us, notes.jitter_us),
            has_gap,
            None if offset_a is None else overridden(offset_a),
        )

    def settle(self, finished: list[Traffic]) -> list[SessionResult]:
        """Judges these for good, and returns the charges among them."""
        charges = [judge(traffic, self.options) for traffic in finished if traffic.raw.session]
        self._charges += charges
        for traffic in finished:
            if not traffic.raw.session:
                self._other_frames.add(traffic)
        return charges

    @property
    def charges(self) -> list[SessionResult]:
        return sorted(self._charges, key=lambda charge: charge.session)

    @property
    def findings(self) -> list[Finding]:
        """Those that belong to no session."""
        return self.options.kept(folded([*self.reading_findings(), *self._other_frames.findings()]))

    def reading_findings(self) -> Iterator[Finding]:
        """What was wrong with the file itself."""
        return file.check(self.stream, self.notes)
