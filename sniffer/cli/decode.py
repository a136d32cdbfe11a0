"""`sniffer decode`."""

import json
import sys
from pathlib import Path

from sniffer.analysis.analyzer import Analyzer, Progress
from sniffer.analysis.message_list import ListedMessage, MessageLister
from sniffer.analysis.model.figures import charger_lead_us
from sniffer.analysis.options import AnalysisOptions, message_codes
from sniffer.analysis.selection import Selection
from sniffer.analysis.sessions.wall_clock import WallClock
from sniffer.cli import terminal
from sniffer.cli.batch import Job, Result, Watch, reading_remarks, reported
from sniffer.cli.folders import find_one
from sniffer.errors import SnifferError
from sniffer.language import say
from sniffer.logs import Settings
from sniffer.wording.captions import charge_title
from sniffer.wording.frame_text import line_text
from sniffer.wording.glossary import term
from sniffer.wording.plain import padded, printable
from sniffer.wording.records import line_record
from sniffer.wording.tally import Tally
from sniffer.wording.times import span_text, time_of_day


def _codes(names: tuple[str, ...], known: list[str]) -> set[str] | None:
    codes = {code.strip().upper() for name in names for code in name.split(",")} - {""}
    if unknown := sorted(codes - set(known)):
        raise SnifferError(
            say(
                f"unknown message {unknown[0]!r}: choose from {', '.join(known)}",
                f"未知的报文 {unknown[0]!r}：可选 {', '.join(known)}",
            )
        )
    return codes or None


def _text(line: ListedMessage, seconds: float | None, clock: WallClock | None) -> str:
    time = "-" if seconds is None else f"{seconds:.6f}"
    wall = time_of_day(clock, seconds, with_date=True)
    origin = f"{printable(line.channel)} {line.can_id:>8} {padded(term(line.sender or '-'), 7)}"
    code = line.layout.message.code if line.layout else "?"
    start = " ".join(filter(None, [f"{line.frame:>7}", wall, f"{time:>12}"]))
    return f"{start} {origin} {code:<4} {printable(line_text(line))}".rstrip()


def decode(
    logs: tuple[Path, ...],
    as_json: bool,
    messages: tuple[str, ...],
    selection: Selection,
    settings: Settings,
    options: AnalysisOptions,
) -> int:
    log, codes = logs[0], _codes(messages, message_codes(options))

    def remarked(analyzer: Analyzer, progress: Progress) -> Progress:
        """Says what the lines cannot: why a charge is shown raw, and when it was by the charger's clock."""
        stream = analyzer.stream
        for traffic in progress.traffic:
            raw, title = traffic.raw, f"{log}: {charge_title(traffic.raw.session)}"
            if raw.session and selection.charge in (None, raw.session):
                seconds = map(stream.seconds, raw.frames.time_us[[0, -1]].tolist())
                clock = (
                    None if as_json or stream.wall_clock() else stream.wall_clock(charger_lead_us(traffic))
                )
                if when := span_text(clock, *seconds):
                    terminal.remark(f"{title}: {when}")
                if why := traffic.family.why_raw:
                    terminal.remark(f"{title}: {why}")
        return progress

    def decode_one(analyzer: Analyzer, _: Watch) -> Result:
        if analyzer.capture.source != str(log) and not settings.joins:
            terminal.remark(
                say(f"{log}: capture {analyzer.capture.source}", f"{log}：记录 {analyzer.capture.source}")
            )
        stream, lister, is_empty = analyzer.stream, MessageLister(codes), True
        for progress in analyzer.read():
            clock, (first_us, last_us) = stream.wall_clock(), selection.span_us(analyzer)
            for line in lister.of(remarked(analyzer, progress)):
                if first_us <= line.time_us <= last_us and selection.charge in (None, line.session):
                    seconds, is_empty = stream.seconds(line.time_us), False
                    text = json.dumps(line_record(line, seconds)) if as_json else _text(line, seconds, clock)
                    sys.stdout.write(text + "\n")
        sys.stdout.flush()
        if selection and is_empty:
            raise selection.nothing_selected(analyzer)
        return Result(analyzer.capture.source, remarks=reading_remarks(analyzer))

    tally, job = Tally(), Job(decode_one, settings, options, judges=False)
    found = find_one(logs, settings.joins)
    with terminal.until_pipe_closes():
        list(reported((result for each in found for result in job.on(each)), tally))
    return terminal.EXIT_FAILED if tally.failed else 0
