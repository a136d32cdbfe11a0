"""The help, the whole verdict, and the picker of signals."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen

from sniffer.language import Words, say
from sniffer.tui.lines import Line, left
from sniffer.tui.panel import Panel, set_titles
from sniffer.tui.progress import verdict_of
from sniffer.tui.row_list import FixedRows, RowList
from sniffer.watch.plot_specs import PlotSpec
from sniffer.watch.view_model import Entry
from sniffer.wording import captions

_KEYS = {
    Words("Everywhere", "通用"): {
        "1 2 3 4 5": Words("Overview, Messages, Plots, Findings, Timing", "概览、报文、曲线、发现、时序"),
        "v": Words("The whole verdict, with its evidence", "完整的结论及其证据"),
        "c": Words("Pick a charge; s sorts the list", "选择一次充电；按 s 排序"),
        "y": Words("Copy the verdict", "复制结论"),
        "r, w": Words(
            "Save this charge as a report, or as an ASC log", "把这次充电存为报告，或存为 ASC 日志"
        ),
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
            "Filter: BCL CCS, charger, vehicle, unknown, an id, -BCL, current<-10",
            "筛选：BCL CCS、充电机、车辆、未知、帧 ID、-BCL、current<-10",
        ),
        "/ n N": Words(
            "Search, next, previous; #120 is a frame, @19.5 or @16:04 a time",
            "搜索、下一个、上一个；#120 是帧号，@19.5 或 @16:04 是时间",
        ),
        "← →": Words("Move the values, if they do not fit", "显示不下时左右移动"),
        "p, End": Words("Follow the newest row; moving up pauses", "跟随最新一行；上移即暂停"),
        "Enter, Tab": Words(
            "Show or hide the details; move into them to scroll", "显示或隐藏详情；进入详情以滚动"
        ),
        "x": Words("Mark this row, and measure from it to the cursor", "标记此行，测量它到光标的时间"),
        "d": Words("Show or hide the time of day", "显示或隐藏时刻"),
        "e": Words("Next frame of the evidence, which is marked *", "下一个证据帧（以 * 标记）"),
        "Esc": Words("Clear the filter and the marks", "清除筛选和标记"),
    },
    Words("Plots", "曲线"): {
        "m": Words("Next plot", "下一张图"),
        "← → PgUp PgDn": Words("Move the cursor, which starts at the cause", "移动光标；光标起始于原因处"),
        "↑ ↓ Home": Words("Zoom in and out around the cursor; show all", "以光标为中心放大、缩小；显示全部"),
        "Enter": Words("Go to the messages at the cursor", "转到光标处的报文"),
        "s": Words("Plot any signal", "绘制任意信号"),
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
            lines += ([(f" {left(key, 14)}", "active bold"), (str(text), "")] for key, text in keys.items())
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


class SignalPicker(ModalScreen[PlotSpec | None]):
    """The dialog in which the user picks a signal to plot."""

    AUTO_FOCUS = "RowList"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,s,q", "dismiss"), Binding("enter", "choose")]

    def __init__(self, specs: list[PlotSpec]) -> None:
        super().__init__()
        self._specs, self._list = specs, RowList("signal-list")

    def compose(self) -> ComposeResult:
        box = Vertical(self._list, id="signals", classes="dialog")
        set_titles(box, say("Signals", "信号"), say("Enter plots, Esc closes", "Enter 绘图，Esc 关闭"))
        yield box

    def on_mount(self) -> None:
        self._list.show(FixedRows([(spec.title, spec.plot_lines[0].role)] for spec in self._specs))

    def on_row_list_chosen(self) -> None:
        self.action_choose()

    def action_choose(self) -> None:
        self.dismiss(self._specs[self._list.cursor])
