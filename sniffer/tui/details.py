"""All about one message: its bytes, its signals and the transport frames behind it."""

from collections.abc import Iterator
from typing import Any

from textual.app import ComposeResult
from textual.containers import Container, VerticalScroll

from sniffer.analysis.findings import cite
from sniffer.analysis.message_list import fate_note
from sniffer.capture.frames import written_id
from sniffer.language import say
from sniffer.tui.lines import Line, left, seconds_text
from sniffer.tui.listings import Place, id_text
from sniffer.tui.panel import Panel, set_titles
from sniffer.watch.message_series import MessageSeries
from sniffer.watch.message_store import MessageStore
from sniffer.watch.view_model import Source
from sniffer.wording.captions import frames_text
from sniffer.wording.frame_text import assumed_mark, note_text, transport_text, value_text
from sniffer.wording.plain import counted

_BYTES_A_LINE = 16
_NAME_WIDTH = 32


def _heading(text: str) -> Line:
    return [(text, "bold")]


def _bytes(data: bytes) -> Iterator[Line]:
    yield _heading(counted(len(data), "byte", "字节"))
    for start in range(0, len(data), _BYTES_A_LINE):
        yield [(f"{start + 1:>4}:  ", "muted"), (data[start : start + _BYTES_A_LINE].hex(" ").upper(), "")]


def _signals(store: MessageStore, series: MessageSeries, row: int) -> Iterator[Line]:
    layout = store.layout(series)
    values: dict[str, Any] = series.signals(layout, slice(row, row + 1))[0]
    rows = []
    for key, value in values.items():
        field = layout.fields.get(key)
        is_flag = bool(field and field.signal.meaning)
        is_set = bool(field and is_flag and value in [field.choices.get(raw) for raw in field.signal.active])
        text = value if isinstance(value, str) and not (field and field.choices) else value_text(value, field)
        unit = f" {field.unit} {assumed_mark(field)}".rstrip() if field and value is not None else ""
        name = left(
            say(field.signal.name, field.signal.chinese) if field else key.replace("_", " ").capitalize(),
            _NAME_WIDTH,
        )
        role = "warning bold" if is_set else "muted" if is_flag or value is None else "bold"
        rows.append(
            (not is_set, [(f"{'!' if is_set else ' '}{name} ", "warning" * is_set), (text + unit, role)])
        )
    # The flag that is set comes before the twenty that are not.
    yield from (line for _, line in sorted(rows, key=lambda pair: pair[0]))


def _frame(store: MessageStore, source: Source, row: int) -> Line:
    frames, data = store.frames, store.frame_data(row)
    can_id, time = int(frames["can_id"][row]), seconds_text(source.seconds(int(frames["time_us"][row])))
    return [
        (f"{frames['number'][row]:>5} {time} {written_id(can_id, True)} ", "muted"),
        (f"{data.hex(' ').upper():<23} ", ""),
        (transport_text(can_id, data), store.family.side_at.get(can_id & 0xFF, "")),
    ]


def _about(store: MessageStore, source: Source, series: MessageSeries, row: int) -> str:
    time = seconds_text(source.seconds(int(series.rows["time_us"][row])))
    parts = [f"{frames_text([series.rows['frame'][row]])}, {time} s", f"id {id_text(series, row)}"]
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

    def show(self, store: MessageStore, source: Source, place: Place) -> None:
        series, row = place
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
            _about(store, source, series, row),
        )

    def _fill(self, title: str, meaning: list[Line], raw: list[Line], about: str = "") -> None:
        set_titles(self, title, about)
        self._meaning.show(meaning)
        self._raw.show(raw)
