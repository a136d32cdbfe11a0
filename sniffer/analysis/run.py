"""One pass over a capture, which every command shares."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from sniffer.analysis import catalog
from sniffer.analysis.channel import Stretch
from sniffer.analysis.criteria import Criteria
from sniffer.analysis.currents import overridden
from sniffer.analysis.findings import MOST_FRAMES, Finding, duration, folded
from sniffer.analysis.repertoire import Repertoire
from sniffer.analysis.strays import Strays
from sniffer.analysis.stream import Step, Stream
from sniffer.analysis.traffic import Traffic
from sniffer.analysis.vendor import vendor_router
from sniffer.analysis.verdict import Charge, judge
from sniffer.capture.prefetch import prefetched
from sniffer.capture.source import Capture, Clock, Flaw, ReadNotes

_FLAW_RULES = {
    Flaw.UNREADABLE_LINE: catalog.CAPTURE_SKIPPED_LINES,
    Flaw.DAMAGED: catalog.CAPTURE_DAMAGED,
    Flaw.TRUNCATED: catalog.CAPTURE_DAMAGED,
    Flaw.DAMAGED_SHEET: catalog.CAPTURE_DAMAGED,
    Flaw.DAMAGED_AFTER: catalog.CAPTURE_DAMAGED,
    Flaw.BORROWED_TIME: catalog.CAPTURE_BORROWED_TIME,
    Flaw.NOT_SENT: catalog.CAPTURE_NOT_SENT,
    Flaw.REORDERED: catalog.CAPTURE_REORDERED,
    Flaw.OVERRUN: catalog.CAPTURE_OVERRUN,
    Flaw.DISCONNECTED: catalog.CAPTURE_DISCONNECTED,
    Flaw.CLOCK_JUMP: catalog.CAPTURE_CLOCK_JUMP,
    Flaw.UNFINISHED: catalog.CAPTURE_UNFINISHED,
}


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
        if not self.stream.has_time:
            yield Finding(catalog.CAPTURE_NO_TIME, "capture.no_time")
        if self.notes.clock is Clock.HOST:
            measured = duration(Clock.HOST.jitter_us)
            yield Finding(catalog.CAPTURE_HOST_TIME, "capture.host_time", measured=measured)
        for flaw, found in sorted(self.notes.flaws.items()):
            gaps = (gap.frame for gap in self.notes.gaps if gap.cause is flaw and gap.frame)
            yield Finding(
                _FLAW_RULES[flaw],
                f"capture.{flaw}",
                frames=tuple(islice(gaps, MOST_FRAMES)),
                count=found.count,
                details={"place": found.first_place},
            )
        if jumps := sorted(
            frame for channel in self.stream.channels.values() for frame in channel.clock.jump_frames
        ):
            frames = tuple(jumps[:MOST_FRAMES])
            yield Finding(
                catalog.CAPTURE_TIME_BACKWARDS, "capture.time_backwards", frames=frames, count=len(jumps)
            )
        if not self.stream.session_count:
            yield Finding(catalog.CAPTURE_NO_SESSION, "capture.no_session")
