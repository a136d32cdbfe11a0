"""Follows a capture as it happens. The rules run again on the open charge, within a share of one core."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis.analyzer import Analyzer, Judged, Progress
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.rules.capture.file import CAPTURE_NO_SESSION, CAPTURE_NO_TIME
from sniffer.analysis.rules.timeout.silent_bus import RunningTimers
from sniffer.analysis.sessions.channel import SessionFrames
from sniffer.analysis.sessions.routing import NO_ROUTE, router
from sniffer.arrays import SECOND_US, groups
from sniffer.capture.source import Capture, Flaw
from sniffer.tap.health import Batch, Health
from sniffer.watch.open_charge import TALKING_US, OpenCharge
from sniffer.watch.updates import SessionStatus, Update, pieces_of
from sniffer.wording.records import FindingRecord

# The wait between runs of the rules, in multiples of their cost: usually, and when the dialogue has changed.
_ROUTINE_REST, _URGENT_REST = 30, 3
_KNOWN_AT_THE_END = (CAPTURE_NO_TIME, CAPTURE_NO_SESSION)


class Monitor:
    """Feeds batches of frames to an `Analyzer`, and turns its results into updates for a screen."""

    def __init__(
        self,
        capture: Capture,
        options: AnalysisOptions | None = None,
        timer: Callable[[], float] = time.perf_counter,
    ) -> None:
        """`timer` decides only when the rules run and a verdict is handed on, never what they find."""
        self.analyzer = Analyzer(capture, options)
        self.keep: Callable[[Progress | None, list[Judged], int], None] | None = None
        """Gets what `Keeper.take` needs, if the capture is recorded."""
        self._timer = timer
        self._open: dict[int, OpenCharge] = {}
        self._latest_us: dict[str, int] = {}
        self._looked_s = self._cost_s = 0.0
        self._health: Health | None = None

    def follow(self, batches: Iterable[Batch]) -> Iterator[Update]:
        yield from map(self.feed, batches)
        yield self.finish()

    def finish(self) -> Update:
        progress = self.analyzer.finish()
        if self.keep:
            self.keep(progress, [], 0)
        return self._update(progress)

    def read(self) -> Iterator[Update]:
        """Reads a file as fast as it can, and judges each charge only once it has ended."""
        return map(self._update, self.analyzer.read())

    def feed(self, batch: Batch) -> Update:
        """Analyses one batch, and returns what a screen needs to know of it."""
        self._take_notes(batch)
        frames, progress = batch.frames, None
        if len(frames):
            for index, rows in groups(frames.channel):
                self._latest_us[frames.channel_names[index]] = int(frames.time_us[rows[-1]])
            progress = self.analyzer.feed(frames)
            for piece in progress.step.fresh:
                self._hear(piece)
            for result in progress.results:
                self._open.pop(result.session, None)
                # The next charge is short, and cheap to judge.
                self._cost_s = 0
        losses = [gap for gap in batch.gaps if gap.cause is Flaw.DISCONNECTED]
        for charge in self._open.values():
            own = (gap for gap in losses if gap.channel in (None, charge.channel))
            charge.is_unheard |= any(gap.frame >= charge.spoken_frame for gap in own)
            # Each channel has its own clock, so the frames of one say nothing of the time on another.
            charge.now_us = self._latest_us[charge.channel] + batch.quiet_of.get(
                charge.channel, batch.quiet_us
            )
        if self._is_time_to_look():
            self._look()
        if self.keep:
            self.keep(progress, self._newly_settled(), batch.sealed_frame)
        return self._update(progress, self._statuses())

    def _take_notes(self, batch: Batch) -> None:
        notes = self.analyzer.notes
        if batch.notes:
            notes.take_over(batch.notes)
        if batch.health:
            self._health, notes.clock = batch.health, batch.health.clock
        for gap in batch.gaps:
            notes.add_gap(gap)

    def _hear(self, piece: SessionFrames) -> None:
        if not piece.session:
            return
        charge, frames = self._open.setdefault(piece.session, OpenCharge(piece.channel)), piece.frames
        charge.has_news = True
        routes = router(piece.family).mentioned(frames)
        if len(spoken := np.flatnonzero((router(piece.family).senders(frames) >= 0) | (routes != NO_ROUTE))):
            charge.spoken_us, charge.spoken_frame = (
                int(frames.time_us[spoken[-1]]),
                int(frames.number[spoken[-1]]),
            )
            charge.timers, charge.is_unheard, charge.arrived_s = None, False, self._timer()
        for route in np.unique(routes[routes != NO_ROUTE]).tolist():
            if 0 < (piece.family.routes[route][0].period_ms or 0) * 1000 < TALKING_US:
                charge.heard_us[route] = int(frames.time_us[routes == route][-1])

    def _is_time_to_look(self) -> bool:
        rested_s, charges = self._timer() - self._looked_s, self._open.values()
        if any(
            charge.talking != charge.talking_now or (charge.silent_us and not charge.timers)
            for charge in charges
        ):
            return rested_s >= _URGENT_REST * self._cost_s
        return rested_s >= _ROUTINE_REST * self._cost_s and any(charge.has_news for charge in charges)

    def _look(self) -> None:
        started_s = self._timer()
        for traffic in self.analyzer.tick():
            charge = self._open[traffic.raw.session]
            if charge.has_news:
                charge.take_status(SessionStatus.of(self.analyzer.judge(traffic), self.analyzer.stream))
            if charge.silent_us and not charge.timers:
                charge.timers = RunningTimers(traffic, self.analyzer.options.limits)
            charge.talking, charge.has_news = charge.talking_now, False
        self._looked_s = self._timer()
        self._cost_s = self._looked_s - started_s

    def _newly_settled(self) -> list[Judged]:
        """Judges the open charges that seem to be over, and that the keeper does not have as they are now."""
        now_s = self._timer()
        due = {number for number, charge in self._open.items() if charge.is_due_for_storing(now_s)}
        settled = [traffic for traffic in (self.analyzer.tick() if due else ()) if traffic.raw.session in due]
        for number in due:
            self._open[number].note_stored(now_s)
        return [(traffic, self.analyzer.judge(traffic)) for traffic in settled]

    def _statuses(self) -> Iterator[SessionStatus]:
        stream = self.analyzer.stream
        for charge in self._open.values():
            if charge.status:
                is_timed = charge.timers and charge.silent_us and not charge.is_unheard
                found = charge.timers.overdue(charge.now_us) if charge.timers and is_timed else []
                overdue = [FindingRecord(finding, stream) for finding in self.analyzer.options.kept(found)]
                # A record that was made of the very first frame has no times yet.
                spoken_s = None if charge.status.record.start_s is None else stream.seconds(charge.spoken_us)
                yield replace(
                    charge.status,
                    spoken_s=spoken_s,
                    silent_s=charge.silent_us / SECOND_US,
                    overdue=overdue,
                    is_unheard=charge.is_unheard,
                    is_settled=charge.is_settled(self._timer()),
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
            stream.wall_clock(),
        )


def read_at_once(capture: Capture, options: AnalysisOptions | None = None) -> Iterator[Update]:
    return Monitor(capture, options).read()
