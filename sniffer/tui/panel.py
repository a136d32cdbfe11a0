"""A box of lines, drawn again only when they change."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

from textual.content import Content
from textual.widget import Widget

from sniffer.tui.lines import Line, as_text
from sniffer.wording.plain import printable

_titles: WeakKeyDictionary[Widget, tuple[object, ...]] = WeakKeyDictionary()


def set_titles(widget: Widget, title: str, subtitle: str | Line = "") -> None:
    """Setting one repaints the widget, and a plain string would be markup."""
    wanted = title, subtitle, widget.app.theme
    if _titles.get(widget) != wanted:
        _titles[widget] = wanted
        line = [(subtitle, "")] if isinstance(subtitle, str) else subtitle
        widget.border_title = Content(printable(title))
        widget.border_subtitle = Content.from_rich_text(as_text(widget.app, [line]))


class Panel(Widget):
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

    def render(self) -> Content:
        return Content.from_rich_text(as_text(self.app, self._lines))

    def on_mount(self) -> None:
        if not self._wraps:
            self.styles.text_wrap, self.styles.text_overflow = "nowrap", "ellipsis"
