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
from sniffer.watch.board import Source
from sniffer.watch.ledger import NO_STRAND, Ledger
from sniffer.watch.selection import selected
from sniffer.watch.strand import Strand
from sniffer.wording.contents import note_text, signals_text, transport_text

_LONGEST_LABEL = 12
_ORIGIN_HEADER = Words("charger-vehicle", "充电机 --- 车辆")


class Place(NamedTuple):
    """A message, or a frame that is no whole message yet."""

    strand: Strand | None
    row: int
    """In the strand; without one, among the frames."""


def id_text(strand: Strand, row: int) -> str:
    return strand.kind.can_id or written_id(int(strand.rows["can_id"][row]), True)


def arrow(sender: Party | None, label: str) -> Span:
    """The charger stands on the left and the vehicle on the right."""
    line = f" {label if len(label) <= _LONGEST_LABEL else left(label, _LONGEST_LABEL)} ".center(
        len(_ORIGIN_HEADER.english) - 1, "─" if sender else " "
    )
    return {Party.CHARGER: f"{line}>", Party.BMS: f"<{line}"}.get(
        sender or Party.BUS, f"{line} "
    ), sender or "muted"


def contents(ledger: Ledger, strand: Strand, rows: Array) -> list[Span]:
    payloads = strand.payloads(rows)
    data = [payloads[row] for row in range(len(rows))]
    if not strand.is_decoded:
        note, role = note_text(strand.kind.note), "warning" if strand.kind.note else "muted"
        return [(f"{note}  {item.hex(' ').upper()}", role) for item in data]
    # Most messages only repeat the one before.
    firsts = dict(zip(data, rows.tolist(), strict=True))
    layout = ledger.layout(strand)
    signals = strand.signals(layout, np.array(list(firsts.values())))
    texts = {
        item: signals_text(layout, values) or item.hex(" ").upper()
        for item, values in zip(firsts, signals, strict=True)
    }
    return [(texts[item], "") for item in data]


class Listing(ABC):
    """Rows in the order of `frames`. It is made anew when the ledger has grown."""

    title: ClassVar[Words]
    _columns: ClassVar[Words]

    def __init__(self, ledger: Ledger, source: Source, wanted: str, marked: Sequence[int] = ()) -> None:
        self.ledger, self._source, self._marked = ledger, source, marked
        self.frames = self._select(selected(ledger.strands, wanted))
        self._frame_width = max(len(str(source.frames)), len("frame")) + 1
        latest = source.seconds(int(ledger.frames["time_us"][-1]))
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

    def _message_start(self, strand: Strand, row: int) -> list[Span]:
        origin = arrow(strand.kind.sender, strand.kind.code or id_text(strand, row))
        return self._start(int(strand.rows["frame"][row]), strand.rows["time_us"][row], origin)

    def _contents(self, strands: Array, rows: Array) -> list[Span]:
        found: dict[int, Span] = {}
        for number, members in groups(strands):
            texts = contents(self.ledger, self.ledger.strands[number], rows[members])
            found |= zip(members.tolist(), texts, strict=True)
        return [found[position] for position in range(len(rows))]


class _Spans(Listing):
    """A row stands for several messages of one kind, and shows the last."""

    _strands = _firsts = _lasts = NO_ROWS

    @abstractmethod
    def _spans(self, strand: Strand) -> Ints:
        """The rows at which each begins."""

    def _select(self, is_wanted: Mask | None) -> Ints:
        parts = [np.empty((4, 0), np.int64)]
        for strand in self.ledger.strands:
            if is_wanted is None or is_wanted[strand.number]:
                firsts = self._spans(strand)
                lasts = np.append(firsts[1:], len(strand)) - 1
                parts.append(
                    np.stack(
                        [strand.rows["frame"][firsts], np.full(len(firsts), strand.number), firsts, lasts]
                    )
                )
        table = np.concatenate(parts, axis=1)
        table = table[:, np.argsort(table[0], kind="stable")]
        self._strands, self._firsts, self._lasts = table[1:]
        return np.asarray(table[0], np.int64)

    def lines(self, start: int, end: int) -> Sequence[Line]:
        lines = []
        for row, content in enumerate(
            self._contents(self._strands[start:end], self._lasts[start:end]), start
        ):
            strand, first, last = self.ledger.strands[self._strands[row]], self._firsts[row], self._lasts[row]
            figures = f"{last - first + 1:>6} {self._figure(strand, int(first), int(last)):>8}  "
            lines.append([*self._message_start(strand, first), (figures, "muted"), content])
        return lines

    def place(self, row: int) -> Place:
        return Place(self.ledger.strands[self._strands[row]], int(self._lasts[row]))

    @abstractmethod
    def _figure(self, strand: Strand, first: int, last: int) -> str: ...


class Dialogue(_Spans):
    title = Words("Dialogue", "对话")
    _columns = Words(" count   lasted  latest values", "  次数     持续  最新值")

    def _spans(self, strand: Strand) -> Ints:
        return strand.runs["row"]

    def _figure(self, strand: Strand, first: int, last: int) -> str:
        length_us = strand.rows["time_us"][last] - strand.rows["time_us"][first]
        return duration(length_us) if length_us > 0 else ""


class Summary(_Spans):
    title = Words("Summary", "汇总")
    _columns = Words(" count   period  latest values", "  次数     周期  最新值")

    def _spans(self, strand: Strand) -> Ints:
        return np.zeros(1, np.int64)

    def _figure(self, strand: Strand, first: int, last: int) -> str:
        return duration(period_us) if (period_us := strand.period_us()) else ""


class _Each(Listing):
    """A row is one row of a table of the ledger."""

    _kept: Ints | None = None

    def _keep(self, frames: Ints, strands: Array, is_wanted: Mask | None) -> Ints:
        if is_wanted is None:
            return frames
        # The last entry is the one that NO_STRAND picks.
        self._kept = np.flatnonzero(np.append(is_wanted, False)[strands])
        kept: Ints = frames[self._kept]
        return kept

    def _rows(self, start: int, end: int) -> Ints:
        return np.arange(start, min(end, len(self))) if self._kept is None else self._kept[start:end]


class Messages(_Each):
    title = Words("Every message", "每条报文")
    _columns = Words("values", "数值")

    def _select(self, is_wanted: Mask | None) -> Ints:
        return self._keep(self.ledger.messages["frame"], self.ledger.messages["strand"], is_wanted)

    def lines(self, start: int, end: int) -> Sequence[Line]:
        strands, rows = (self.ledger.messages[name][self._rows(start, end)] for name in ("strand", "row"))
        return [
            [*self._message_start(self.ledger.strands[number], row), content]
            for number, row, content in zip(
                strands.tolist(), rows.tolist(), self._contents(strands, rows), strict=True
            )
        ]

    def place(self, row: int) -> Place:
        (at,) = self._rows(row, row + 1)
        return Place(
            self.ledger.strands[self.ledger.messages["strand"][at]], int(self.ledger.messages["row"][at])
        )


class RawFrames(_Each):
    title = Words("Every frame", "每一帧")
    _columns = Words("id       data", "ID       数据")

    def _select(self, is_wanted: Mask | None) -> Ints:
        return self._keep(self.ledger.frames["number"], self.ledger.frames["strand"], is_wanted)

    def lines(self, start: int, end: int) -> Sequence[Line]:
        ledger, rows = self.ledger, self._rows(start, end).tolist()
        singles = [row for row in rows if not ledger.is_transport(row)]
        places = [self._place_of(row) for row in singles]
        strands = ledger.frames["strand"][singles]
        texts = dict(
            zip(singles, self._contents(strands, np.array([place.row for place in places])), strict=True)
        )
        return [self._line(row, texts.get(row)) for row in rows]

    def place(self, row: int) -> Place:
        return self._place_of(int(self._rows(row, row + 1)[0]))

    def _place_of(self, row: int) -> Place:
        number = self.ledger.frames["strand"][row]
        if number == NO_STRAND:
            return Place(None, row)
        strand, frame = self.ledger.strands[number], self.ledger.frames["number"][row]
        if self.ledger.is_transport(row):
            transfer = strand.transfers["first_frame"].searchsorted(frame, "right") - 1
            return Place(strand, int(strand.transfers["row"][transfer]))
        return Place(strand, strand.row_at(int(frame)))

    def _line(self, row: int, content: Span | None) -> Line:
        frames, data = self.ledger.frames, self.ledger.frame_data(row)
        can_id, number = int(frames["can_id"][row]), frames["strand"][row]
        strand = None if number == NO_STRAND else self.ledger.strands[number]
        code = strand.kind.code if strand else None
        if content and strand:
            origin = arrow(strand.kind.sender, code or "?")
            content = content if code else (note_text(strand.kind.note), content[1])
        else:
            origin = arrow(self.ledger.family.side_at.get(can_id & 0xFF), f"TP {code or ''}".strip())
            content = transport_text(can_id, data), "muted"
        raw = f"{written_id(can_id, bool(frames['flags'][row] & EXTENDED)):<8} {data.hex(' ').upper():<23}  "
        return [*self._start(int(frames["number"][row]), frames["time_us"][row], origin), (raw, ""), content]


LISTINGS: tuple[type[Listing], ...] = (Dialogue, Messages, RawFrames, Summary)
