"""Lines of styled text. They are never markup, so text from the bus or a file stays text."""

from collections.abc import Sequence
from typing import Any

from rich.cells import cell_len, set_cell_size
from rich.style import Style
from rich.text import Text
from textual.app import App
from textual.color import Color

from sniffer.wording.plain import printable

Span = tuple[str, str]
"""A piece of text, and the names of the style roles that apply to it, separated by spaces."""
Line = Sequence[Span]

_THEME_COLOURS = {
    "error": "text-error",
    "failed": "text-error",
    "warning": "text-warning",
    "incomplete": "text-warning",
    "completed": "text-success",
    "good": "text-success",
    "charger": "text-primary",
    "bms": "text-accent",
    "active": "text-primary",
}
_styles: dict[tuple[str, str], Style] = {}


def _role_style(app: App[Any], role: str) -> Style:
    colours = app.theme_variables
    ground, ink = Color.parse(colours["background"]), Color.parse(colours["foreground"])
    if role in _THEME_COLOURS:
        return Style(color=(ground + Color.parse(colours[_THEME_COLOURS[role]])).rich_color)
    if role in ("muted", "info"):
        return Style(color=ground.blend(ink, 0.65).rich_color)
    if role.startswith("on-"):
        tint = Color.parse(colours[role.removeprefix("on-")])
        return Style(
            color=ink.rich_color, bgcolor=ground.blend(tint, 0.12 if tint == ink else 0.4).rich_color
        )
    return Style.parse(role)


def style_of(app: App[Any], roles: str) -> Style:
    key = app.theme, roles
    if key not in _styles:
        _styles[key] = Style.combine([Style(), *(_role_style(app, role) for role in roles.split())])
    return _styles[key]


def as_text(app: App[Any], lines: Sequence[Line]) -> Text:
    rows = (
        Text.assemble(*((printable(text), style_of(app, roles)) for text, roles in line)) for line in lines
    )
    return Text("\n").join(rows)


def plain(line: Line) -> str:
    return "".join(text for text, _ in line)


def left(text: str, width: int) -> str:
    """Aligns text to the left in a width of terminal cells. A Chinese character takes two."""
    return set_cell_size(text, width) if cell_len(text) <= width else set_cell_size(text, width - 1) + "…"


def cropped(line: Line, width: int) -> Line:
    kept = []
    for text, roles in line:
        if width > 0:
            kept.append((left(text, width) if cell_len(text) > width else text, roles))
        width -= cell_len(text)
    return kept


def seconds_text(seconds: float | None, decimals: int = 3) -> str:
    return "-" if seconds is None else f"{seconds:.{decimals}f}"


def right(text: str, width: int) -> str:
    return " " * (width - cell_len(text)) + text


def centred(text: str, width: int) -> str:
    return left(" " * ((width - cell_len(text)) // 2) + text, width)
