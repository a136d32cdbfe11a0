"""`sniffer export`."""

import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.redaction import MARK
from sniffer.analysis.selection import Selection
from sniffer.cli import terminal, workers
from sniffer.cli.batch import Job, Result, Watch, reading_remarks, reported, results
from sniffer.cli.convert import convert
from sniffer.cli.folders import find_logs
from sniffer.errors import WRITING_TRACE, error_at, naming_os_errors
from sniffer.language import say
from sniffer.logs import Settings
from sniffer.trace.files import files_in, table_file
from sniffer.trace.migration import migrate
from sniffer.trace.reader import require_trace_folder, stored_row
from sniffer.trace.tables import Tables, capture_id
from sniffer.trace.upkeep import drop_shorter_selves, is_whole, sound_frames
from sniffer.trace.writer import write_capture
from sniffer.wording.plain import counted
from sniffer.wording.tally import Tally, charge_rows

# The analysis and the writer each keep one busy.
_BUSY_CORES = 2


def _settled(folder: Path, name: str) -> Iterator[str]:
    """Removes a capture's shorter selves, and says so."""
    for shorter, longer in drop_shorter_selves(folder, name):
        if shorter == name:
            yield say(
                f"is only the beginning of capture {longer} in {folder}, and was left out",
                f"只是 {folder} 中记录 {longer} 的开头部分，未加入",
            )
        else:
            yield say(
                f"replaces capture {shorter}, which was its beginning", f"取代了记录 {shorter}（其开头部分）"
            )


def _into_trace(folder: Path, selection: Selection, analyzer: Analyzer, watch: Watch) -> Result:
    source, sha256 = analyzer.capture.source, selection.identity(analyzer.capture.sha256())
    name = capture_id(sha256)
    known = say(
        f"already in {folder} as capture {name}; left as it is", f"已在 {folder} 中（{name}），未作改动"
    )
    with naming_os_errors(folder, WRITING_TRACE):
        stored = stored_row(folder, name)
        is_sound = stored and (stored.is_recording or is_whole(folder, stored))
        if stored and is_sound and (stored.is_recording or not stored.is_unfinished):
            return Result(source, remarks=[known, *_settled(folder, name)], is_skipped=True)

        def is_better() -> bool:
            """Whether what was just read is worth more than what is stored. It never holds fewer frames."""
            gain = analyzer.stream.frame_count - (sound_frames(folder, stored) if stored else 0)
            return (
                bool(selection)
                or gain > 0
                or (gain == 0 and not (is_sound and analyzer.capture.is_unfinished))
            )

        with ThreadPoolExecutor(1, "writer") as writer:
            # A third thread with no core of its own interrupts the analysis. Only text is worth that.
            if analyzer.capture.format == "blf" and workers.cores() <= _BUSY_CORES:
                analyzer.reading_thread = writer
            pieces = watch(Tables(analyzer, sha256).pieces(selection))
            files = write_capture(folder, name, pieces, is_better, writer)
        if not files:
            return Result(source, remarks=[known], is_skipped=True)
        settled = list(_settled(folder, name))
        if not table_file(folder, "captures", name).exists():
            return Result(source, remarks=settled, is_skipped=True)
    frames = counted(analyzer.stream.frame_count, "frame", "帧")
    charges = counted(analyzer.stream.session_count, "charge", "次充电")
    done = say(
        f"wrote {frames} and {charges} to {folder} as capture {name}",
        f"已将 {frames}、{charges}写入 {folder}（{name}）",
    )
    if selection:
        done = say(
            f"wrote the part {selection} to {folder} as capture {name}",
            f"已将 {selection} 部分写入 {folder}（{name}）",
        )
    if stored:
        done += say(", in place of its shorter or damaged copy", "，取代了其较短或已损坏的副本")
    remarks = [*reading_remarks(analyzer), *_other_versions(folder, files, analyzer), done, *settled]
    return Result(source, remarks=remarks, charges=charge_rows(analyzer, partial(selection.has, analyzer)))


def _other_versions(folder: Path, files: list[Path], analyzer: Analyzer) -> Iterator[str]:
    """Names the tables that went apart, because the trace has another version of their DBC message."""
    apart = re.compile("|".join(f"{re.escape(dbc.name)}-[0-9a-f]{{8}}" for dbc in analyzer.options.dbcs))
    tables = [
        path.parent.relative_to(folder).as_posix() for path in files if apart.fullmatch(path.parents[1].name)
    ]
    if tables:
        more = f" (+{len(tables) - 1})" * (len(tables) > 1)
        yield say(
            f"the trace has another version of a message of this DBC, so this one is in {tables[0]}{more}",
            f"trace 中已有此 DBC 报文的另一版本，因此本次写入 {tables[0]}{more}",
        )


def _prepare_trace(folder: Path, redact: bool) -> None:
    require_trace_folder(folder)
    if (suffix := folder.suffix[1:].lower()) in ("csv", "xlsx", "asc", "blf"):
        terminal.remark(
            say(
                f"{folder}: will be a folder of Parquet; for {suffix}, add --format {suffix}",
                f"{folder}：将是存放 Parquet 的文件夹；若要 {suffix}，请加 --format {suffix}",
            )
        )
    rows = (stored_row(folder, path.stem) for path in files_in(folder / "captures"))
    marks = (stored.row["source"].endswith(MARK) for stored in rows if stored)
    if redact and not all(marks):
        raise error_at(
            folder,
            "holds logs that are not redacted; give --redact a folder of its own",
            "其中有未脱敏的记录；请为 --redact 另用一个文件夹",
        )
    if not redact and any(marks):
        warning = say(
            "warning: it holds redacted logs, and these will not be redacted; do not pass it on as it is",
            "警告：其中已有脱敏的记录，而本次写入的不脱敏；请勿直接外发",
        )
        terminal.remark(f"{folder}: {warning}")
    # Before any worker adds to it.
    migrate(folder)


def export(
    logs: tuple[Path, ...],
    folder: Path,
    kind: str,
    redact: bool,
    selection: Selection,
    settings: Settings,
    options: AnalysisOptions,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    target = folder.absolute() if scheduler else folder
    if kind == "parquet":
        _prepare_trace(folder, redact)
    work = (
        partial(_into_trace, target, selection)
        if kind == "parquet"
        else partial(convert, kind, target, selection)
    )
    job = Job(work, settings, options, redact)
    tally = Tally()
    with closing(results(job, find_logs(logs, folder, settings.joins), jobs, scheduler)) as each:
        deque(reported(each, tally), 0)
    for line in tally.lines() if tally.is_of_several else ():
        terminal.remark(line)
    return terminal.EXIT_FAILED if tally.failed else 0
