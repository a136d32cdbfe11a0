"""The picker of charges, and the help."""

from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen

from sniffer.analysis.findings import duration
from sniffer.arrays import SECOND_US
from sniffer.tui.lines import Line, left, seconds_text
from sniffer.tui.panel import Panel, set_titles
from sniffer.tui.progress import verdict_of
from sniffer.tui.row_list import RowList
from sniffer.watch.board import Board, Entry
from sniffer.wording.facts import facts_of
from sniffer.wording.plain import plural

_KEYS = {
    "Everywhere": {
        "1 2 3 4": "Overview, Messages, Plots, Findings",
        "c": "Pick a charge",
        "t": "Light or dark",
        "q, Ctrl+C": "Quit; a recording is closed first",
    },
    "Replay": {"Space": "Pause or play", "+ -": "Faster, slower"},
    "Messages": {
        "m": "Folded dialogue, every message, every frame, summary",
        "f": "Filter: BCL CCS, charger, vehicle, unknown, an id, -BCL",
        "/ n N": "Search, next, previous; #120 is a frame, @19.5 a time",
        "← →": "Move the values, if they do not fit",
        "p, End": "Follow the newest row; moving up pauses",
        "Enter, Tab": "Show or hide the details; move into them to scroll",
        "e": "Next frame of the evidence, which is marked *",
        "Esc": "Clear the filter and the marks",
    },
    "Plots": {
        "m": "Next plot",
        "↑ ↓ ← → Home": "Zoom in, zoom out, move, show all",
        "b": "Blocks in place of dots, if the font lacks them",
    },
    "Findings": {"Enter": "Go to the evidence frames"},
}
_NOTES = (
    "Overview and Plots show a charging current as positive. Messages keeps the standard's sign, which is "
    "negative. A value is - if it was never sent, and n/a if it was not available or cannot be trusted."
)


class Help(ModalScreen[None]):
    AUTO_FOCUS = "#help"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,question_mark,q,enter,f1", "dismiss")]

    def compose(self) -> ComposeResult:
        lines: list[Line] = []
        for section, keys in _KEYS.items():
            lines.append([(section, "bold")])
            lines += ([(f" {left(key, 13)}", "active bold"), (text, "")] for key, text in keys.items())
        panel = Panel("keys", wraps=True)
        panel.show([*lines, [], [(_NOTES, "muted")]])
        box = VerticalScroll(panel, id="help", classes="dialog")
        set_titles(box, "Keys", "Esc closes")
        yield box


class _Entries:
    def __init__(self, board: Board) -> None:
        self.entries = sorted(board.entries, key=lambda entry: not entry.key.session)
        self._names_source = len(board.sources) > 1

    def __len__(self) -> int:
        return len(self.entries)

    def lines(self, start: int, end: int) -> list[Line]:
        return [self._line(number, entry) for number, entry in enumerate(self.entries[start:end], start + 1)]

    def _line(self, number: int, entry: Entry) -> Line:
        record = entry.standing.record if entry.standing else {}
        start_s, end_s, verdict = record.get("start_s"), record.get("end_s"), verdict_of(entry)
        length = "-" if start_s is None or end_s is None else duration(max(end_s - start_s, 0) * SECOND_US)
        about = record.get("vin") or "" if entry.key.session else plural(entry.frames, "other frame")
        source = f"{Path(entry.source.capture.source).name}  " * self._names_source
        return [
            (
                f"{number if entry.key.session else '-':>4}{seconds_text(start_s, 0):>9}{length:>10}  ",
                "muted",
            ),
            (left(verdict.headline, 30), f"{verdict.role} bold"),
            (source + about, ""),
        ]


class Picker(ModalScreen[Entry | None]):
    AUTO_FOCUS = "RowList"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,c", "dismiss"), Binding("enter", "choose")]

    def __init__(self, board: Board) -> None:
        super().__init__()
        self._board, self._rows = board, _Entries(board)
        self._list, self._about = RowList("entries"), Panel("entry", wraps=True)

    def compose(self) -> ComposeResult:
        header = Panel("entry-header")
        header.show([[(f" {'no.':>4}{'start s':>9}{'length':>10}  {'outcome':<30}which", "muted bold")]])
        box = Vertical(header, self._list, self._about, id="picker", classes="dialog")
        set_titles(box, "Charges", "Enter opens, Esc closes")
        yield box

    def on_mount(self) -> None:
        shown = self._board.shown
        self._list.show(self._rows, self._rows.entries.index(shown) if shown else 0)
        self.on_row_list_moved()

    def on_row_list_moved(self) -> None:
        entry = self._rows.entries[self._list.cursor]
        facts = (
            ", ".join(facts_of(entry.standing.record)) if entry.standing else f"channel {entry.key.channel}"
        )
        self._about.show([[(verdict_of(entry).text, "")], [(facts, "muted")]])

    def on_row_list_chosen(self) -> None:
        self.action_choose()

    def action_choose(self) -> None:
        self.dismiss(self._rows.entries[self._list.cursor])
