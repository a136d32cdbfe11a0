"""`sniffer export`."""

from collections import deque
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.redaction import MARK
from sniffer.cli import terminal
from sniffer.cli.batch import Job, Result, Watch, reading_remarks, reported, results
from sniffer.cli.convert import convert
from sniffer.cli.folders import find_logs
from sniffer.errors import SnifferError, naming_os_errors
from sniffer.language import say
from sniffer.logs import Settings
from sniffer.logs.finding import is_trace
from sniffer.trace.migration import migrate
from sniffer.trace.reader import open_trace, require_trace_folder
from sniffer.trace.tables import Tables, capture_id
from sniffer.trace.writer import table_file, write_capture
from sniffer.wording.plain import counted
from sniffer.wording.tally import Tally, Verdict


def _into_trace(folder: Path, analyzer: Analyzer, watch: Watch) -> Result:
    source, sha256 = analyzer.capture.source, analyzer.capture.sha256()
    name = capture_id(sha256)
    with naming_os_errors(folder, "read the trace"):
        if table_file(folder, "captures", name).exists():
            known = say(
                f"already in {folder} as capture {name}; left as it is",
                f"已在 {folder} 中（{name}），未作改动",
            )
            return Result(source, remarks=[known], is_skipped=True)
    write_capture(folder, name, watch(Tables(analyzer, sha256).pieces()))
    frames = counted(analyzer.stream.frame_count, "frame", "帧")
    charges = counted(analyzer.stream.session_count, "charge", "次充电")
    done = say(
        f"wrote {frames} and {charges} to {folder} as capture {name}",
        f"已将 {frames}、{charges}写入 {folder}（{name}）",
    )
    return Result(
        source, remarks=[*reading_remarks(analyzer), done], verdicts=list(map(Verdict.of, analyzer.results))
    )


def _prepare_trace(folder: Path, redact: bool) -> None:
    require_trace_folder(folder)
    if (suffix := folder.suffix[1:].lower()) in ("csv", "xlsx", "asc", "blf"):
        terminal.remark(f"{folder}: will be a folder of Parquet; for {suffix}, add --format {suffix}")
    if redact and is_trace(folder) and not all(each.source.endswith(MARK) for each in open_trace(folder)):
        raise SnifferError(f"{folder}: holds logs that are not redacted; give --redact a folder of its own")
    # Before any worker adds to it.
    migrate(folder)


def export(
    logs: tuple[Path, ...],
    folder: Path,
    kind: str,
    redact: bool,
    settings: Settings,
    options: AnalysisOptions,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    target = folder.absolute() if scheduler else folder
    if kind == "parquet":
        _prepare_trace(folder, redact)
    work = (
        partial(_into_trace, target)
        if kind == "parquet"
        else partial(convert, kind, target, settings.timezone)
    )
    job = Job(work, replace(settings, writes_dates=kind != "parquet"), options, redact)
    tally = Tally()
    with closing(results(job, find_logs(logs, folder, settings.joins), jobs, scheduler)) as each:
        deque(reported(each, tally), 0)
    for line in tally.lines() if tally.is_of_several else ():
        terminal.remark(line)
    return terminal.EXIT_FAILED if tally.failed else 0
