"""All about one message: its bytes, its signals and the transport frames behind it."""

from collections.abc import Iterator

from rich.cells import cell_len
from textual.app import ComposeResult
from textual.containers import Container, VerticalScroll

from sniffer.analysis.findings import cite
from sniffer.analysis.message_list import fate_note
from sniffer.language import say
from sniffer.tui.lines import Line, left, seconds_text
from sniffer.tui.listings import Place, id_text
from sniffer.tui.panel import Panel, set_titles
from sniffer.watch.message_series import MessageSeries
from sniffer.watch.message_store import MessageStore
from sniffer.watch.view_model import Entry, Source
from sniffer.wording.frame_text import note_text, transport_text
from sniffer.wording.plain import counted
from sniffer.wording.signal_rows import signal_rows, signals_table
from sniffer.wording.times import time_of_day

_BYTES_A_LINE = 16
_NAME_WIDTH = 30


def _heading(text: str) -> Line:
    return [(text, "bold")]


def _bytes(data: bytes) -> Iterator[Line]:
    yield _heading(counted(len(data), "byte", "字节"))
    for start in range(0, len(data), _BYTES_A_LINE):
        yield [(f"{start + 1:>4}:  ", "muted"), (data[start : start + _BYTES_A_LINE].hex(" ").upper(), "")]


def _signals(store: MessageStore, series: MessageSeries, row: int) -> Iterator[Line]:
    layout, own = store.layout(series), slice(row, row + 1)
    rows = signal_rows(layout, series.signals(layout, own)[0], series.payloads(own)[0])
    # The flag that is set comes before the twenty that are not.
    rows.sort(key=lambda each: not each.is_set)
    table = signals_table(
        [each._replace(name=left(each.name, _NAME_WIDTH).rstrip(), value="") for each in rows]
    )
    header, *starts = (line for line, _ in table.lines())
    width = cell_len(header) - cell_len(table.header[-1])
    yield from [[(f" {header}", "muted")]] * bool(rows)
    for each, start in zip(rows, starts, strict=True):
        role = "warning bold" if each.is_set else "muted" if each.is_flag else "bold"
        yield [
            (f"{'!' if each.is_set else ' '}{left(start, width)}", "warning" * each.is_set),
            (each.value, role),
        ]


def _frame(store: MessageStore, source: Source, row: int) -> Line:
    frames, data = store.frames, store.frame_data(row)
    can_id, time = int(frames["can_id"][row]), seconds_text(source.seconds(int(frames["time_us"][row])))
    return [
        (f"{frames['number'][row]:>5} {time} ", "muted"),
        (f"{data.hex(' ').upper():<23} ", ""),
        (transport_text(can_id, data), store.family.side_at.get(can_id & 0xFF, "")),
    ]


def _about(store: MessageStore, entry: Entry, series: MessageSeries, row: int) -> str:
    seconds = entry.source.seconds(int(series.rows["time_us"][row]))
    parts = [time_of_day(entry.clock, seconds) or f"{seconds_text(seconds)} s", f"id {id_text(series, row)}"]
    if series.is_decoded and series.kind.sender and not series.kind.vendor:
        edition = store.editions.get(series.kind.sender, store.family.latest)
        parts.append(str(cite(edition, store.layout(series).message.clause)))
    return " · ".join(parts)


def _transport(store: MessageStore, source: Source, series: MessageSeries, row: int) -> Iterator[Line]:
    if (transfer := series.transfer_at(row)) is not None:
        fate = note_text(fate_note(series.transfers["fate"][transfer]))
        yield _heading(say("Transport: ", "多包传输：") + fate.removeprefix("transfer "))
        yield from (_frame(store, source, frame) for frame in store.transport_rows(series, row))


class Details(VerticalScroll):
    """Shows one message in full, in two columns where there is room."""

    def __init__(self) -> None:
        super().__init__(id="details")
        self._meaning, self._raw = Panel("meaning", wraps=True), Panel("raw")

    def compose(self) -> ComposeResult:
        yield Container(self._meaning, self._raw, id="detail-columns")

    def clear(self) -> None:
        self._fill("", [], [])

    def show(self, store: MessageStore, entry: Entry, place: Place) -> None:
        (series, row), source = place, entry.source
        if not series:
            self._fill(
                say("A transfer that is still open", "尚未结束的多包传输"), [], [_frame(store, source, row)]
            )
            return
        signals = list(_signals(store, series, row)) if series.is_decoded else []
        raw = list(_transport(store, source, series, row))
        # Of a transfer that gave no message, the bytes are only those of its first frame.
        if not (raw and series.kind.note):
            raw = [*_bytes(series.payloads(slice(row, row + 1))[0]), *raw]
        message = series.message
        title = (
            f"{message.code}: {say(message.name, message.chinese)}"
            if message
            else say("No known message", "未知报文")
        )
        self._fill(
            title,
            signals or [[(note_text(series.kind.note), "warning")]],
            raw,
            _about(store, entry, series, row),
        )

    def _fill(self, title: str, meaning: list[Line], raw: list[Line], about: str = "") -> None:
        set_titles(self, title, about)
        self._meaning.show(meaning)
        self._raw.show(raw)
