"""The Timing tab."""

from textual.app import ComposeResult
from textual.containers import VerticalScroll

from sniffer.language import say
from sniffer.tui.lines import Line
from sniffer.tui.pane import Pane
from sniffer.tui.panel import Panel
from sniffer.watch.view_model import ViewModel
from sniffer.wording.timing_text import timing_note, timing_tables


class TimingPane(Pane):
    """The tab with the periods, the waits and the bus load of a charge."""

    def __init__(self, model: ViewModel) -> None:
        super().__init__(model, "timing")
        self._panel = Panel("timing-lines", wraps=True)
        self._box = VerticalScroll(self._panel, id="timing-box")

    def compose(self) -> ComposeResult:
        yield self._box

    def enter(self) -> None:
        self.screen.set_focus(self._box)

    def redraw(self) -> None:
        entry = self.model.shown
        if not entry or not entry.status or not (timing := entry.status.record.timing):
            self._panel.show([[(say("There is no charge to measure.", "没有可测量的充电。"), "muted")]])
            return
        lines: list[Line] = [[(timing_note(timing), "")]]
        for table in timing_tables(timing):
            lines.append([])
            for place, (text, is_marked) in enumerate(table.lines()):
                lines.append(
                    [
                        (
                            f"{'!' * is_marked:<2}{text}",
                            "warning bold" if is_marked else "" if place else "bold",
                        )
                    ]
                )
        self._panel.show(lines)
