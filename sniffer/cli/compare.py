"""`sniffer compare`."""

from dataclasses import replace
from pathlib import Path

from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.verdict.result import Outcome, SessionResult
from sniffer.cli import terminal
from sniffer.cli.folders import find_logs
from sniffer.errors import error_at
from sniffer.language import say
from sniffer.logs import Settings
from sniffer.logs.option_use import LogAnalyzer
from sniffer.report.comparison import parting, sections
from sniffer.report.details import ChargeDetails, best_details
from sniffer.wording import captions
from sniffer.wording.plain import printable

_BEST_FIRST = (Outcome.COMPLETED, Outcome.INCOMPLETE, Outcome.FAILED)


def _chosen(
    log: Path, number: int | None, order: tuple[Outcome, ...], settings: Settings, options: AnalysisOptions
) -> ChargeDetails:
    def rank(charge: SessionResult) -> tuple[int]:
        return (int(charge.session != number) if number else order.index(charge.outcome),)

    captures = [capture for each in find_logs([log], joins=settings.joins) for capture in each.open(settings)]
    if len(captures) > 1:
        raise error_at(
            log,
            f"holds {len(captures)} logs; name one of the logs instead, or --join them",
            f"含有 {len(captures)} 份记录；请指定其中一份，或用 --join 合并",
        )
    analyzer = LogAnalyzer(captures[0], replace(options, with_timing=True))
    found = best_details(
        analyzer,
        lambda steps: terminal.with_progress(steps, str(log), lambda: analyzer.notes.progress),
        rank,
        1,
    )
    for text in (*analyzer.notes.doubts, *analyzer.notes.remarks):
        terminal.remark(f"{log}: {text}")
    if not found:
        raise error_at(
            log, "holds no charge; `sniffer check` says why", "没有充电；`sniffer check` 可给出原因"
        )
    if number and found[0].record.session != number:
        raise error_at(
            log,
            f"has no charge {number}; the last is {analyzer.stream.session_count}",
            f"没有第 {number} 次充电；最后一次是第 {analyzer.stream.session_count} 次",
        )
    return found[0]


def _grid(rows: list[tuple[str, ...]], header: tuple[str, ...] = ()) -> Padding:
    table = Table(box=None, pad_edge=False, show_header=bool(header), header_style="dim")
    for title in header or [""] * len(rows[0]):
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return Padding(table, (0, 0, 0, 2), expand=False)


def compare(
    good: Path,
    bad: Path,
    good_charge: int | None,
    bad_charge: int | None,
    settings: Settings,
    options: AnalysisOptions,
) -> int:
    pair = (
        _chosen(good, good_charge, _BEST_FIRST, settings, options),
        _chosen(bad, bad_charge, _BEST_FIRST[::-1], settings, options),
    )
    names, out = (say("Good", "正常"), say("Bad", "异常")), terminal.console()
    with terminal.until_pipe_closes():
        for name, details in zip(names, pair, strict=True):
            record = details.record
            about = [
                printable(details.source),
                captions.charge_title(record.session),
                captions.headline(record),
            ]
            out.print(Text.assemble((f"{name}: ", "bold"), captions.joined(about)))
            out.print(_grid([(record.summary,)]))
        out.print(Text("\n" + say("Where the dialogues part", "对话的分歧点"), "bold"))
        out.print(_grid(list(parting(*pair))))
        for title, rows in sections(*pair):
            out.print(Text("\n" + title, "bold"))
            out.print(_grid(list(rows), ("", *names)) if rows else say("  None.", "  无。"))
    return 0
