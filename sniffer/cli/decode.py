"""`sniffer decode`."""

import json
import sys
from pathlib import Path

from sniffer.analysis.analyzer import Analyzer, Progress
from sniffer.analysis.message_list import ListedMessage, list_messages
from sniffer.analysis.options import AnalysisOptions, message_codes
from sniffer.cli import terminal
from sniffer.cli.batch import Job, Result, Watch, reading_remarks, reported
from sniffer.cli.folders import find_one
from sniffer.errors import SnifferError
from sniffer.logs import Settings
from sniffer.wording.captions import charge_title
from sniffer.wording.frame_text import signals_text
from sniffer.wording.glossary import term
from sniffer.wording.plain import padded, printable
from sniffer.wording.records import line_record
from sniffer.wording.tally import Tally


def _codes(names: tuple[str, ...], known: list[str]) -> set[str] | None:
    codes = {code.strip().upper() for name in names for code in name.split(",")} - {""}
    if unknown := sorted(codes - set(known)):
        raise SnifferError(f"unknown message {unknown[0]!r}: choose from {', '.join(known)}")
    return codes or None


def _text(line: ListedMessage, analyzer: Analyzer) -> str:
    seconds = analyzer.stream.seconds(line.time_us)
    if layout := line.layout:
        code, content = layout.message.code, signals_text(layout, line.signals or {})
        content = printable(content) if layout.foreign else content or line.data.hex(" ").upper()
    else:
        code, content = "?", f"{line.data.hex(' ').upper()} ({term(line.note or 'unknown')})".strip()
    time = "-" if seconds is None else f"{seconds:.6f}"
    channel = printable(line.traffic.raw.channel)
    origin = f"{channel} {line.can_id:>8} {padded(term(line.sender or '-'), 7)}"
    return f"{line.frame:>7} {time:>12} {origin} {code:<4} {content}".rstrip()


def decode(
    logs: tuple[Path, ...],
    as_json: bool,
    messages: tuple[str, ...],
    settings: Settings,
    options: AnalysisOptions,
) -> int:
    log, codes = logs[0], _codes(messages, message_codes(options))

    def remark_on_protocol(progress: Progress) -> Progress:
        for traffic in progress.traffic:
            if why := traffic.family.why_raw:
                terminal.remark(f"{log}: {charge_title(traffic.raw.session)}: {why}")
        return progress

    def decode_one(analyzer: Analyzer, _: Watch) -> Result:
        if analyzer.capture.source != str(log) and not settings.joins:
            terminal.remark(f"{log}: capture {analyzer.capture.source}")
        for line in list_messages(map(remark_on_protocol, analyzer.read()), codes):
            text = json.dumps(line_record(line, analyzer.stream)) if as_json else _text(line, analyzer)
            sys.stdout.write(text + "\n")
        sys.stdout.flush()
        return Result(analyzer.capture.source, remarks=reading_remarks(analyzer))

    tally, job = Tally(), Job(decode_one, settings, options, judges=False)
    found = find_one(logs, settings.joins)
    with terminal.until_pipe_closes():
        list(reported((result for each in found for result in job.on(each)), tally))
    return terminal.EXIT_FAILED if tally.failed else 0
