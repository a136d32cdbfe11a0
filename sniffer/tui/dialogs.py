"""The help, the whole verdict, and the picker of charges."""

from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen

from sniffer.analysis.findings import duration
from sniffer.arrays import SECOND_US
from sniffer.language import Words, say
from sniffer.tui.lines import Line, left, right, seconds_text
from sniffer.tui.panel import Panel, set_titles
from sniffer.tui.progress import verdict_of
from sniffer.tui.row_list import RowList
from sniffer.watch.view_model import Entry, ViewModel
from sniffer.wording import captions
from sniffer.wording.plain import counted

_KEYS = {
    Words("Everywhere", "通用"): {
        "1 2 3 4": Words("Overview, Messages, Plots, Findings", "概览、报文、曲线、发现"),
        "v": Words("The whole verdict, with its evidence", "完整的结论及其证据"),
        "c": Words("Pick a charge", "选择一次充电"),
        "g": Words("Next gun, if there are several", "有多把枪时，切换到下一把"),
        "t": Words("Light or dark", "切换明暗主题"),
        "q, Ctrl+C": Words("Quit; a recording is closed first", "退出；会先结束录制"),
    },
    Words("Replay", "回放"): {
        "Space": Words("Pause or play", "暂停或继续"),
        "+ -": Words("Faster, slower", "加快、减慢"),
    },
    Words("Messages", "报文"): {
        "m": Words(
            "Folded dialogue, every message, every frame, summary", "折叠的对话、每条报文、每一帧、汇总"
        ),
        "f": Words(
            "Filter: BCL CCS, charger, vehicle, unknown, an id, -BCL",
            "筛选：BCL CCS、充电机、车辆、未知、帧 ID、-BCL",
        ),
        "/ n N": Words(
            "Search, next, previous; #120 is a frame, @19.5 a time",
            "搜索、下一个、上一个；#120 是帧号，@19.5 是时间",
        ),
        "← →": Words("Move the values, if they do not fit", "显示不下时左右移动"),
        "p, End": Words("Follow the newest row; moving up pauses", "跟随最新一行；上移即暂停"),
        "Enter, Tab": Words(
            "Show or hide the details; move into them to scroll", "显示或隐藏详情；进入详情以滚动"
        ),
        "e": Words("Next frame of the evidence, which is marked *", "下一个证据帧（以 * 标记）"),
        "Esc": Words("Clear the filter and the marks", "清除筛选和标记"),
    },
    Words("Plots", "曲线"): {
        "m": Words("Next plot", "下一张图"),
        "↑ ↓ ← → Home": Words("Zoom in, zoom out, move, show all", "放大、缩小、移动、显示全部"),
        "b": Words("Blocks in place of dots, if the font lacks them", "字体缺少点阵字符时改用方块"),
    },
    Words("Findings", "发现"): {"Enter": Words("Go to the evidence frames", "转到证据帧")},
}
_NOTES = Words(
    "Overview and Plots show a charging current as positive. Messages keeps the standard's sign, which is "
    "negative. A value is - if it was never sent, and n/a if it was not available or cannot be trusted.",
    "概览和曲线把充电电流显示为正值；报文页保留标准的符号，即负值。“-”表示从未发送，“无”表示未提供或不可信。",
)


class Help(ModalScreen[None]):
    """The dialog that lists the keys."""

    AUTO_FOCUS = "#help"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,question_mark,q,enter,f1", "dismiss")]

    def compose(self) -> ComposeResult:
        lines: list[Line] = []
        for section, keys in _KEYS.items():
            lines.append([(str(section), "bold")])
            lines += ([(f" {left(key, 13)}", "active bold"), (str(text), "")] for key, text in keys.items())
        panel = Panel("keys", wraps=True)
        panel.show([*lines, [], [(str(_NOTES), "muted")]])
        box = VerticalScroll(panel, id="help", classes="dialog")
        set_titles(box, say("Keys", "按键"), say("Esc closes", "Esc 关闭"))
        yield box


class FullVerdict(ModalScreen[list[int] | None]):
    """The dialog with the whole verdict and its evidence. It returns the frames to go to."""

    AUTO_FOCUS = "#full-verdict"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,v,q", "dismiss"), Binding("enter", "evidence")]

    def __init__(self, entry: Entry) -> None:
        super().__init__()
        self._verdict, self._record = verdict_of(entry), entry.status.record if entry.status else None
        self._frames = [proof.frame for proof in self._record.evidence] if self._record else []

    def compose(self) -> ComposeResult:
        lines: list[Line] = [[(self._verdict.text, "")]]
        if record := self._record:
            lines += [
                [],
                *([(f"{place} ", "muted"), (text, "")] for place, text in captions.evidence_lines(record)),
            ]
            remarks = (
                captions.ending_of(record),
                captions.charging_time_of(record),
                captions.joined(captions.facts_of(record)),
            )
            lines += [[], *([(remark, "")] for remark in remarks if remark)]
        panel = Panel("verdict-lines", wraps=True)
        panel.show(lines)
        box = VerticalScroll(panel, id="full-verdict", classes="dialog")
        hint = say("Enter shows the frames, ", "Enter 查看这些帧，") * bool(self._frames)
        set_titles(box, self._verdict.headline, hint + say("Esc closes", "Esc 关闭"))
        yield box

    def action_evidence(self) -> None:
        self.dismiss(self._frames)


class _Entries:
    def __init__(self, model: ViewModel) -> None:
        self.entries = sorted(model.entries, key=lambda entry: not entry.key.session)
        self._names_source = len(model.sources) > 1
        self._names_channel = len({entry.key.channel for entry in model.charges}) > 1

    def __len__(self) -> int:
        return len(self.entries)

    def lines(self, start: int, end: int) -> list[Line]:
        return [self._line(number, entry) for number, entry in enumerate(self.entries[start:end], start + 1)]

    def _line(self, number: int, entry: Entry) -> Line:
        record, verdict = entry.status.record if entry.status else None, verdict_of(entry)
        start_s, end_s, vin = (record.start_s, record.end_s, record.vin) if record else (None, None, None)
        length = "-" if start_s is None or end_s is None else duration(max(end_s - start_s, 0) * SECOND_US)
        about = vin or "" if entry.key.session else counted(entry.frames, "other frame", "个其他帧")
        source = f"{Path(entry.source.capture.source).name}  " * self._names_source
        source += f"[{entry.key.channel}] " * self._names_channel
        return [
            (
                f"{number if entry.key.session else '-':>4}{seconds_text(start_s, 0):>8}{length:>10} ",
                "muted",
            ),
            (left(verdict.headline, 30) + " ", f"{verdict.role} bold"),
            (source + about, ""),
        ]


class Picker(ModalScreen[Entry | None]):
    """The dialog in which the user picks a charge."""

    AUTO_FOCUS = "RowList"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,c", "dismiss"), Binding("enter", "choose")]

    def __init__(self, model: ViewModel) -> None:
        super().__init__()
        self._model, self._rows = model, _Entries(model)
        self._list, self._about = RowList("entries"), Panel("entry", wraps=True)

    def compose(self) -> ComposeResult:
        header = Panel("entry-header")
        number, start, length, outcome, which = say(
            "no.|start s|length|outcome|which", "序号|开始 s|时长|结果|车辆"
        ).split("|")
        columns = f" {right(number, 4)}{right(start, 8)}{right(length, 10)} {left(outcome, 31)}{which}"
        header.show([[(columns, "muted bold")]])
        box = Vertical(header, self._list, self._about, id="picker", classes="dialog")
        set_titles(box, say("Charges", "各次充电"), say("Enter opens, Esc closes", "Enter 打开，Esc 关闭"))
        yield box

    def on_mount(self) -> None:
        shown = self._model.shown
        self._list.show(self._rows, self._rows.entries.index(shown) if shown else 0)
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
