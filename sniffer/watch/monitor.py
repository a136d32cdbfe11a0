"""Follows a capture as it happens. The rules run again on the open charge, within a share of one core."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.rules.capture.file import CAPTURE_NO_SESSION, CAPTURE_NO_TIME
from sniffer.analysis.rules.timeout.silent_bus import RunningTimers
from sniffer.analysis.sessions.channel import SessionFrames
from sniffer.analysis.sessions.routing import NO_ROUTE, router
from sniffer.analysis.sessions.stream import StreamStep
from sniffer.analysis.verdict.result import judge
from sniffer.arrays import SECOND_US
from sniffer.capture.source import Capture, Flaw
from sniffer.protocols.gbt27930.currents import Currents
from sniffer.tap.health import Batch, Health
from sniffer.transport.reassembler import HOLE_US
from sniffer.watch.updates import SessionStatus, Update, pieces_of, settled, zero_us
from sniffer.wording.records import Record, charge_record, finding_record

# How many times its own cost a look at the rules waits: as a rule, and when the dialogue has changed.
_ROUTINE_REST, _URGENT_REST = 30, 3
_TALKING_US = 1_100_000
_KNOWN_AT_THE_END = (CAPTURE_NO_TIME, CAPTURE_NO_SESSION)


@dataclass
class _Open:
    """A charge that may go on."""

    heard_us: dict[int, int] = field(default_factory=dict)
    """By route, the latest frame of each message that repeats within a second."""
    spoken_us: int = 0
    spoken_frame: int = 0
    record: Record | None = None
    talking: frozenset[int] = frozenset()
    """When the record was made."""
    has_news: bool = True
    is_padded: bool = False
    currents: Currents | None = None
    is_unheard: bool = False
    """Since the tap lost its adapter, which may have missed an ordinary end."""
    timers: RunningTimers | None = None
    """Only while both sides are silent."""

    def talking_at(self, now_us: int) -> frozenset[int]:
        return frozenset(route for route, at_us in self.heard_us.items() if now_us - at_us <= _TALKING_US)

    def is_silent(self, now_us: int) -> bool:
        return now_us - self.spoken_us > HOLE_US


class Monitor:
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
        step = self.analyzer.stream.finish()
        yield self._update(pieces_of(self.analyzer, step), self._settle(step), is_last=True)

    def feed(self, batch: Batch) -> Update:
        if batch.health:
            self._health, self.analyzer.notes.clock = batch.health, batch.health.clock
        for gap in batch.gaps:
            self.analyzer.notes.add_gap(gap)
        pieces, statuses = [], []
        if len(batch.frames):
            self._latest_us = int(batch.frames.time_us[-1])
            step = self.analyzer.stream.feed(batch.frames)
            for piece in step.fresh:
                self._hear(piece)
            pieces, statuses = pieces_of(self.analyzer, step), self._settle(step)
        losses = [gap.frame for gap in batch.gaps if gap.cause is Flaw.DISCONNECTED]
        for charge in self._open.values():
            charge.is_unheard |= any(frame >= charge.spoken_frame for frame in losses)
        now_us = self._latest_us + batch.quiet_us
        if self._is_time_to_look(now_us):
            self._look(now_us)
        return self._update(pieces, [*statuses, *self._statuses(now_us)])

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

    def _settle(self, step: StreamStep) -> list[SessionStatus]:
        charges = self.analyzer.settle(list(map(self.analyzer.traffic, step.finished)))
        for charge in charges:
            self._open.pop(charge.session, None)
            # The next charge is short, and cheap to judge.
            self._cost_s = 0
        return settled(self.analyzer, charges)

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
        for raw in self.analyzer.stream.peek():
            charge, traffic = self._open[raw.session], self.analyzer.traffic(raw)
            if charge.has_news:
                charge.record = charge_record(judge(traffic, self.analyzer.options), self.analyzer.stream)
                charge.is_padded, charge.currents = traffic.is_padded, traffic.currents
            if charge.is_silent(now_us) and not charge.timers:
                charge.timers = RunningTimers(traffic)
            charge.talking, charge.has_news = charge.talking_at(now_us), False
        self._looked_s = self._timer()
        self._cost_s = self._looked_s - started_s

    def _statuses(self, now_us: int) -> Iterator[SessionStatus]:
        stream = self.analyzer.stream
        for charge in self._open.values():
            if charge.record:
                silent_us = now_us - charge.spoken_us if charge.is_silent(now_us) else 0
                found = (
                    charge.timers.overdue(now_us)
                    if charge.timers and silent_us and not charge.is_unheard
                    else []
                )
                overdue = [finding_record(finding, stream) for finding in self.analyzer.options.kept(found)]
                # A record that was made of the very first frame has no times yet.
                spoken_s = None if charge.record["start_s"] is None else stream.seconds(charge.spoken_us)
                yield SessionStatus(
                    charge.record,
                    True,
                    spoken_s,
                    silent_us / SECOND_US,
                    overdue,
                    charge.is_unheard,
                    charge.is_padded,
                    charge.currents,
                )

    def _update(self, pieces: list[Traffic], statuses: list[SessionStatus], is_last: bool = False) -> Update:
        analyzer = self.analyzer
        findings = [
            finding_record(finding, analyzer.stream)
            for finding in analyzer.findings
            if (is_last and analyzer.stream.frame_count) or finding.rule not in _KNOWN_AT_THE_END
        ]
        progress = analyzer.notes.progress
        return Update(
            analyzer.capture,
            zero_us(analyzer),
            pieces,
            statuses,
            findings,
            self._health,
            progress,
            is_last,
            analyzer.options,
        )
