"""`sniffer check`."""

import json
from dataclasses import replace
from pathlib import Path

from sniffer.analysis.criteria import Criteria
from sniffer.analysis.findings import Severity
from sniffer.analysis.run import Run
from sniffer.capture.source import Capture
from sniffer.cli import terminal
from sniffer.cli.inputs import for_each_capture
from sniffer.errors import SnifferError
from sniffer.logs import Settings
from sniffer.wording.records import Record, all_findings, capture_record


def _reaches(record: Record, severity: Severity) -> bool:
    return any(Severity(finding["severity"]).rank <= severity.rank for finding in all_findings(record))


def check(
    logs: tuple[Path, ...],
    as_json: bool,
    fail_on: str,
    verbose: bool,
    conformance: bool,
    settings: Settings,
    criteria: Criteria,
) -> int:
    records: list[Record] = []

    def check_one(capture: Capture) -> None:
        run = Run(capture, replace(criteria, with_conformance=conformance))
        for _ in terminal.with_progress(run.check(), capture.source, lambda: run.notes.progress):
            pass
        records.append(capture_record(run))
        if not as_json:
            from sniffer.cli.check_text import show

            with terminal.until_pipe_closes():
                show(records[-1], verbose, is_first=len(records) == 1)

    def note_error(path: Path, error: SnifferError) -> None:
        records.append({"source": str(path), "error": str(error)})

    is_done = for_each_capture(logs, settings, check_one, note_error)
    if as_json:
        with terminal.until_pipe_closes():
            print(json.dumps({"captures": records}, indent=2))
    if not is_done:
        return terminal.EXIT_FAILED
    return terminal.EXIT_FINDING if any(_reaches(record, Severity(fail_on)) for record in records) else 0
