"""`sniffer report`."""

from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.selection import Selection
from sniffer.cli import terminal
from sniffer.cli.batch import Job, Result, Watch, reported, results
from sniffer.cli.folders import find_logs
from sniffer.errors import WRITING, error_at, naming_os_errors
from sniffer.language import say
from sniffer.logs import Settings
from sniffer.logs.finding import is_report
from sniffer.report.details import ChargeDetails, best_details
from sniffer.wording.plain import without_folders
from sniffer.wording.records import CaptureRecord
from sniffer.wording.tally import WORST_FIRST, Tally, charge_rows

MOST_IN_FULL = 20


def gather(selection: Selection, analyzer: Analyzer, watch: Watch) -> Result:
    """Keeps what a report shows of one capture."""
    all_details = best_details(
        analyzer, watch, lambda charge: (WORST_FIRST.index(charge.outcome),), MOST_IN_FULL, selection
    )
    if selection and not all_details:
        raise selection.nothing_selected(analyzer)
    record, is_selected = CaptureRecord(analyzer), partial(selection.has, analyzer)
    record.sessions = list(compress(record.sessions, map(is_selected, analyzer.results)))
    for session in record.sessions:
        # Only the charges that are shown in full need these, and a report may list thousands.
        session.findings, session.conformance, session.timing = [], None, None
    more = analyzer.capture.sha256(), all_details
    return Result(
        analyzer.capture.source, record=record, charges=charge_rows(analyzer, is_selected), more=more
    )


def with_all_figures(options: AnalysisOptions) -> AnalysisOptions:
    return replace(options, with_conformance=True, with_timing=True)


def write_page(path: Path, text: str) -> None:
    """Writes the report so that a failure leaves an earlier one intact."""
    from sniffer.trace.writer import patiently, scratch_folder

    with naming_os_errors(path, WRITING), scratch_folder(path.parent) as scratch:
        (draft := scratch / "report").write_text(text, "utf-8")
        patiently(partial(draft.replace, path))


def report(
    logs: tuple[Path, ...],
    path: Path,
    note: str | None,
    selection: Selection,
    redact: bool,
    settings: Settings,
    options: AnalysisOptions,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    # So that no log is written over by mistake.
    if path.suffix.lower() not in (".html", ".htm"):
        raise error_at(path, "the name of a report must end in .html", "报告的文件名必须以 .html 结尾")
    if path.is_file() and not is_report(path):
        raise error_at(
            path,
            "exists, and is no report of sniffer's; give -o another name",
            "已存在，且不是 sniffer 的报告；请给 -o 另一个文件名",
        )
    job = Job(partial(gather, selection), settings, with_all_figures(options), redact)
    captures: list[tuple[CaptureRecord | None, str | None]] = []
    all_details: list[tuple[int, ChargeDetails]] = []
    tally = Tally()
    with closing(results(job, find_logs(logs, path, settings.joins), jobs, scheduler)) as each:
        for place, result in enumerate(reported(each, tally)):
            # The name of a file that cannot be read may hold a VIN, and there is none to compare it with.
            error = (
                say("A log could not be read.", "有一个日志无法读取。")
                if redact
                else without_folders(result.error or "", result.source)
            )
            remark, own = result.more or (error, ())
            captures.append((result.record, remark))
            all_details += [(place, details) for details in own]
            all_details.sort(key=lambda pair: WORST_FIRST.index(pair[1].record.outcome))
            del all_details[MOST_IN_FULL:]
    if tally.read:
        from sniffer.report.page import render

        write_page(path, render(captures, all_details, tally, note, selection))
        for line in tally.lines() if tally.is_of_several else ():
            terminal.remark(line)
        terminal.remark(say(f"wrote {path}", f"已写入 {path}"))
    return terminal.EXIT_FAILED if tally.failed else 0
