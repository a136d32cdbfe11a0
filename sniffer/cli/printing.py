"""Prints paragraphs and tables to a console."""

from rich.console import Console
from rich.text import Text

from sniffer.wording.table import Table
from sniffer.wording.wrapping import wrapped


def print_wrapped(out: Console, text: Text, indent: int, hanging: int = 0) -> None:
    for number, line in enumerate(wrapped(text, out.width - indent, out.width - indent - hanging)):
        out.print(Text(" " * (indent + hanging * bool(number))) + line, soft_wrap=True)


def print_table(out: Console, table: Table) -> None:
    for place, (line, is_marked) in enumerate(table.lines()):
        style = "yellow" if is_marked else "" if place else "bold"
        out.print(Text(f"{'!' * is_marked:<2}{line}", style), soft_wrap=True)
