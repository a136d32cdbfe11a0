"""The list of all charges, in which the user picks one."""

from collections.abc import Callable
from pathlib import PureWindowsPath
from typing import Any, ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen

from sniffer.analysis.findings import duration
from sniffer.arrays import SECOND_US
from sniffer.language import Words, say
from sniffer.tui.lines import Line, left, right
from sniffer.tui.panel import Panel, set_titles
from sniffer.tui.progress import verdict_of
from sniffer.tui.row_list import RowList
from sniffer.watch.view_model import Entry, ViewModel
from sniffer.wording import captions
from sniffer.wording.plain import counted
from sniffer.wording.records import SessionRecord
from sniffer.wording.tally import WORST_FIRST

_OUTCOME_WIDTH, _LENGTH_WIDTH = 23, 9


def _length_s(record: SessionRecord) -> float | None:
    return None if record.start_s is None or record.end_s is None else max(record.end_s - record.start_s, 0)


class _Order(NamedTuple):
    name: Words
    key: Callable[[SessionRecord], Any]


_ORDERS = (
    _Order(Words("as read", "读取顺序"), lambda _: 0),
    _Order(Words("by date", "按日期"), lambda record: (not record.start_time, record.start_time or "")),
    _Order(
        Words("by outcome and cause", "按结果和原因"),
        lambda record: (WORST_FIRST.index(record.outcome), str(record.cause_text)),
    ),
    _Order(Words("by length", "按时长"), lambda record: -(_length_s(record) or 0)),
    _Order(Words("by vehicle", "按车辆"), lambda record: (not record.vin, record.vin or "")),
)


class _Entries:
    def __init__(self, model: ViewModel, order: _Order) -> None:
        charges = model.charges
        self._numbers = {entry: number for number, entry in enumerate(charges, 1)}
        judged = {entry: entry.status.record for entry in charges if entry.status}
        self.entries = sorted(judged, key=lambda entry: order.key(judged[entry]))
        self.entries += sorted((e for e in model.entries if e not in judged), key=lambda e: not e.key.session)
        self._names_source = len(model.sources) > 1
        self._names_channel = len({entry.key.channel for entry in charges}) > 1
        self.start_width = max([7, *(len(captions.start_of(record)) for record in judged.values())]) + 1

    def __len__(self) -> int:
        return len(self.entries)

    def lines(self, start: int, end: int) -> list[Line]:
        return list(map(self._line, self.entries[start:end]))

    def _line(self, entry: Entry) -> Line:
        record, verdict = entry.status.record if entry.status else None, verdict_of(entry)
        length_s = _length_s(record) if record else None
        length = "-" if length_s is None else duration(length_s * SECOND_US)
        about = [
            PureWindowsPath(entry.source.capture.source).name * self._names_source,
            f"[{entry.key.channel}]" * self._names_channel,
            str(record.cause_text or "") if record else "",
            say("partial", "部分录到") if record and record.partial else "",
            (record and record.vin) or ""
            if entry.key.session
            else counted(entry.frames, "other frame", "个其他帧"),
        ]
        start = right(captions.start_of(record) if record else "-", self.start_width)
        return [
            (f"{self._numbers.get(entry, '-'):>4}{start}{length:>{_LENGTH_WIDTH}} ", "muted"),
            (left(verdict.headline, _OUTCOME_WIDTH) + " ", f"{verdict.role} bold"),
            ("  ".join(filter(None, about)), ""),
        ]


class Picker(ModalScreen[Entry | None]):
    """The dialog in which the user picks a charge."""

    AUTO_FOCUS = "RowList"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,c", "dismiss"),
        Binding("enter", "choose"),
        Binding("s", "sort"),
        Binding("q", "app.quit"),
    ]

    def __init__(self, model: ViewModel) -> None:
        super().__init__()
        self._model, self._order, self._rows = model, 0, _Entries(model, _ORDERS[0])
        self._header, self._list, self._about = (
            Panel("entry-header"),
            RowList("entries"),
            Panel("entry", wraps=True),
        )
        self._box = Vertical(self._header, self._list, self._about, id="picker", classes="dialog")

    def compose(self) -> ComposeResult:
        yield self._box

    def on_mount(self) -> None:
        self.set_class(self.app.screen_stack[0].has_class("-roomy"), "-roomy")
        shown = self._model.shown
        self._show(self._rows.entries.index(shown) if shown in self._rows.entries and shown else 0)

    def action_sort(self) -> None:
        self._order = (self._order + 1) % len(_ORDERS)
        self._rows = _Entries(self._model, _ORDERS[self._order])
        self._show(0)

    def _show(self, cursor: int) -> None:
        number, start, length, outcome, which = say(
            "no.|start|length|outcome|which", "序号|开始|时长|结果|详情"
        ).split("|")
        figures = right(number, 4) + right(start, self._rows.start_width) + right(length, _LENGTH_WIDTH)
        self._header.show([[(f" {figures} {left(outcome, _OUTCOME_WIDTH)} {which}", "muted bold")]])
        title = captions.joined(
            [counted(len(self._model.charges), "charge", "次充电"), str(_ORDERS[self._order].name)]
        )
        set_titles(self._box, title, say("s sorts, Enter opens, Esc closes", "s 排序，Enter 打开，Esc 关闭"))
        self._list.show(self._rows, cursor)
        self.on_row_list_moved()

    def on_row_list_moved(self) -> None:
        entry = self._rows.entries[self._list.cursor]
        channel = f"{say('channel', '通道')} {entry.key.channel}"
        about = captions.joined(captions.facts_of(entry.status.record)) if entry.status else channel
        self._about.show([[(verdict_of(entry).text, "")], [(about, "muted")]])

    def on_row_list_chosen(self) -> None:
        self.action_choose()

    def action_choose(self) -> None:
        self.dismiss(self._rows.entries[self._list.cursor])
