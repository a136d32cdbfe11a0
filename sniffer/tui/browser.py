"""The dialog in which the user picks a file or a folder."""

import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Input

from sniffer import windows
from sniffer.errors import system_cause
from sniffer.language import say
from sniffer.logs.finding import is_trace
from sniffer.tui.lines import Line, left
from sniffer.tui.pane import at_once
from sniffer.tui.panel import set_titles
from sniffer.tui.row_list import FixedRows, RowList

_NAME_WIDTH = 46


class _Choice(NamedTuple):
    line: Line
    path: Path
    is_entered: bool


def _of_entry(entry: os.DirEntry[str]) -> _Choice:
    is_folder, about = False, ""
    with suppress(OSError, ValueError, OverflowError):
        is_folder, status = entry.is_dir(), entry.stat()
        about = f"{datetime.fromtimestamp(status.st_mtime):%Y-%m-%d %H:%M}"
        about += "" if is_folder else f"{-(-status.st_size // 1000):>9,} kB"
    name = left(entry.name + os.sep * is_folder, _NAME_WIDTH), "active" * is_folder
    return _Choice([name, (f" {about}", "muted")], Path(entry), is_folder)


class Browser(ModalScreen[Path | None]):
    """Lists one folder. A path can also be typed, pasted, or dropped on the window."""

    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = at_once(
        Binding("escape", "dismiss"),
        *(
            Binding(key, f"move({rows})")
            for key, rows in (("up", -1), ("down", 1), ("pageup", -15), ("pagedown", 15))
        ),
    )

    def __init__(self, folder: Path, places: list[Path], takes_folders: bool) -> None:
        """`places` are folders to offer at the end of each list."""
        super().__init__()
        self._folder, self._takes_folders = folder, takes_folders
        self._places = [*(path for path in places if path.is_dir()), *map(Path, windows.drives())]
        self._listed_text: str | None = None
        self._all: list[_Choice] = []
        self._shown: list[_Choice] = []
        self._list = RowList(
            "files", say("Enter opens the path as it is typed.", "按 Enter 打开所输入的路径。")
        )
        self._input = Input(
            placeholder=say("Type a part of a name, or paste a path", "输入文件名的一部分，或粘贴路径"),
            id="path",
        )
        self._box = Vertical(self._input, self._list, id="browser", classes="dialog")

    def compose(self) -> ComposeResult:
        yield self._box

    def on_mount(self) -> None:
        self._enter(self._folder)

    def on_input_changed(self) -> None:
        if (text := self._input.value.lower()) == self._listed_text:
            return
        self._listed_text = text
        self._shown = [
            each
            for each in self._all
            if not text or (text in each.path.name.lower() and each.path.parent == self._folder)
        ]
        self._list.show(FixedRows(each.line for each in self._shown), 0)

    def on_input_submitted(self) -> None:
        self._choose()

    def on_row_list_chosen(self) -> None:
        self._choose()

    def on_row_list_moved(self) -> None:
        self.set_focus(self._input)

    def action_move(self, rows: int) -> None:
        self._list.action_move(rows)

    def _choose(self) -> None:
        # Keys that come together may reach this before the change of the text does.
        self.on_input_changed()
        if self._shown:
            _, path, is_entered = self._shown[self._list.cursor]
        else:
            # A terminal puts quotes around a file that is dropped on it.
            path = self._folder / os.path.expanduser(self._input.value.strip().strip("\"'"))  # noqa: PTH111
            is_entered = os.path.isdir(path)  # noqa: PTH112
        if is_entered and not (self._takes_folders and is_trace(path)):
            self._enter(path)
        else:
            self.dismiss(path)

    def _enter(self, folder: Path) -> None:
        hint = say("↑↓ and Enter pick, Esc closes", "↑↓ 选择，Enter 打开，Esc 关闭")
        try:
            with os.scandir(folder) as entries:
                found = [_of_entry(entry) for entry in entries if not entry.name.startswith(".")]
        except OSError as error:
            found, hint = [], system_cause(error)
        self._folder = folder = folder.resolve()
        whole = _Choice(
            [(say("[ all logs in this folder ]", "[ 此文件夹中的全部日志 ]"), "bold")], folder, False
        )
        self._all = [
            _Choice([(f"..{os.sep}", "active")], folder.parent, True),
            *[whole] * self._takes_folders,
            *sorted(found, key=lambda each: (not each.is_entered, each.path.name.lower())),
            *(_Choice([(f"→ {path}", "muted")], path, True) for path in self._places),
        ]
        self._input.value, self._listed_text = "", None
        self.on_input_changed()
        set_titles(self._box, str(folder), hint)
