"""Follows a capture as it happens. The rules run again on the open charge, within a share of one core."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from sniffer.analysis.analyzer import Analyzer, Progress
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.rules.capture.file import CAPTURE_NO_SESSION, CAPTURE_NO_TIME
from sniffer.analysis.rules.timeout.silent_bus import RunningTimers
from sniffer.analysis.sessions.channel import SessionFrames
from sniffer.analysis.sessions.routing import NO_ROUTE, router
from sniffer.arrays import SECOND_US
from sniffer.capture.source import Capture, Flaw
from sniffer.tap.health import Batch, Health
from sniffer.transport.reassembler import HOLE_US
from sniffer.watch.updates import SessionStatus, Update, pieces_of
from sniffer.wording.records import FindingRecord

# The wait between runs of the rules, in multiples of their cost: usually, and when the dialogue has changed.
_ROUTINE_REST, _URGENT_REST = 30, 3
_TALKING_US = 1_100_000
_KNOWN_AT_THE_END = (CAPTURE_NO_TIME, CAPTURE_NO_SESSION)


@dataclass
class _Open:
    """What the monitor remembers of a charge that has not ended."""

    heard_us: dict[int, int] = field(default_factory=dict)
    """By route, the latest frame of each message that repeats within a second."""
    spoken_us: int = 0
    spoken_frame: int = 0
    status: SessionStatus | None = None
    talking: frozenset[int] = frozenset()
    """The messages that were repeating when `status` was made."""
    has_news: bool = True
    is_unheard: bool = False
    """True since the tap lost its adapter, which may have missed an ordinary end."""
    timers: RunningTimers | None = None
    """The timers that are running. It is set only while both sides are silent."""

    def talking_at(self, now_us: int) -> frozenset[int]:
        return frozenset(route for route, at_us in self.heard_us.items() if now_us - at_us <= _TALKING_US)

    def is_silent(self, now_us: int) -> bool:
        return now_us - self.spoken_us > HOLE_US


class Monitor:
    """Feeds batches of frames to an `Analyzer`, and turns its results into updates for a screen."""

    def __init__(
        self,
        capture: Capture,
        options: AnalysisOptions | None = None,
        timer: Callable[[], float] = time.perf_counter,
    ) -> None:
        """`timer` decides only how often the rules run, never what they find."""
        self.analyzer = Analyzer(capture, options)
        self._timer = timer
        self._open: dict[int, _Open] = {}
        self._latest_us = 0
        self._looked_s = self._cost_s = 0.0
        self._health: Health | None = None

    def follow(self, batches: Iterable[Batch]) -> Iterator[Update]:
        yield from map(self.feed, batches)
        yield self._update(self.analyzer.finish())

    def read(self) -> Iterator[Update]:
        """Reads a file as fast as it can, and judges each charge only once it has ended."""
        return map(self._update, self.analyzer.read())

    def feed(self, batch: Batch) -> Update:
        """Analyses one batch, and returns what a screen needs to know of it."""
        if batch.health:
            self._health, self.analyzer.notes.clock = batch.health, batch.health.clock
        for gap in batch.gaps:
            self.analyzer.notes.add_gap(gap)
        progress = None
        if len(batch.frames):
            self._latest_us = int(batch.frames.time_us[-1])
            progress = self.analyzer.feed(batch.frames)
            for piece in progress.step.fresh:
                self._hear(piece)
            for result in progress.results:
                self._open.pop(result.session, None)
                # The next charge is short, and cheap to judge.
                self._cost_s = 0
        losses = [gap.frame for gap in batch.gaps if gap.cause is Flaw.DISCONNECTED]
        for charge in self._open.values():
            charge.is_unheard |= any(frame >= charge.spoken_frame for frame in losses)
        now_us = self._latest_us + batch.quiet_us
        if self._is_time_to_look(now_us):
            self._look(now_us)
        return self._update(progress, self._statuses(now_us))

    def _hear(self, piece: SessionFrames) -> None:
        if not piece.session:
            return
        charge, frames = self._open.setdefault(piece.session, _Open()), piece.frames
        charge.has_news = True
        routes = router(piece.family).mentioned(frames)
        if len(spoken := np.flatnonzero((router(piece.family).senders(frames) >= 0) | (routes != NO_ROUTE))):
            charge.spoken_us, charge.spoken_frame = (
                int(frames.time_us[spoken[-1]]),
                int(frames.number[spoken[-1]]),
            )
            charge.timers, charge.is_unheard = None, False
        for route in np.unique(routes[routes != NO_ROUTE]).tolist():
            if 0 < (piece.family.routes[route][0].period_ms or 0) * 1000 < _TALKING_US:
                charge.heard_us[route] = int(frames.time_us[routes == route][-1])

    def _is_time_to_look(self, now_us: int) -> bool:
        rested_s, charges = self._timer() - self._looked_s, self._open.values()
        if any(
            charge.talking != charge.talking_at(now_us) or (charge.is_silent(now_us) and not charge.timers)
            for charge in charges
        ):
            return rested_s >= _URGENT_REST * self._cost_s
        return rested_s >= _ROUTINE_REST * self._cost_s and any(charge.has_news for charge in charges)

    def _look(self, now_us: int) -> None:
        started_s = self._timer()
        for traffic in self.analyzer.tick():
            charge = self._open[traffic.raw.session]
            if charge.has_news:
                charge.status = SessionStatus.of(self.analyzer.judge(traffic), self.analyzer.stream)
            if charge.is_silent(now_us) and not charge.timers:
                charge.timers = RunningTimers(traffic)
            charge.talking, charge.has_news = charge.talking_at(now_us), False
        self._looked_s = self._timer()
        self._cost_s = self._looked_s - started_s

    def _statuses(self, now_us: int) -> Iterator[SessionStatus]:
        stream = self.analyzer.stream
        for charge in self._open.values():
            if charge.status:
                silent_us = now_us - charge.spoken_us if charge.is_silent(now_us) else 0
                found = (
                    charge.timers.overdue(now_us)
                    if charge.timers and silent_us and not charge.is_unheard
                    else []
                )
                overdue = [FindingRecord(finding, stream) for finding in self.analyzer.options.kept(found)]
                # A record that was made of the very first frame has no times yet.
                spoken_s = None if charge.status.record.start_s is None else stream.seconds(charge.spoken_us)
                yield replace(
                    charge.status,
                    is_open=True,
                    spoken_s=spoken_s,
                    silent_s=silent_us / SECOND_US,
                    overdue=overdue,
                    is_unheard=charge.is_unheard,
                )

    def _update(self, progress: Progress | None, still_open: Iterable[SessionStatus] = ()) -> Update:
        analyzer, stream = self.analyzer, self.analyzer.stream
        is_last = bool(progress and progress.step.is_last)
        findings = [
            FindingRecord(finding, stream)
            for finding in analyzer.findings
            if (is_last and stream.frame_count) or finding.rule not in _KNOWN_AT_THE_END
        ]
        ended = [SessionStatus.of(result, stream) for result in progress.results] if progress else []
        return Update(
            analyzer.capture,
            stream.first_time_us if stream.has_time else None,
            pieces_of(analyzer, progress.step) if progress else [],
            [*ended, *still_open],
            findings,
            self._health,
            analyzer.notes.progress,
            is_last,
            analyzer.options,
        )


def read_at_once(capture: Capture, options: AnalysisOptions | None = None) -> Iterator[Update]:
    return Monitor(capture, options).read()
