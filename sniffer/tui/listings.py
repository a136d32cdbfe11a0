"""The four ways to list the traffic of a charge."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from sniffer.analysis.findings import duration
from sniffer.arrays import NO_ROWS, Array, Ints, Mask, groups
from sniffer.capture.frames import EXTENDED, written_id
from sniffer.language import Words, say
from sniffer.protocols.messages import Party
from sniffer.tui.lines import Line, Span, left, right, seconds_text
from sniffer.watch.message_series import MessageSeries
from sniffer.watch.message_store import NO_SERIES, MessageStore
from sniffer.watch.selection import selected
from sniffer.watch.view_model import Source
from sniffer.wording.frame_text import note_text, signals_text, transport_text

_LONGEST_LABEL = 12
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
    line = f" {label if len(label) <= _LONGEST_LABEL else left(label, _LONGEST_LABEL)} ".center(
        len(_ORIGIN_HEADER.english) - 1, "─" if sender else " "
    )
    return {Party.CHARGER: f"{line}>", Party.BMS: f"<{line}"}.get(
        sender or Party.BUS, f"{line} "
    ), sender or "muted"


def contents(store: MessageStore, series: MessageSeries, rows: Array) -> list[Span]:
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
        item: signals_text(layout, values) or item.hex(" ").upper()
        for item, values in zip(firsts, signals, strict=True)
    }
    return [(texts[item], "") for item in data]


class Listing(ABC):
    """A list of a charge's traffic, in the order of `frames`. It is rebuilt when the store has grown."""

    title: ClassVar[Words]
    _columns: ClassVar[Words]

    def __init__(self, store: MessageStore, source: Source, wanted: str, marked: Sequence[int] = ()) -> None:
        self.store, self._source, self._marked = store, source, marked
        self.frames = self._select(selected(store.all_series, wanted))
        self._frame_width = max(len(str(source.frames)), len("frame")) + 1
        latest = source.seconds(int(store.frames["time_us"][-1]))
        self._time_width = max(len(seconds_text(latest)), len("time s")) + 1

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def header(self) -> str:
        frame, time = (
            right(say("frame", "帧"), self._frame_width),
            right(say("time s", "时间 s"), self._time_width),
        )
        return f" {frame}{time} {_ORIGIN_HEADER} {self._columns}"

    def row_at(self, frame: int) -> int:
        return min(int(self.frames.searchsorted(frame)), len(self) - 1)

    @abstractmethod
    def _select(self, is_wanted: Mask | None) -> Ints:
        """Returns the frame of each row."""

    @abstractmethod
    def lines(self, start: int, end: int) -> Sequence[Line]: ...

    @abstractmethod
    def place(self, row: int) -> Place: ...

    def _start(self, frame: int, time_us: int, origin: Span) -> list[Span]:
        is_marked = frame in self._marked
        number = f"{'*' * is_marked}{frame}".rjust(self._frame_width)
        time = seconds_text(self._source.seconds(int(time_us))).rjust(self._time_width)
        return [(number, "error bold" if is_marked else "muted"), (f"{time} ", "muted"), origin, (" ", "")]

    def _message_start(self, series: MessageSeries, row: int) -> list[Span]:
        origin = arrow(series.kind.sender, series.kind.code or id_text(series, row))
        return self._start(int(series.rows["frame"][row]), series.rows["time_us"][row], origin)

    def _contents(self, all_series: Array, rows: Array) -> list[Span]:
        found: dict[int, Span] = {}
        for number, members in groups(all_series):
            texts = contents(self.store, self.store.all_series[number], rows[members])
            found |= zip(members.tolist(), texts, strict=True)
        return [found[position] for position in range(len(rows))]


class _Spans(Listing):
    """A listing in which a row stands for several messages of one kind, and shows the last."""

    _series_numbers = _firsts = _lasts = NO_ROWS

    @abstractmethod
    def _spans(self, series: MessageSeries) -> Ints:
        """Returns the rows of a series at which each span begins."""

    def _select(self, is_wanted: Mask | None) -> Ints:
        parts = [np.empty((4, 0), np.int64)]
        for series in self.store.all_series:
            if is_wanted is None or is_wanted[series.number]:
                firsts = self._spans(series)
                lasts = np.append(firsts[1:], len(series)) - 1
                parts.append(
                    np.stack(
                        [series.rows["frame"][firsts], np.full(len(firsts), series.number), firsts, lasts]
                    )
                )
        table = np.concatenate(parts, axis=1)
        table = table[:, np.argsort(table[0], kind="stable")]
        self._series_numbers, self._firsts, self._lasts = table[1:]
        return np.asarray(table[0], np.int64)

    def lines(self, start: int, end: int) -> Sequence[Line]:
        lines = []
        for row, content in enumerate(
            self._contents(self._series_numbers[start:end], self._lasts[start:end]), start
        ):
            series, first, last = (
                self.store.all_series[self._series_numbers[row]],
                self._firsts[row],
                self._lasts[row],
            )
            figures = f"{last - first + 1:>6} {self._figure(series, int(first), int(last)):>8}  "
            lines.append([*self._message_start(series, first), (figures, "muted"), content])
        return lines

    def place(self, row: int) -> Place:
        return Place(self.store.all_series[self._series_numbers[row]], int(self._lasts[row]))

    @abstractmethod
    def _figure(self, series: MessageSeries, first: int, last: int) -> str: ...


class DialogueListing(_Spans):
    """Lists a message once for as long as it repeats without a pause or a change of state."""

    title = Words("Dialogue", "对话")
    _columns = Words(" count   lasted  latest values", "  次数     持续  最新值")

    def _spans(self, series: MessageSeries) -> Ints:
        return series.runs["row"]

    def _figure(self, series: MessageSeries, first: int, last: int) -> str:
        length_us = series.rows["time_us"][last] - series.rows["time_us"][first]
        return duration(length_us) if length_us > 0 else ""


class Summary(_Spans):
    """Lists each kind of message once."""

    title = Words("Summary", "汇总")
    _columns = Words(" count   period  latest values", "  次数     周期  最新值")

    def _spans(self, series: MessageSeries) -> Ints:
        return np.zeros(1, np.int64)

    def _figure(self, series: MessageSeries, first: int, last: int) -> str:
        return duration(period_us) if (period_us := series.period_us()) else ""


class _Each(Listing):
    """A listing with one row for each row of a table in the store."""

    _kept: Ints | None = None

    def _keep(self, frames: Ints, all_series: Array, is_wanted: Mask | None) -> Ints:
        if is_wanted is None:
            return frames
        # The last entry is the one that NO_SERIES picks.
        self._kept = np.flatnonzero(np.append(is_wanted, False)[all_series])
        kept: Ints = frames[self._kept]
        return kept

    def _rows(self, start: int, end: int) -> Ints:
        return np.arange(start, min(end, len(self))) if self._kept is None else self._kept[start:end]


class MessageListing(_Each):
    """Lists every message."""

    title = Words("Every message", "每条报文")
    _columns = Words("values", "数值")

    def _select(self, is_wanted: Mask | None) -> Ints:
        return self._keep(self.store.messages["frame"], self.store.messages["series"], is_wanted)

    def lines(self, start: int, end: int) -> Sequence[Line]:
        all_series, rows = (self.store.messages[name][self._rows(start, end)] for name in ("series", "row"))
        return [
            [*self._message_start(self.store.all_series[number], row), content]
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
    _columns = Words("id       data", "ID       数据")

    def _select(self, is_wanted: Mask | None) -> Ints:
        return self._keep(self.store.frames["number"], self.store.frames["series"], is_wanted)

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
        if content and series:
            origin = arrow(series.kind.sender, code or "?")
            content = content if code else (note_text(series.kind.note), content[1])
        else:
            origin = arrow(self.store.family.side_at.get(can_id & 0xFF), f"TP {code or ''}".strip())
            content = transport_text(can_id, data), "muted"
        raw = f"{written_id(can_id, bool(frames['flags'][row] & EXTENDED)):<8} {data.hex(' ').upper():<23}  "
        return [*self._start(int(frames["number"][row]), frames["time_us"][row], origin), (raw, ""), content]


LISTINGS: tuple[type[Listing], ...] = (DialogueListing, MessageListing, RawFrames, Summary)
