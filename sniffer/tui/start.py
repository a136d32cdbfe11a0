"""The start screen, for someone who knows no command."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import ClassVar

from platformdirs import user_desktop_path, user_downloads_path
from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen

from sniffer.language import Words, say
from sniffer.tap.adapter import FoundAdapter
from sniffer.tui.browser import Browser
from sniffer.tui.console import ConsoleApp
from sniffer.tui.lines import Line
from sniffer.tui.panel import Panel, set_titles
from sniffer.tui.row_list import FixedRows, RowList
from sniffer.version import __version__

_MENU = (
    Words("Open a log, a folder of logs or a recording", "打开日志、日志文件夹或录制"),
    Words("Watch a charge through an adapter", "通过适配器监听充电"),
    Words("Follow a log that another tool is writing", "跟随另一工具正在写入的日志"),
    Words("Play the demo, which needs no hardware", "播放演示（不需要硬件）"),
    Words("中文", "English"),
    Words("Quit", "退出"),
)
_BITRATES = (250_000, 125_000, 50_000)
_DANGER = Words(
    "The plug carries up to 1,000 V or more. Connect only with the charger off: CAN-H to S+, CAN-L to S-, "
    "through an isolated adapter with its terminator off.",
    "枪头带有 1000 V 甚至更高的电压。务必在充电机断电时接线：CAN-H 接 S+，CAN-L 接 S-；"
    "使用带隔离的适配器，并关闭其终端电阻。",
)


@dataclass
class StartState:
    """What the start screen remembers from one command to the next."""

    language: str
    folder: Path
    """Where the user last picked a file."""
    documents: Path
    remarks: Sequence[str] = ()
    has_failed: bool = False


class _Adapters(ModalScreen[list[str] | None]):
    """Lists the adapters that are plugged in, and returns the arguments of `live` for one."""

    AUTO_FOCUS = "RowList"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,q", "dismiss"),
        Binding("enter", "choose"),
        Binding("b", "next_bitrate"),
        Binding("r", "search"),
    ]

    def __init__(self, find: Callable[[], list[FoundAdapter]]) -> None:
        super().__init__()
        self._find, self._bitrate, self._is_searching = find, _BITRATES[0], False
        self._found: list[FoundAdapter] = []
        self._list, self._about = RowList("adapter-list"), Panel("entry", wraps=True)
        self._box = Vertical(self._list, self._about, id="adapters", classes="dialog")

    def compose(self) -> ComposeResult:
        yield self._box

    def on_mount(self) -> None:
        self.action_search()

    def action_search(self) -> None:
        if not self._is_searching:
            self._show([], is_searching=True)
            self._search()

    @work
    async def _search(self) -> None:
        self._show(await asyncio.to_thread(self._find))

    def action_next_bitrate(self) -> None:
        self._bitrate = _BITRATES[(_BITRATES.index(self._bitrate) + 1) % len(_BITRATES)]
        self.on_row_list_moved()

    def on_row_list_chosen(self) -> None:
        self.action_choose()

    def action_choose(self) -> None:
        if self._found:
            # SocketCAN takes its rate from the link, so the usual one is not insisted on.
            rate = ["-b", str(self._bitrate)] * (self._bitrate != _BITRATES[0])
            self.dismiss(["live", *rate, *self._found[self._list.cursor].arguments])

    def _show(self, found: list[FoundAdapter], is_searching: bool = False) -> None:
        self._found, self._is_searching = found, is_searching
        none = say(
            "None found. Plug it in, install its driver, and close its own software.",
            "没有找到。请插好适配器，安装驱动，并关闭它自带的软件。",
        )
        self._list.placeholder = say("Searching…", "正在搜索…") if is_searching else none
        self._list.show(
            FixedRows(
                [(f"{each.interface} {each.channel}  ", "bold"), (each.description, "")] for each in found
            )
        )
        self.on_row_list_moved()

    def on_row_list_moved(self) -> None:
        keys = say(
            "Enter starts, b bit rate, r searches again, Esc closes",
            "Enter 开始，b 波特率，r 重新搜索，Esc 关闭",
        )
        set_titles(self._box, f"{say('Adapters', '适配器')}, {self._bitrate // 1000} kbit/s", keys)
        about = [[(each.description, "")] for each in self._found[self._list.cursor :][:1]]
        self._about.show([*about, [(str(_DANGER), "warning")]])


class StartApp(ConsoleApp[list[str]]):
    """Returns the command line that the user has picked; an empty one to start anew, and None to quit."""

    CSS = "Screen { align: center middle; }"
    AUTO_FOCUS = "RowList"
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(str(place + 1), f"pick({place})") for place in range(len(_MENU))),
        Binding("enter", "pick"),
        Binding("q", "quit"),
        Binding("ctrl+c", "quit", priority=True),
    ]

    def __init__(self, state: StartState, find_adapters: Callable[[], list[FoundAdapter]]) -> None:
        super().__init__()
        self._state, self._find_adapters = state, find_adapters
        self._menu = RowList("menu")

    def compose(self) -> ComposeResult:
        state, about, said = self._state, Panel("about", wraps=True), Panel("said", wraps=True)
        what = say(
            "Says what happened between a DC charger and a vehicle, whose fault it was, and where the proof "
            "is. It only listens.",
            "说明直流充电机与车辆之间发生了什么、责任在谁、证据在哪里。它只听不发。",
        )
        about.show([[(what, "")]])
        where = say(f"Recordings and reports go to {state.documents}", f"录制和报告保存在 {state.documents}")
        lines: list[Line] = [[(text, "error bold" if state.has_failed else "")] for text in state.remarks]
        said.show([*lines, *[[]] * bool(lines), [(where, "muted")]])
        box = Vertical(about, self._menu, said, id="start", classes="dialog")
        set_titles(box, f"sniffer {__version__}", say("↑↓ and Enter, or a number", "↑↓ 和 Enter，或按数字键"))
        yield box

    def on_mount(self) -> None:
        self._menu.show(
            FixedRows(
                [(f" {number}  ", "active bold"), (str(text), "")] for number, text in enumerate(_MENU, 1)
            )
        )

    def on_row_list_chosen(self) -> None:
        if len(self.screen_stack) == 1:
            self.action_pick()

    def action_pick(self, place: int | None = None) -> None:
        steps: list[Callable[[], object]] = [
            partial(self._browse, "view"),
            lambda: self.push_screen(_Adapters(self._find_adapters), self._leave_with),
            partial(self._browse, "live", "--follow"),
            partial(self.exit, ["demo"]),
            self._switch_language,
            self.exit,
        ]
        steps[self._menu.cursor if place is None else place]()

    def _browse(self, *command: str) -> None:
        def picked(path: Path | None) -> None:
            if path:
                self._state.folder = path.parent
                self.exit([*command, str(path)])

        places = [self._state.documents, user_desktop_path(), user_downloads_path()]
        self.push_screen(Browser(self._state.folder, places, takes_folders=command == ("view",)), picked)

    def _leave_with(self, arguments: list[str] | None) -> None:
        if arguments:
            self.exit(arguments)

    def _switch_language(self) -> None:
        self._state.language, self._state.remarks = say("zh", "en"), ()
        self.exit([])
