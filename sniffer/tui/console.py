"""Makes the screens usable in Windows' old console."""

from collections.abc import Callable
from typing import ClassVar, Generic, TypeVar

from rich.segment import Segment
from textual.app import App
from textual.color import Color
from textual.filter import LineFilter

from sniffer import windows
from sniffer.language import in_this_context

Result = TypeVar("Result")

# Its Chinese fonts draw these two cells wide, which tears every line, and its other fonts lack some.
_LIKE = {
    "-": "─━╴╶╸╺▔▁", "|": "│┃╵╷╹╻▕▏·", "#": "█▇▆▅▊▋▉", ">": "▌▍▎→►", "<": "←⏎", "^": "↑", "v": "↓",
    ".": "░▄▃▂…", "'": "▀°", "*": "●•", "u": "µ",
}  # fmt: skip
_BOX_DRAWING = range(0x2500, 0x2580)
_ASCII = dict.fromkeys(_BOX_DRAWING, "+") | {
    ord(sign): like for like, signs in _LIKE.items() for sign in signs
}


class _AsciiLines(LineFilter):
    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [segment._replace(text=segment.text.translate(_ASCII)) for segment in segments]


class ConsoleApp(App[Result], Generic[Result]):
    """An application that draws its lines and blocks in ASCII where the console needs that."""

    TITLE = "sniffer"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS: ClassVar[str | None] = None

    def __init__(self) -> None:
        self.is_old_console = windows.is_old_console()
        self._own_filters = [_AsciiLines()] * self.is_old_console
        super().__init__()
        self.animation_level = "none"

    def get_line_filters(self) -> list[LineFilter]:
        return [*super().get_line_filters(), *self._own_filters]

    def in_thread(self, work: Callable[[], None], group: str, is_exclusive: bool = False) -> None:
        """Runs a worker in the screen's context, which Textual's own workers lack."""
        self.run_worker(in_this_context(work), group=group, exclusive=is_exclusive, thread=True)
