"""`sniffer decode`."""

import json
import sys
from pathlib import Path

from sniffer.analysis.lines import Line, lines
from sniffer.analysis.run import Run
from sniffer.capture.source import Capture
from sniffer.cli import terminal
from sniffer.cli.inputs import for_each_capture, remark_on_reading
from sniffer.errors import SnifferError
from sniffer.logs import Settings
from sniffer.protocols import GBT27930
from sniffer.wording.contents import signals_text
from sniffer.wording.plain import padded, printable
from sniffer.wording.records import line_record
from sniffer.wording.terms import term


def _codes(names: tuple[str, ...]) -> set[str] | None:
    codes = {code.strip().upper() for name in names for code in name.split(",")} - {""}
    if unknown := sorted(codes - GBT27930.latest.by_code.keys()):
        raise SnifferError(
            f"unknown message {unknown[0]!r}: choose from {', '.join(GBT27930.latest.by_code)}"
        )
    return codes or None


def _text(line: Line, run: Run) -> str:
    seconds = run.stream.seconds(line.time_us)
    if line.known:
        code = line.known.message.code
        content = signals_text(line.known.decoded.layout, line.signals or {})
    else:
        code, content = (
            "?",
            " ".join([line.data.hex(" ").upper(), f"({term(line.note or 'unknown')})"]).strip(),
        )
    time = "-" if seconds is None else f"{seconds:.6f}"
    channel = printable(line.traffic.stretch.channel)
    origin = f"{channel} {line.can_id:>8} {padded(term(line.sender or '-'), 7)}"
    return f"{line.frame:>7} {time:>12} {origin} {code:<4} {content}".rstrip()


def decode(log: Path, as_json: bool, messages: tuple[str, ...], settings: Settings) -> int:
    codes = _codes(messages)

    def decode_one(capture: Capture) -> None:
        run = Run(capture)
        if capture.source != str(log):
            terminal.remark(f"{log}: capture {capture.source}")
        for line in lines(run.decode(), codes):
            text = json.dumps(line_record(line, run.stream)) if as_json else _text(line, run)
            sys.stdout.write(text + "\n")
        sys.stdout.flush()
        remark_on_reading(run)

    is_done = True
    with terminal.until_pipe_closes():
        is_done = for_each_capture([log], settings, decode_one)
    return 0 if is_done else terminal.EXIT_FAILED
