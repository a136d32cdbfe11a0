"""Small helpers for any text that people read."""

import re

from rich.cells import cell_len

from sniffer.language import say

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Escapes control characters, so that text from a file or its name cannot steer the terminal."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def counted(count: int, noun: str, chinese: str) -> str:
    """A count with its noun, in the current language."""
    return say(plural(count, noun), f"{count:,} {chinese}")


def padded(text: str, width: int) -> str:
    """Like `ljust`, where a Chinese character takes two cells."""
    return text + " " * (width - cell_len(text))


def without_folders(text: str, source: str) -> str:
    """Takes the folders of a log out of a text. Both kinds of slash count, wherever the log came from."""
    folders = source[: max(source.rfind("/"), source.rfind("\\")) + 1]
    return text.replace(folders, "") if len(folders) > 1 else text
