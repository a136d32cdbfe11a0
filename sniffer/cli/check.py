"""`sniffer check`."""

import json
from collections import deque
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.findings import Severity
from sniffer.analysis.options import AnalysisOptions
from sniffer.cli import terminal
from sniffer.cli.batch import Job, Result, Watch, reported, results
from sniffer.cli.folders import find_logs
from sniffer.logs import Settings
from sniffer.wording.records import CaptureRecord
from sniffer.wording.tally import Tally, Verdict


def _reaches(record: CaptureRecord, severity: Severity) -> bool:
    return any(Severity(finding.severity).rank <= severity.rank for finding in record.all_findings)


def check_one(analyzer: Analyzer, watch: Watch) -> Result:
    deque(watch(analyzer.read()), 0)
    return Result(
        analyzer.capture.source,
        record=CaptureRecord(analyzer),
        verdicts=list(map(Verdict.of, analyzer.results)),
    )


def check(
    logs: tuple[Path, ...],
    as_json: bool,
    fail_on: str,
    verbose: bool,
    conformance: bool,
    settings: Settings,
    options: AnalysisOptions,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    job = Job(check_one, settings, replace(options, with_conformance=conformance))
    records, tally, has_finding = [], Tally(), False
    with closing(results(job, find_logs(logs, joins=settings.joins), jobs, scheduler)) as each:
        for result in reported(each, tally):
            has_finding |= bool(result.record and _reaches(result.record, Severity(fail_on)))
            if as_json:
                records.append(
                    result.record.as_json()
                    if result.record
                    else {"source": result.source, "error": result.error}
                )
            elif result.record:
                from sniffer.cli.check_text import show

                with terminal.until_pipe_closes():
                    show(result.record, verbose, is_first=tally.read == 1)
    with terminal.until_pipe_closes():
        if as_json:
            print(json.dumps({"captures": records}, indent=2))
        elif tally.is_of_several and tally.read:
            print("", *tally.lines(), sep="\n")
    return terminal.EXIT_FAILED if tally.failed else terminal.EXIT_FINDING if has_finding else 0
