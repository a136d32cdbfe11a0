"""`sniffer check`."""

import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.options import AnalysisOptions
from sniffer.cli import terminal
from sniffer.cli.batch import Job, Result, Watch, count_charges, reported, results
from sniffer.cli.expectation import Expectation
from sniffer.cli.folders import find_logs
from sniffer.cli.junit import JunitReport
from sniffer.errors import SnifferError
from sniffer.language import say
from sniffer.logs import Settings
from sniffer.wording.records import CaptureRecord
from sniffer.wording.tally import Tally


def check_one(analyzer: Analyzer, watch: Watch) -> Result:
    return replace(count_charges(analyzer, watch), record=CaptureRecord(analyzer))


def check(
    logs: tuple[Path, ...],
    as_json: bool,
    fail_on: str | None,
    expect: str | None,
    junit: Path | None,
    verbose: bool,
    conformance: bool,
    timing: bool,
    brief: bool,
    settings: Settings,
    options: AnalysisOptions,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    if brief and (as_json or verbose or timing):
        raise SnifferError(
            say(
                "--brief gives one line for each charge, so --json, -v and --timing do not go with it",
                "--brief 为每次充电输出一行，不能与 --json、-v、--timing 同用",
            )
        )
    job = Job(check_one, settings, replace(options, with_conformance=conformance, with_timing=timing))
    records, tally, has_finding = [], Tally(), False
    expectation = Expectation.of(expect, fail_on)
    report = JunitReport(junit, expectation) if junit else None
    with closing(results(job, find_logs(logs, joins=settings.joins), jobs, scheduler)) as each:
        for result in reported(each, tally):
            if as_json:
                records.append(
                    result.record.as_json()
                    if result.record
                    else {"source": result.source, "error": result.error}
                )
            elif result.record:
                from sniffer.cli.check_text import show, show_briefly

                with terminal.until_pipe_closes():
                    if brief:
                        show_briefly(result.record)
                    else:
                        show(result.record, verbose, tally.read == 1, timing)
            if result.record:
                surprises = expectation.surprises(result.record)
                has_finding |= bool(surprises or expectation.failing(result.record.all_findings))
                for text in surprises:
                    terminal.remark(f"{result.source}: {text}")
            if report:
                report.add(result)
    if report:
        report.write()
    with terminal.until_pipe_closes():
        if as_json:
            print(json.dumps({"captures": records}, indent=2))
        elif tally.is_of_several and tally.read and not brief:
            print("", *tally.lines(), sep="\n")
    return terminal.EXIT_FAILED if tally.failed else terminal.EXIT_FINDING if has_finding else 0
