"""One pass over a capture, which every command shares."""

from collections.abc import Iterator
from dataclasses import dataclass

from sniffer.analysis.channel import Stretch
from sniffer.analysis.criteria import Criteria
from sniffer.analysis.currents import overridden
from sniffer.analysis.findings import Finding, folded
from sniffer.analysis.repertoire import Repertoire
from sniffer.analysis.rules import reading
from sniffer.analysis.rules.strays import Strays
from sniffer.analysis.stream import Step, Stream
from sniffer.analysis.traffic import Traffic
from sniffer.analysis.vendor import vendor_router
from sniffer.analysis.verdict import Charge, judge
from sniffer.capture.prefetch import prefetched
from sniffer.capture.source import Capture, Flaw, ReadNotes


@dataclass(frozen=True)
class Progress:
    step: Step
    traffic: list[Traffic]
    """Of the stretches that the step finished."""


class Run:
    def __init__(self, capture: Capture, criteria: Criteria | None = None) -> None:
        self.capture = capture
        self.criteria = criteria or Criteria()
        self.notes = ReadNotes()
        self.stream = Stream(Repertoire(self.criteria.bindings, capture.protocol))
        self.vendor = vendor_router(self.criteria.dbcs)
        self._charges: list[Charge] = []
        self._strays = Strays()

    def decode(self) -> Iterator[Progress]:
        for step in self.stream.run(prefetched(self.capture.read(self.notes))):
            yield Progress(step, list(map(self.traffic, step.finished)))

    def check(self) -> Iterator[Progress]:
        """Like `decode`. When it is through, `charges` and `findings` are complete."""
        for progress in self.decode():
            self.settle(progress.traffic)
            yield progress

    def traffic(self, stretch: Stretch) -> Traffic:
        chosen = self.stream.repertoire.chosen(stretch.family)
        if self.criteria.current_offset_a is not None:
            self.notes.current_offset_a = self.criteria.current_offset_a
        offset_a = self.notes.current_offset_a
        numbers, notes = stretch.frames.number, self.notes
        lost = (gap.frame for gap in notes.gaps if gap.cause is not Flaw.CLOCK_JUMP)
        has_gap = bool(stretch.session) and any(numbers[0] <= frame < numbers[-1] for frame in lost)
        return Traffic(
            stretch,
            self.vendor,
            chosen,
            max(notes.clock.jitter_us, notes.jitter_us),
            has_gap,
            None if offset_a is None else overridden(offset_a),
        )

    def settle(self, finished: list[Traffic]) -> list[Charge]:
        """Judges these for good, and returns the charges among them."""
        charges = [judge(traffic, self.criteria) for traffic in finished if traffic.stretch.session]
        self._charges += charges
        for traffic in finished:
            if not traffic.stretch.session:
                self._strays.add(traffic)
        return charges

    @property
    def charges(self) -> list[Charge]:
        return sorted(self._charges, key=lambda charge: charge.session)

    @property
    def findings(self) -> list[Finding]:
        """Those that belong to no session."""
        return self.criteria.kept(folded([*self.reading_findings(), *self._strays.findings()]))

    def reading_findings(self) -> Iterator[Finding]:
        """What was wrong with the file itself."""
        return reading.check(self.stream, self.notes)
