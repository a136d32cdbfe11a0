"""Every charge seen so far, with the frames of the latest. Older frames are read again when wanted."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.sessions.wall_clock import WallClock
from sniffer.arrays import SECOND_US, as_slice
from sniffer.capture.source import Capture
from sniffer.errors import error_at
from sniffer.protocols import DEFAULT_FAMILY
from sniffer.protocols.currents import STANDARD
from sniffer.protocols.messages import SIDES
from sniffer.tap.health import Health
from sniffer.watch.message_store import MessageStore
from sniffer.watch.updates import SessionStatus, Update, pieces_of
from sniffer.wording.records import FindingRecord

KEPT_FRAMES = 1_000_000
"""How many frames stay in memory, besides those of the charge that is shown and of any that is going on."""
PAGE_FRAMES = 1_000_000
"""Traffic outside charges has no end of its own, and is cut by frame number."""


class Key(NamedTuple):
    """Identifies an entry within its capture. Session 0 is the traffic outside charges."""

    session: int
    channel: str
    page: int = 0


@dataclass(eq=False)
class Source:
    """One capture, and what is known of it so far."""

    capture: Capture
    options: AnalysisOptions | None = None
    zero_us: int | None = None
    findings: Sequence[FindingRecord] = ()
    frames: int = 0
    is_through: bool = False
    clock: WallClock | None = None

    def seconds(self, time_us: int) -> float | None:
        return None if self.zero_us is None else (time_us - self.zero_us) / SECOND_US


@dataclass(eq=False)
class Entry:
    """A charge, or a page of the traffic outside charges."""

    source: Source
    key: Key
    first_frame: int
    last_frame: int = 0
    frames: int = 0
    status: SessionStatus | None = None
    store: MessageStore | None = field(default_factory=lambda: MessageStore(DEFAULT_FAMILY))

    @property
    def clock(self) -> WallClock | None:
        """The log's clock, or else the charger's."""
        return self.source.clock or (self.status.record.clock if self.status else None)

    @property
    def is_growing(self) -> bool:
        if self.source.is_through:
            return False
        if self.key.session:
            return not self.status or self.status.is_open
        return self.source.frames // PAGE_FRAMES <= self.key.page

    @property
    def is_moving(self) -> bool:
        """Whether both sides of this charge are still sending."""
        status = self.status
        return bool(status and status.is_open and not status.silent_s and not status.is_unheard)

    @property
    def findings(self) -> list[FindingRecord]:
        return [*(self.status.findings if self.status else ()), *self.source.findings]

    def frame_at(self, seconds: float) -> int | None:
        """Returns the first frame from a time on, or the last of all; None without a time or the frames."""
        if not self.store or self.source.zero_us is None:
            return None
        is_later = self.store.frames["time_us"] - self.source.zero_us >= np.round(seconds * SECOND_US)
        return int(self.store.frames["number"][is_later.argmax() if is_later.any() else -1])

    def hold(self, store: MessageStore | None) -> None:
        """Keeps a store, and tells it the editions and the coding that the verdict has found."""
        self.store = store
        shown = self.status.editions if self.status else {}
        names = {side: shown[side].name if side in shown else self.source.capture.protocol for side in SIDES}
        if store:
            own = {edition.name: edition for edition in store.family.editions}
            store.editions = {side: own[name] for side, name in names.items() if name in own}
            store.currents = (self.status and self.status.currents) or STANDARD
            store.is_padded = bool(self.status and self.status.is_padded)


def _keyed(pieces: Iterable[Traffic]) -> Iterator[tuple[Key, Traffic]]:
    for piece in pieces:
        raw = piece.raw
        if raw.session:
            yield Key(raw.session, raw.channel), piece
            continue
        of_frames, of_transfers = (raw.frames.number // PAGE_FRAMES, raw.transfers.first_frame // PAGE_FRAMES)
        for page in np.union1d(of_frames, of_transfers).tolist():
            rows = as_slice(np.flatnonzero(of_frames == page))
            part = replace(
                raw,
                frames=raw.frames.take(rows),
                clock_us=raw.clock_us[rows],
                transfers=raw.transfers.take(np.flatnonzero(of_transfers == page)),
            )
            yield Key(raw.session, raw.channel, page), Traffic(part, piece.vendor)


def read_again(entry: Entry, is_wanted: Callable[[], bool]) -> MessageStore | None:
    """Rebuilds the store of an entry from its capture; returns None once it is no longer wanted.

    This takes as long as reading the capture up to there. Any thread may call it.
    """
    analyzer = Analyzer(entry.source.capture, entry.source.options, judges=False)
    store = MessageStore(DEFAULT_FAMILY)
    for step in (progress.step for progress in analyzer.read()):
        if not is_wanted():
            return None
        if analyzer.stream.last_frame >= entry.first_frame:
            for key, piece in _keyed(pieces_of(analyzer, step)):
                if key == entry.key:
                    store = store.with_piece(piece)
        if step.settled_before > entry.last_frame:
            break
    if len(store.frames) != entry.frames:
        raise error_at(
            analyzer.capture.source,
            "these frames are no longer in it, or were never saved",
            "这些帧已不在其中，或从未保存",
        )
    return store


class ViewModel:
    """Holds all that the screen shows: the charges seen so far, the one picked, and the tap's health."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.sources: list[Source] = []
        self.health: Health | None = None
        self.progress = 0.0
        self.picked: Entry | None = None
        """Without a pick, the newest charge is shown."""
        self.gun: str | None = None
        """The channel whose newest charge that is; None for any."""
        self._current: dict[Key, Entry] = {}
        self._newest_charges: dict[str, Entry] = {}

    @property
    def charges(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.key.session]

    @property
    def shown(self) -> Entry | None:
        return self.picked or self.newest(self.gun) or self.newest(None)

    @property
    def guns(self) -> list[str]:
        """The channels of a tap that has several, or those with a charge in the capture that is coming in."""
        of_tap = [each.channel for each in self.health.channels] if self.health else []
        return of_tap or sorted(self._newest_charges)

    def newest(self, channel: str | None) -> Entry | None:
        """Returns the newest charge of one channel or of all; failing that, the newest other traffic."""
        if channel is not None and channel in self._newest_charges:
            return self._newest_charges[channel]
        own = (entry for entry in reversed(self.entries) if channel in (None, entry.key.channel))
        first = next(own, None)
        return next((entry for entry in chain([first], own) if entry.key.session), first) if first else None

    @property
    def findings(self) -> list[FindingRecord]:
        """The findings of the entry that is shown; before any frame, those of the capture."""
        return self.shown.findings if self.shown else [f for source in self.sources for f in source.findings]

    def pick(self, entry: Entry, follows_newest: bool) -> None:
        self.picked = None
        if not follows_newest or entry is not self.shown:
            self.picked = entry
        self._forget()

    def apply(self, update: Update) -> None:
        """Takes in one update from the analysis."""
        if not self.sources or self.sources[-1].capture is not update.capture:
            if update.health:
                # A followed log was misread, and comes again from its start.
                self.entries, self.sources, self.picked = [], [], None
            for source in self.sources[-1:]:
                source.is_through = True
            self.sources.append(Source(update.capture, update.options))
            self._current, self._newest_charges = {}, {}
        source = self.sources[-1]
        source.zero_us, source.findings, source.is_through = update.zero_us, update.findings, update.is_last
        source.clock, self.health, self.progress = update.clock, update.health, update.progress
        known = len(self.entries)
        keyed = sorted(_keyed(update.pieces), key=lambda pair: pair[0])
        for key, piece in keyed:
            self._add(source, key, piece)
        for status in update.statuses:
            entry = self._current[Key(status.record.session, status.record.channel)]
            entry.status = status
            entry.hold(entry.store)
        is_any_over = update.is_last or any(not status.is_open for status in update.statuses)
        if is_any_over or len(self.entries) > known:
            self._forget()

    def entry_with(self, shown: Entry, frame: int) -> Entry | None:
        """Finds the entry of the same capture with a frame; the likeliest one if its frames are gone."""
        spanning = [
            e for e in self.entries if e.source is shown.source and e.first_frame <= frame <= e.last_frame
        ]
        sure = [entry for entry in spanning if entry.store and entry.store.row_of_frame(frame) is not None]
        unread = sorted((e for e in spanning if not e.store), key=lambda e: e.last_frame - e.first_frame)
        return next(iter(sure + unread), None)

    def _add(self, source: Source, key: Key, piece: Traffic) -> None:
        numbers = piece.raw.frames.number
        if key not in self._current:
            self._current[key] = entry = Entry(source, key, int(numbers[0]))
            entry.hold(entry.store)
            self.entries.append(entry)
            self._newest_charges |= {key.channel: entry} if key.session else {}
        entry = self._current[key]
        if len(numbers):
            entry.last_frame, entry.frames = int(numbers[-1]), entry.frames + len(numbers)
            source.frames = max(source.frames, entry.last_frame)
        if entry.store:
            entry.hold(entry.store.with_piece(piece))

    def _forget(self) -> None:
        shown, kept = self.shown, 0
        for entry in reversed(self.entries):
            if entry.store and entry is not shown and not entry.is_growing:
                kept += entry.frames
                if kept > KEPT_FRAMES:
                    entry.hold(None)
