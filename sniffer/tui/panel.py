"""A box of lines, drawn again only when they change."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

from rich.text import Text
from textual.content import Content
from textual.geometry import Size
from textual.widget import Widget

from sniffer.tui.lines import Line, as_text
from sniffer.wording.plain import printable
from sniffer.wording.wrapping import wrapped

_titles: WeakKeyDictionary[Widget, tuple[object, ...]] = WeakKeyDictionary()


def set_titles(widget: Widget, title: str, subtitle: str | Line = "") -> None:
    """Sets the border titles as literal text, and only if they changed, since that repaints the widget."""
    wanted = title, subtitle, widget.app.theme
    if _titles.get(widget) != wanted:
        _titles[widget] = wanted
        line = [(subtitle, "")] if isinstance(subtitle, str) else subtitle
        widget.border_title = Content(printable(title))
        widget.border_subtitle = Content.from_rich_text(as_text(widget.app, [line]))


class Panel(Widget):
    """A widget that shows lines of styled text in a box."""

    def __init__(self, id: str, wraps: bool = False) -> None:
        super().__init__(id=id)
        self._wraps = wraps
        self._lines: Sequence[Line] = ()

    def show(self, lines: Sequence[Line], title: str = "", subtitle: str = "") -> None:
        set_titles(self, title, subtitle)
        if lines != self._lines:
            self._lines = lines
            height = self.styles.height
            self.refresh(layout=bool(height and height.is_auto))

    def _text(self, width: int) -> Text:
        if not self._wraps or not width:
            return as_text(self.app, self._lines)
        return Text("\n").join(
            row for line in self._lines for row in wrapped(as_text(self.app, [line]), width)
        )

    def render(self) -> Content:
        return Content.from_rich_text(self._text(self.size.width))

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return self._text(width).plain.count("\n") + 1

    def on_mount(self) -> None:
        self.styles.text_wrap, self.styles.text_overflow = "nowrap", "ellipsis"
