"""The one way into the analysis, for files, the tap, replay and the Python API."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from sniffer.analysis.findings import Finding
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.rules import run_checks
from sniffer.analysis.rules.capture.channels import BusSessions
from sniffer.analysis.rules.capture.file import FileState
from sniffer.analysis.rules.capture.other_frames import OtherFrames
from sniffer.analysis.sessions.channel import SessionFrames
from sniffer.analysis.sessions.detection import ProtocolSet
from sniffer.analysis.sessions.repair import repaired
from sniffer.analysis.sessions.stream import SessionStream, StreamStep
from sniffer.analysis.sessions.user_routing import vendor_router
from sniffer.analysis.verdict.cause import folded
from sniffer.analysis.verdict.result import SessionResult, judge
from sniffer.capture.frames import Frames
from sniffer.capture.prefetch import prefetched
from sniffer.capture.source import Capture, Flaw, ReadNotes
from sniffer.capture.wallclock import parse_timezone
from sniffer.protocols.currents import overridden

Judged = tuple[Traffic, SessionResult]
"""A session, and the verdict on it."""


@dataclass(frozen=True)
class Progress:
    """What one batch of frames has brought."""

    step: StreamStep
    traffic: list[Traffic]
    """The decoded traffic of the sessions that it finished, and of what lies outside sessions."""
    results: list[SessionResult]
    """The verdicts on those sessions."""


class Analyzer:
    """Analyzes one capture: `feed` takes its frames, `tick` gives the state so far, and `finish` ends it.

    `read` does that with all frames of the capture. With `judges=False`, it only decodes.
    """

    def __init__(self, capture: Capture, options: AnalysisOptions | None = None, judges: bool = True) -> None:
        self.capture, self.options, self.judges = capture, options or AnalysisOptions(), judges
        self.notes = ReadNotes()
        self.stream = SessionStream(
            ProtocolSet(self.options.bindings, capture.protocol), self.notes, parse_timezone(capture.timezone)
        )
        self.vendor = vendor_router(self.options.dbcs)
        self.keeps_results = True
        """A tap that runs for months sets this to False, and then `results` stays empty."""
        self.reading_thread: ThreadPoolExecutor | None = None
        """The thread on which `read` reads ahead. Without one, it starts its own."""
        self._results: list[SessionResult] = []
        self._other_frames, self._buses = OtherFrames(), BusSessions()

    def read(self) -> Iterator[Progress]:
        """Feeds the whole capture. When it is through, `results` and `findings` are complete."""
        batches = prefetched(self.capture.read(self.notes), self.reading_thread)
        yield from map(self.feed, self.stream.prepared(batches))
        yield self.finish()

    def feed(self, frames: Frames) -> Progress:
        """Takes the next batch of frames, and judges the sessions that it ends."""
        return self._progress(self.stream.feed(frames))

    def tick(self) -> list[Traffic]:
        """Returns the open sessions as they would be if the capture ended here. `judge` takes them."""
        return list(map(self._traffic, self.stream.peek()))

    def judge(self, traffic: Traffic) -> SessionResult:
        """Returns the verdict on one session, without keeping it."""
        return judge(traffic, self.options)

    def finish(self) -> Progress:
        """Ends the capture, and judges the sessions that are still open."""
        return self._progress(self.stream.finish())

    def _traffic(self, raw: SessionFrames) -> Traffic:
        chosen = self.stream.protocols.chosen(raw.family)
        if self.options.current_offset_a is not None:
            self.notes.current_offset_a = self.options.current_offset_a
        offset_a = self.notes.current_offset_a
        numbers, notes = raw.frames.number, self.notes
        lost = (
            gap.frame
            for gap in notes.gaps
            if gap.cause is not Flaw.CLOCK_JUMP and gap.channel in (None, raw.channel)
        )
        has_gap = bool(raw.session) and any(numbers[0] <= frame < numbers[-1] for frame in lost)
        return Traffic(
            repaired(raw),
            self.vendor,
            chosen,
            max(notes.clock.jitter_us, notes.jitter_us),
            has_gap,
            None if offset_a is None else overridden(offset_a),
        )

    def _progress(self, step: StreamStep) -> Progress:
        finished, results = list(map(self._traffic, step.finished)), []
        for traffic in finished if self.judges else ():
            if traffic.raw.session:
                results.append(self.judge(traffic))
                self._buses.add(traffic)
            else:
                self._other_frames.add(traffic)
        self._results += results if self.keeps_results else []
        return Progress(step, finished, results)

    @property
    def results(self) -> list[SessionResult]:
        """The verdicts on the sessions that have ended."""
        return sorted(self._results, key=lambda result: result.session)

    @property
    def findings(self) -> list[Finding]:
        """The findings that belong to no session."""
        return self.options.kept(
            folded([*self.reading_findings(), *run_checks(self._other_frames), *run_checks(self._buses)])
        )

    def reading_findings(self) -> Iterator[Finding]:
        """What was wrong with the file itself."""
        return run_checks(FileState(self.stream, self.notes))
