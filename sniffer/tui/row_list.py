"""A list of any length with a cursor. Only the rows in sight are ever made."""

from collections.abc import Sequence
from typing import ClassVar, Protocol

from rich.segment import Segment
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip

from sniffer.tui.lines import Line, style_of
from sniffer.tui.pane import at_once
from sniffer.wording.plain import printable

_SHIFT = 16


class Rows(Protocol):
    """What a `RowList` shows: a number of rows, whose lines are made on demand."""

    def __len__(self) -> int: ...

    def lines(self, start: int, end: int) -> Sequence[Line]: ...


class FixedRows(list[Line]):
    """Rows whose lines are made in advance."""

    def lines(self, start: int, end: int) -> Sequence[Line]:
        return self[start:end]


class RowList(ScrollView, can_focus=True):
    """A scrolling list with a cursor, which draws only the visible rows."""

    BINDINGS: ClassVar[list[BindingType]] = at_once(
        Binding("up,k", "move(-1)", show=False),
        Binding("down,j", "move(1)", show=False),
        Binding("pageup", "turn(-1)", show=False),
        Binding("pagedown", "turn(1)", show=False),
        Binding("left", "shift(-1)", show=False),
        Binding("right", "shift(1)", show=False),
        Binding("home", "first", show=False),
        Binding("end", "last", show=False),
    )

    class Moved(Message):
        pass

    class Chosen(Message):
        """Posted when a row is double-clicked."""

    def __init__(self, id: str, placeholder: str = "") -> None:
        super().__init__(id=id)
        self.cursor = 0
        self.is_following = False
        """The cursor stays on the last row while rows are added."""
        self.may_follow = False
        self.placeholder = placeholder
        self._rows: Rows = FixedRows()
        self._shift = 0
        self._page: tuple[range, Sequence[Line]] | None = None

    def show(self, rows: Rows, cursor: int | None = None) -> None:
        """Shows these rows. If a cursor is given, its row is scrolled to the middle."""
        self._rows, self._page = rows, None
        if self.virtual_size.height != len(rows):
            self.virtual_size = Size(0, len(rows))
        if cursor is not None and not self.is_following:
            self._place(cursor, cursor - self.size.height // 2)
        elif self.is_following or self.cursor >= len(rows):
            self._place(len(rows) - 1)
        self.refresh()

    def go_to(self, row: int) -> None:
        self.is_following = False
        is_in_sight = 0 <= row - self.scroll_offset.y < self.size.height
        self._place(row, None if is_in_sight else row - self.size.height // 2)
        self.post_message(self.Moved())

    def action_move(self, rows: int) -> None:
        self.is_following &= rows > 0
        self._place(self.cursor + rows)
        self.post_message(self.Moved())

    def action_turn(self, pages: int) -> None:
        self.action_move(pages * self.size.height)

    def action_shift(self, steps: int) -> None:
        """Scrolls the last column, which is the long one, sideways."""
        longest = max((len(line[-1][0]) for line in self._page[1]), default=0) if self._page else 0
        self._shift = max(min(self._shift + steps * _SHIFT, longest - _SHIFT), 0)
        self.refresh()

    def action_first(self) -> None:
        self.go_to(0)

    def action_last(self) -> None:
        self.is_following = self.may_follow
        self.action_move(len(self._rows))

    def on_click(self, event: events.Click) -> None:
        offset = event.get_content_offset(self)
        if offset and (row := self.scroll_offset.y + offset.y) < len(self._rows):
            self.go_to(row)
            if event.chain > 1:
                self.post_message(self.Chosen())

    def on_resize(self) -> None:
        self.call_after_refresh(self._bring_into_sight)

    def watch_scroll_y(self, old_value: float, new_value: float) -> None:
        super().watch_scroll_y(old_value, new_value)
        # Scrolling back by wheel or bar: nothing may move under the reader.
        if new_value < min(old_value, len(self._rows) - self.size.height - 1):
            self.is_following = False

    def render_line(self, y: int) -> Strip:
        top, width, base = self.scroll_offset.y, self.size.width, self.rich_style
        in_sight = range(top, min(top + self.size.height, len(self._rows)))
        if not self._page or self._page[0] != in_sight:
            self._page = in_sight, self._rows.lines(in_sight.start, in_sight.stop) if in_sight else []
        lines = self._page[1] or [[(self.placeholder, "muted")]]
        if y >= len(lines):
            return Strip.blank(width, base)
        is_cursor = bool(in_sight) and top + y == self.cursor
        ground = style_of(self.app, "on-primary").background_style if is_cursor else None
        *spans, (last, last_roles) = [("▌" if is_cursor else " ", "active"), *lines[y]]
        spans.append((f"…{last[self._shift :]}" if self._shift and in_sight else last, last_roles))
        segments = [
            Segment(printable(text), base + style_of(self.app, roles) + ground) for text, roles in spans
        ]
        return Strip(segments).crop_extend(0, width, base + ground)

    def _bring_into_sight(self) -> None:
        is_in_sight = 0 <= self.cursor - self.scroll_offset.y < self.size.height
        self._place(self.cursor, None if is_in_sight else self.cursor - self.size.height // 2)

    def _place(self, row: int, top: int | None = None) -> None:
        self.cursor, height = max(min(row, len(self._rows) - 1), 0), self.size.height
        top = self.scroll_offset.y if top is None else top
        if height:
            self.scroll_y = self.scroll_target_y = max(min(top, self.cursor), self.cursor - height + 1, 0)
        self.refresh()
