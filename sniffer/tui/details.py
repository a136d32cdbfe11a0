"""All about one message: its bytes, its signals and the transport frames behind it."""

from collections.abc import Iterator
from typing import Any

from textual.app import ComposeResult
from textual.containers import Container, VerticalScroll

from sniffer.analysis.findings import cite
from sniffer.analysis.lines import fate_note
from sniffer.capture.frames import written_id
from sniffer.language import say
from sniffer.tui.lines import Line, left, seconds_text
from sniffer.tui.listings import Place, id_text
from sniffer.tui.panel import Panel, set_titles
from sniffer.watch.board import Source
from sniffer.watch.ledger import Ledger
from sniffer.watch.strand import Strand
from sniffer.wording.contents import assumed_mark, note_text, transport_text, value_text
from sniffer.wording.facts import frames_text
from sniffer.wording.plain import counted
from sniffer.wording.terms import clause_text

_BYTES_A_LINE = 16
_NAME_WIDTH = 32


def _heading(text: str) -> Line:
    return [(text, "bold")]


def _bytes(data: bytes) -> Iterator[Line]:
    yield _heading(counted(len(data), "byte", "字节"))
    for start in range(0, len(data), _BYTES_A_LINE):
        yield [(f"{start + 1:>4}:  ", "muted"), (data[start : start + _BYTES_A_LINE].hex(" ").upper(), "")]


def _signals(ledger: Ledger, strand: Strand, row: int) -> Iterator[Line]:
    layout = ledger.layout(strand)
    values: dict[str, Any] = strand.signals(layout, slice(row, row + 1))[0]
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


def _frame(ledger: Ledger, source: Source, row: int) -> Line:
    frames, data = ledger.frames, ledger.frame_data(row)
    can_id, time = int(frames["can_id"][row]), seconds_text(source.seconds(int(frames["time_us"][row])))
    return [
        (f"{frames['number'][row]:>5} {time} {written_id(can_id, True)} ", "muted"),
        (f"{data.hex(' ').upper():<23} ", ""),
        (transport_text(can_id, data), ledger.family.side_at.get(can_id & 0xFF, "")),
    ]


def _about(ledger: Ledger, source: Source, strand: Strand, row: int) -> str:
    time = seconds_text(source.seconds(int(strand.rows["time_us"][row])))
    parts = [f"{frames_text([strand.rows['frame'][row]])}, {time} s", f"id {id_text(strand, row)}"]
    if strand.is_decoded and strand.kind.sender and not strand.kind.vendor:
        edition = ledger.editions.get(strand.kind.sender, ledger.family.latest)
        parts.append(clause_text(cite(edition, ledger.layout(strand).message.clause)))
    return " · ".join(parts)


def _transport(ledger: Ledger, source: Source, strand: Strand, row: int) -> Iterator[Line]:
    if (transfer := strand.transfer_at(row)) is not None:
        fate = note_text(fate_note(strand.transfers["fate"][transfer]))
        yield _heading(say("Transport: ", "多包传输：") + fate.removeprefix("transfer "))
        yield from (_frame(ledger, source, frame) for frame in ledger.transport_rows(strand, row))


class Details(VerticalScroll):
    """Two columns where there is room, else one below the other."""

    def __init__(self) -> None:
        super().__init__(id="details")
        self._meaning, self._raw = Panel("meaning", wraps=True), Panel("raw")

    def compose(self) -> ComposeResult:
        yield Container(self._meaning, self._raw, id="detail-columns")

    def clear(self) -> None:
        self._fill("", [], [])

    def show(self, ledger: Ledger, source: Source, place: Place) -> None:
        strand, row = place
        if not strand:
            self._fill(
                say("A transfer that is still open", "尚未结束的多包传输"), [], [_frame(ledger, source, row)]
            )
            return
        signals = list(_signals(ledger, strand, row)) if strand.is_decoded else []
        raw = list(_transport(ledger, source, strand, row))
        # Of a transfer that gave no message, the bytes are only those of its first frame.
        if not (raw and strand.kind.note):
            raw = [*_bytes(strand.payloads(slice(row, row + 1))[0]), *raw]
        message = strand.message
        title = (
            f"{message.code}: {say(message.name, message.chinese)}"
            if message
            else say("No known message", "未知报文")
        )
        self._fill(
            title,
            signals or [[(note_text(strand.kind.note), "warning")]],
            raw,
            _about(ledger, source, strand, row),
        )

    def _fill(self, title: str, meaning: list[Line], raw: list[Line], about: str = "") -> None:
        set_titles(self, title, about)
        self._meaning.show(meaning)
        self._raw.show(raw)
