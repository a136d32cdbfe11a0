"""The four ways to list the traffic of a charge."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from rich.cells import cell_len

from sniffer.analysis.findings import duration
from sniffer.analysis.sessions.wall_clock import ClockSource
from sniffer.arrays import NO_ROWS, Array, Ints, groups
from sniffer.capture.frames import EXTENDED, written_id
from sniffer.language import Words, say
from sniffer.protocols.messages import Party
from sniffer.tui.lines import Line, Span, left, right, seconds_text
from sniffer.watch.message_series import MessageSeries
from sniffer.watch.message_store import NO_SERIES, MessageStore
from sniffer.watch.row_filter import Kept
from sniffer.watch.view_model import Entry
from sniffer.wording.frame_text import note_text, signals_text, transport_text
from sniffer.wording.times import time_of_day

_LONGEST_LABEL, _SINCE_WIDTH = 12, 8
_ORIGIN_HEADER = Words("charger-vehicle", "充电机 --- 车辆")


class Place(NamedTuple):
    """A message, or a frame that is no whole message yet."""

    series: MessageSeries | None
    row: int
    """The row in the series; without a series, the row among the frames."""


def id_text(series: MessageSeries, row: int) -> str:
    return series.kind.can_id or written_id(int(series.rows["can_id"][row]), True)


def arrow(sender: Party | None, label: str) -> Span:
    """Draws a message as an arrow from its sender.

    The charger is on the left and the vehicle on the right.
    """
    text = f" {label if cell_len(label) <= _LONGEST_LABEL else left(label, _LONGEST_LABEL)} "
    line = text.center(len(_ORIGIN_HEADER.english) - 1 - cell_len(text) + len(text), "─" if sender else " ")
    return {Party.CHARGER: f"{line}>", Party.BMS: f"<{line}"}.get(
        sender or Party.BUS, f"{line} "
    ), sender or "muted"


class ListStyle(NamedTuple):
    """What the rows have room for."""

    shows_seconds: bool = True
    shows_clock: bool = False
    is_terse: bool = False
    """Values stand without their names."""


def contents(store: MessageStore, series: MessageSeries, rows: Array, is_terse: bool) -> list[Span]:
    payloads = series.payloads(rows)
    data = [payloads[row] for row in range(len(rows))]
    if not series.is_decoded:
        note, role = note_text(series.kind.note), "warning" if series.kind.note else "muted"
        return [(f"{note}  {item.hex(' ').upper()}", role) for item in data]
    # Most messages only repeat the one before.
    firsts = dict(zip(data, rows.tolist(), strict=True))
    layout = store.layout(series)
    signals = series.signals(layout, np.array(list(firsts.values())))
    texts = {
        item: signals_text(layout, values, is_terse) or item.hex(" ").upper()
        for item, values in zip(firsts, signals, strict=True)
    }
    return [(texts[item], "") for item in data]


class Listing(ABC):
    """A list of a charge's traffic, in the order of `frames`. It is rebuilt when the store has grown."""

    title: ClassVar[Words]
    _columns: ClassVar[Words]

    def __init__(self, entry: Entry, kept: Kept | None, style: ListStyle, marks: Mapping[int, str]) -> None:
        """`marks` has the sign to put before the number of some frames."""
        assert entry.store
        self.store, self._source, self._style, self._marks = entry.store, entry.source, style, marks
        self.frames = self._select(kept)
        self._frame_width = max(len(str(entry.source.frames)), len("frame")) + 1
        latest = entry.source.seconds(int(self.store.frames["time_us"][-1]))
        self._clock = entry.clock if style.shows_clock else None
        self._clock_width = len(time_of_day(self._clock, latest))
        self._clock_width += bool(self._clock_width)
        has_seconds = style.shows_seconds or not self._clock_width
        self._time_width = (max(len(seconds_text(latest)), len("time s")) + 1) * has_seconds

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def header(self) -> str:
        is_chargers = self._clock and self._clock.source is ClockSource.CHARGER
        clock = say("charger's", "桩时钟") if is_chargers else say("clock", "时刻")
        columns = say("frame", "帧"), clock, say("time s", "时间 s")
        widths = self._frame_width, self._clock_width, self._time_width
        start = "".join(right(text, width) for text, width in zip(columns, widths, strict=True) if width)
        return f" {start} {_ORIGIN_HEADER} {self._columns}"

    def row_at(self, frame: int) -> int:
        return min(int(self.frames.searchsorted(frame)), len(self) - 1)

    @abstractmethod
    def _select(self, kept: Kept | None) -> Ints:
        """Returns the frame of each row."""

    @abstractmethod
    def lines(self, start: int, end: int) -> Sequence[Line]: ...

    @abstractmethod
    def place(self, row: int) -> Place: ...

    def _start(self, frame: int, time_us: int, origin: Span) -> list[Span]:
        mark, seconds = self._marks.get(frame, ""), self._source.seconds(int(time_us))
        time = time_of_day(self._clock, seconds).rjust(self._clock_width)
        time += seconds_text(seconds).rjust(self._time_width) if self._time_width else ""
        number = f"{mark}{frame}".rjust(self._frame_width), "error bold" if mark else "muted"
        return [number, (f"{time} ", "muted"), origin, (" ", "")]

    def _since_last(self, series: MessageSeries | None, row: int) -> Span:
        """The time since the message of the same kind before this one, whatever the filter hides."""
        if not series or not row or self._source.zero_us is None:
            return " " * _SINCE_WIDTH, ""
        gap_ms = (series.rows["time_us"][row] - series.rows["time_us"][row - 1]) / 1000
        text = f"{gap_ms:.1f}" if abs(gap_ms) < 10_000 else f"{gap_ms / 1000:.0f}s"
        return f"{text} ".rjust(_SINCE_WIDTH), "muted"

    def _message_start(self, series: MessageSeries, row: int) -> list[Span]:
        origin = arrow(series.kind.sender, series.kind.code or id_text(series, row))
        return self._start(int(series.rows["frame"][row]), series.rows["time_us"][row], origin)

    def _contents(self, all_series: Array, rows: Array) -> list[Span]:
        found: dict[int, Span] = {}
        for number, members in groups(all_series):
            texts = contents(self.store, self.store.all_series[number], rows[members], self._style.is_terse)
            found |= zip(members.tolist(), texts, strict=True)
        return [found[position] for position in range(len(rows))]


class _Spans(Listing):
    """A listing in which a row stands for several messages of one kind, and shows the last."""

    _series_numbers = _firsts = _lasts = _counts = NO_ROWS

    @abstractmethod
    def _spans(self, series: MessageSeries, rows: Ints | None) -> Ints:
        """Returns where each span begins: among these rows of a series, or among all."""

    def _shown(self, kept: Kept | None) -> Kept:
        return dict.fromkeys(range(len(self.store.all_series))) if kept is None else kept

    def _select(self, kept: Kept | None) -> Ints:
        parts = [np.empty((5, 0), np.int64)]
        for number, is_kept in self._shown(kept).items():
            series, rows = self.store.all_series[number], None if is_kept is None else np.flatnonzero(is_kept)
            if count := len(series if rows is None else rows):
                starts = self._spans(series, rows)
                ends = np.append(starts[1:], count) - 1
                firsts, lasts = (starts, ends) if rows is None else (rows[starts], rows[ends])
                numbers = np.full(len(starts), number)
                parts.append(
                    np.stack([series.rows["frame"][firsts], numbers, firsts, lasts, ends - starts + 1])
                )
        table = np.concatenate(parts, axis=1)
        table = table[:, np.argsort(table[0], kind="stable")]
        self._series_numbers, self._firsts, self._lasts, self._counts = table[1:]
        return np.asarray(table[0], np.int64)

    def lines(self, start: int, end: int) -> Sequence[Line]:
        texts = self._contents(self._series_numbers[start:end], self._lasts[start:end])
        return [self._line(row, content) for row, content in enumerate(texts, start)]

    def _line(self, row: int, content: Span) -> Line:
        series, first = self.store.all_series[self._series_numbers[row]], int(self._firsts[row])
        figures = f"{self._counts[row]:>6} {self._figure(series, first, int(self._lasts[row])):>8}  "
        return [*self._message_start(series, first), (figures, "muted"), content]

    def place(self, row: int) -> Place:
        return Place(self.store.all_series[self._series_numbers[row]], int(self._lasts[row]))

    @abstractmethod
    def _figure(self, series: MessageSeries, first: int, last: int) -> str: ...


class DialogueListing(_Spans):
    """Lists a message once for as long as it repeats without a pause or a change of state."""

    title = Words("Dialogue", "对话")
    _columns = Words(" count   lasted  latest values", "  次数     持续  最新值")

    _others: Sequence[MessageSeries] = ()
    """The unknown ids that share one row. A filter unfolds them."""

    def _shown(self, kept: Kept | None) -> Kept:
        others = [series for series in self.store.all_series if not series.kind.code and not series.kind.note]
        self._others = sorted(others, key=lambda series: int(series.rows["frame"][0])) if kept is None else ()
        folded = {series.number for series in self._others[1:]}
        return {number: rows for number, rows in super()._shown(kept).items() if number not in folded}

    def _spans(self, series: MessageSeries, rows: Ints | None) -> Ints:
        if series in self._others[:1]:
            return np.zeros(1, np.int64)
        if rows is None:
            return series.runs["row"]
        return np.flatnonzero((np.diff(rows, prepend=-2) > 1) | np.isin(rows, series.runs["row"]))

    def _line(self, row: int, content: Span) -> Line:
        if len(self._others) < 2 or (first := self._others[0]).number != self._series_numbers[row]:
            return super()._line(row, content)
        origin = arrow(None, say(f"{len(self._others)} other ids", f"{len(self._others)} 个其他 ID"))
        start = self._start(int(self.frames[row]), first.rows["time_us"][0], origin)
        ids = " ".join(id_text(series, 0) for series in self._others)
        return [*start, (f"{sum(map(len, self._others)):>6}{'':11}", "muted"), (ids, "muted")]

    def _figure(self, series: MessageSeries, first: int, last: int) -> str:
        length_us = series.rows["time_us"][last] - series.rows["time_us"][first]
        return duration(length_us) if length_us > 0 else ""


class Summary(_Spans):
    """Lists each kind of message once."""

    title = Words("Summary", "汇总")
    _columns = Words(" count   period  latest values", "  次数     周期  最新值")

    def _spans(self, series: MessageSeries, rows: Ints | None) -> Ints:
        return np.zeros(1, np.int64)

    def _figure(self, series: MessageSeries, first: int, last: int) -> str:
        return duration(period_us) if (period_us := series.period_us()) else ""


class _Each(Listing):
    """A listing with one row for each row of a table in the store."""

    _kept: Ints | None = None

    def _keep(self, frames: Ints, all_series: Array, kept: Kept | None) -> Ints:
        if kept is None:
            return frames
        is_kept = np.isin(all_series, list(kept))
        for number, passing in kept.items():
            if passing is not None:
                own = np.flatnonzero(all_series == number)
                is_kept[own] = passing[self.store.all_series[number].rows_at(frames[own])]
        self._kept = np.flatnonzero(is_kept)
        shown: Ints = frames[self._kept]
        return shown

    def _rows(self, start: int, end: int) -> Ints:
        return np.arange(start, min(end, len(self))) if self._kept is None else self._kept[start:end]


class MessageListing(_Each):
    """Lists every message."""

    title = Words("Every message", "每条报文")
    _columns = Words("  +ms   values", "  +ms   数值")

    def _select(self, kept: Kept | None) -> Ints:
        return self._keep(self.store.messages["frame"], self.store.messages["series"], kept)

    def lines(self, start: int, end: int) -> Sequence[Line]:
        all_series, rows = (self.store.messages[name][self._rows(start, end)] for name in ("series", "row"))
        return [
            [
                *self._message_start(series := self.store.all_series[number], row),
                self._since_last(series, row),
                content,
            ]
            for number, row, content in zip(
                all_series.tolist(), rows.tolist(), self._contents(all_series, rows), strict=True
            )
        ]

    def place(self, row: int) -> Place:
        (at,) = self._rows(row, row + 1)
        return Place(
            self.store.all_series[self.store.messages["series"][at]], int(self.store.messages["row"][at])
        )


class RawFrames(_Each):
    """Lists every frame, transport frames included."""

    title = Words("Every frame", "每一帧")
    _columns = Words("  +ms   id       data", "  +ms   ID       数据")

    def _select(self, kept: Kept | None) -> Ints:
        return self._keep(self.store.frames["number"], self.store.frames["series"], kept)

    def lines(self, start: int, end: int) -> Sequence[Line]:
        store, rows = self.store, self._rows(start, end).tolist()
        singles = [row for row in rows if not store.is_transport(row)]
        places = [self._place_of(row) for row in singles]
        all_series = store.frames["series"][singles]
        texts = dict(
            zip(singles, self._contents(all_series, np.array([place.row for place in places])), strict=True)
        )
        return [self._line(row, texts.get(row)) for row in rows]

    def place(self, row: int) -> Place:
        return self._place_of(int(self._rows(row, row + 1)[0]))

    def _place_of(self, row: int) -> Place:
        number = self.store.frames["series"][row]
        if number == NO_SERIES:
            return Place(None, row)
        series, frame = self.store.all_series[number], self.store.frames["number"][row]
        if self.store.is_transport(row):
            transfer = series.transfers["first_frame"].searchsorted(frame, "right") - 1
            return Place(series, int(series.transfers["row"][transfer]))
        return Place(series, series.row_at(int(frame)))

    def _line(self, row: int, content: Span | None) -> Line:
        frames, data = self.store.frames, self.store.frame_data(row)
        can_id, number = int(frames["can_id"][row]), frames["series"][row]
        series = None if number == NO_SERIES else self.store.all_series[number]
        code = series.kind.code if series else None
        since = self._since_last(series if content else None, self._place_of(row).row)
        if content and series:
            origin = arrow(series.kind.sender, code or "?")
            content = content if code else (note_text(series.kind.note), content[1])
        else:
            origin = arrow(self.store.family.side_at.get(can_id & 0xFF), f"TP {code or ''}".strip())
            content = transport_text(can_id, data), "muted"
        raw = f"{written_id(can_id, bool(frames['flags'][row] & EXTENDED)):<8} {data.hex(' ').upper():<23}  "
        return [
            *self._start(int(frames["number"][row]), frames["time_us"][row], origin),
            since,
            (raw, ""),
            content,
        ]


LISTINGS: tuple[type[Listing], ...] = (DialogueListing, MessageListing, RawFrames, Summary)
