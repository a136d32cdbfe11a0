"""Finds the logs that a command line names, and tells the user what was passed over."""

from collections.abc import Iterable
from pathlib import Path

from sniffer.cli import terminal
from sniffer.errors import error_at
from sniffer.language import say
from sniffer.logs.finding import FoundLog, LogFinder


def find_logs(paths: Iterable[Path], output: Path | None = None, joins: bool = False) -> list[FoundLog]:
    """Finds the logs that these paths name, or with `joins` the one log whose parts they are."""
    finder = LogFinder(output)
    found = finder.parts(paths) if joins else finder.each(paths)
    if later := found[0].later_parts if found else ():
        names = ", ".join(f"{number}. {part.name}" for number, part in enumerate((found[0].path, *later), 1))
        terminal.remark(say(f"the parts are {names}", f"各分段为 {names}"))
    for text in finder.remarks:
        terminal.remark(str(text))
    return found


def find_one(paths: tuple[Path, ...], joins: bool) -> list[FoundLog]:
    """Does the same for a command that takes several LOGs only as parts."""
    if len(paths) > 1 and not joins:
        raise error_at(
            paths[1],
            "this command takes one LOG, or with --join the parts of one",
            "此命令只接受一个日志；多个分段请加 --join",
        )
    return find_logs(paths, joins=joins)
