"""`sniffer.analyze`: reads logs, a file object or python-can's messages into an `Analysis`."""

import os
import shutil
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, cast

import pyarrow as pa

from sniffer.analysis.options import AnalysisOptions, load_options
from sniffer.api.analysis import Analysis
from sniffer.capture.files import open_file
from sniffer.capture.source import Capture
from sniffer.errors import READING, SnifferError, naming_os_errors
from sniffer.language import LANGUAGES, Words, say, speaking
from sniffer.logs import Settings
from sniffer.logs.finding import FoundLog, LogFinder
from sniffer.logs.option_use import LogAnalyzer
from sniffer.logs.parts import Edges, join_hints
from sniffer.trace.charging import charging_pieces
from sniffer.trace.tables import Tables, capture_id

if TYPE_CHECKING:
    import can

AnyPath = str | os.PathLike[str]


class Gathered:
    """Gathers the tables of the captures that can be read, and the errors of the others."""

    def __init__(self, options: AnalysisOptions) -> None:
        self._options = options
        self._tables: dict[str, list[pa.Table]] = defaultdict(list)
        self._errors: list[SnifferError] = []
        self._edges: list[Edges] = []
        self._sources: dict[str, str] = {}
        self.remarks: list[Words] = []

    def add_log(self, log: FoundLog, settings: Settings) -> None:
        try:
            captures = log.open(settings)
        except SnifferError as error:
            self._errors.append(error)
        else:
            for capture in captures:
                self.add(capture)

    def add(self, capture: Capture) -> None:
        try:
            self._add(LogAnalyzer(capture, self._options), capture.sha256())
        except SnifferError as error:
            self._errors.append(error)

    def analysis(self) -> Analysis:
        """Returns what was read, and warns of the rest. Raises the first error if nothing was."""
        if not self._tables:
            raise self._errors[0]
        for each in (*self._errors, *self.remarks, *join_hints(self._edges)):
            warnings.warn(str(each), stacklevel=3)
        return Analysis(dict(self._tables), self._options)

    def _add(self, analyzer: LogAnalyzer, sha256: str) -> None:
        # The tables know a capture by its content.
        if sha256 in self._sources:
            copy = Words("{}: passed over as a copy of {}", "{}：与 {} 相同，已跳过")
            self.remarks.append(copy.format(analyzer.capture.source, self._sources[sha256]))
            return
        for name, table in list(
            Tables(analyzer, sha256).pieces(more=[partial(charging_pieces, analyzer, capture_id(sha256))])
        ):
            self._tables[name].append(table)
        self._sources[sha256] = analyzer.capture.source
        if edges := Edges.of(analyzer, analyzer.stream.last_time_us):
            self._edges.append(edges)


def checked_options(
    config: AnyPath | None,
    bind: str | Iterable[str],
    dbc: AnyPath | Iterable[AnyPath],
    current_offset: float | None,
    lang: str,
) -> AnalysisOptions:
    """Turns the arguments that `analyze` and `Analyzer` share into options. Wrong ones raise at once."""
    if lang not in LANGUAGES:
        raise SnifferError(f"unknown language {lang!r}: choose one of {', '.join(LANGUAGES)}")
    dbcs = map(Path, [dbc] if isinstance(dbc, str | os.PathLike) else dbc)
    bindings = [bind] if isinstance(bind, str) else bind
    return load_options(
        None if config is None else Path(config), bind=bindings, dbc=dbcs, current_offset=current_offset
    )


@contextmanager
def _copied(file: IO[Any], settings: Settings) -> Iterator[Capture]:
    """Copies a file object from where it stands, since a log is read more than once."""
    name = given if isinstance(given := getattr(file, "name", None), str) else "file object"
    if isinstance(file.read(0), str):
        raise SnifferError(
            say(f'{name}: it is open as text; open it with "rb"', f'{name}：它以文本方式打开；请用 "rb" 打开')
        )
    with tempfile.TemporaryDirectory(prefix="sniffer-") as folder:
        with naming_os_errors(name, READING), (path := Path(folder, "copy")).open("wb") as copy:
            shutil.copyfileobj(file, copy)
        yield replace(open_file(path, settings.timezone, settings.columns, name), protocol=settings.protocol)


def _of_messages(messages: Iterable[object], protocol: str | None) -> Capture:
    # python-can is slow to import, and a file needs none of it.
    from sniffer.capture.messages import MessageLog

    log = MessageLog()
    for message in messages:
        log.add(message)
    return log.capture(protocol)


def analyze(
    path: "AnyPath | IO[bytes] | Iterable[can.Message]",
    *,
    protocol: str | None = None,
    timezone: str | None = None,
    columns: str | None = None,
    config: AnyPath | None = None,
    bind: str | Iterable[str] = (),
    dbc: AnyPath | Iterable[AnyPath] = (),
    current_offset: float | None = None,
    lang: str = "en",
    join: bool = False,
) -> Analysis:
    """Read, decode and check a log.

    `path` names a capture file, a stored trace, a folder, a ZIP or a pattern. It may also be a binary file
    object, or an iterable of `can.Message`. The options are those of the command line.

    Raises `SnifferError` if nothing can be read. A log that fails among others, and a file that is passed
    over, give a warning.
    """
    gathered = Gathered(checked_options(config, bind, dbc, current_offset, lang))
    settings = Settings(protocol, timezone, columns, join)
    with speaking(lang):
        if isinstance(path, str | os.PathLike):
            finder = LogFinder()
            for log in (finder.parts if join else finder.each)([Path(path)]):
                gathered.add_log(log, settings)
            gathered.remarks[:0] = finder.remarks
        elif hasattr(path, "read"):
            with _copied(cast(IO[bytes], path), settings) as capture:
                gathered.add(capture)
        else:
            gathered.add(replace(_of_messages(path, protocol), timezone=timezone))
        return gathered.analysis()
