"""A LOG is a capture file, a member of an archive or a stored trace. `finding` finds them in folders."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sniffer.capture.files import STDIN, open_file
from sniffer.capture.frames import Frames
from sniffer.capture.joining import joined
from sniffer.capture.source import Capture, Clock, ReadNotes
from sniffer.capture.table.choice import Choice
from sniffer.capture.wallclock import parse_timezone
from sniffer.errors import READING, SnifferError, naming_os_errors
from sniffer.language import Words, say
from sniffer.protocols import EDITIONS

NO_EFFECT = Words("{} has no effect on this log: {}.", "{} 对此日志不起作用：{}。")
_TABLES = ("table", "xlsx", "xls")


@dataclass(frozen=True)
class Settings:
    """How the user wants logs read. Wrong ones are refused at once."""

    protocol: str | None = None
    timezone: str | None = None
    columns: str | None = None
    joins: bool = False
    """The logs are consecutive parts of one capture."""

    def __post_init__(self) -> None:
        if self.protocol is not None and self.protocol not in EDITIONS:
            raise SnifferError(
                say(
                    f"unknown protocol {self.protocol!r}: choose one of {', '.join(EDITIONS)}",
                    f"未知的协议 {self.protocol!r}：可选 {', '.join(EDITIONS)}",
                )
            )
        parse_timezone(self.timezone)
        Choice.parse(self.columns)


def with_remarks(capture: Capture, remarks: Callable[[ReadNotes], Iterable[Words]]) -> Capture:
    """Returns a capture that adds these remarks once it has been read."""

    def read(notes: ReadNotes) -> Iterator[Frames]:
        yield from capture.read(notes)
        for text in remarks(notes):
            notes.remark(text)

    return replace(capture, read=read)


def _idle_settings(settings: Settings, formats: list[str], notes: ReadNotes) -> Iterator[Words]:
    """Remarks on the settings that changed nothing. `formats` is empty for a trace."""
    is_settled = Words("a trace holds frames that were read already", "trace 中的帧此前已读取完毕")
    if settings.columns and not set(formats) & set(_TABLES):
        why = Words("it is read as {}, and not as a table", "它按 {} 格式读取，不是表格")
        yield NO_EFFECT.format("--columns", why.format(formats[0]) if formats else is_settled)
    if settings.timezone and notes.clock is Clock.RELATIVE:
        yield NO_EFFECT.format("--timezone", Words("it has no date", "它没有日期"))


def open_log(path: Path, settings: Settings | None = None, later_parts: Sequence[Path] = ()) -> list[Capture]:
    """Returns the captures of a log. If the settings join, it and its later parts give one."""
    settings = settings or Settings()
    captures, formats = [], []
    for part in (path, *later_parts):
        with naming_os_errors(part, READING):
            if str(part) != STDIN and part.is_dir():
                # Parquet is slow to import, and most logs are no trace.
                from sniffer.trace.reader import open_trace

                captures += open_trace(part)
            else:
                captures.append(open_file(part, settings.timezone, settings.columns))
                formats.append(captures[-1].format)
    alone = []
    if settings.joins and len(captures) == 1:
        alone.append(NO_EFFECT.format("--join", Words("it is the only part", "只有这一个分段")))
    return [
        with_remarks(
            replace(
                capture,
                protocol=settings.protocol or capture.protocol,
                timezone=settings.timezone or capture.timezone,
            ),
            lambda notes: [*alone, *_idle_settings(settings, formats, notes)],
        )
        for capture in ([joined(captures)] if settings.joins else captures)
    ]
