"""`sniffer summary`."""

import json
from collections import deque
from contextlib import closing
from pathlib import Path

from sniffer.analysis.options import AnalysisOptions
from sniffer.capture.wallclock import parse_timezone
from sniffer.cli import terminal
from sniffer.cli.batch import Job, count_charges, reported, results
from sniffer.cli.folders import find_logs
from sniffer.errors import SnifferError
from sniffer.logs import Settings
from sniffer.logs.finding import FoundLog, is_trace
from sniffer.wording.tally import Group, Tally


def _from_tables(log: FoundLog, tally: Tally, settings: Settings, by: str) -> FoundLog | None:
    """Counts the charges that a trace has rows of. Returns what is left of it to analyse, if anything."""
    from sniffer.trace.charge_rows import StoredCharges
    from sniffer.trace.tables import capture_id

    try:
        stored = StoredCharges(log.path, list(map(capture_id, log.copies)))
    except SnifferError as error:
        return log._replace(error=error)
    tally.charges += stored.rows(parse_timezone(settings.timezone), with_source=by == "folder")
    tally.read += stored.count
    return log._replace(only=frozenset(stored.unread)) if stored.unread else None


def summary(
    logs: tuple[Path, ...],
    by: str,
    as_json: bool,
    settings: Settings,
    options: AnalysisOptions,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    tally, left = Tally(), []
    # The rows of a trace were judged when it was written, without these.
    is_plain = options == AnalysisOptions() and not settings.protocol and not settings.joins
    for log in find_logs(logs, joins=settings.joins):
        is_stored = is_plain and not log.error and is_trace(log.path)
        if rest := _from_tables(log, tally, settings, by) if is_stored else log:
            left.append(rest)
    with closing(results(Job(count_charges, settings, options), left, jobs, scheduler)) as each:
        deque(reported(each, tally), 0)
    with terminal.until_pipe_closes():
        if as_json:
            groups = [group.as_json() for group in tally.groups(by)]
            print(
                json.dumps(
                    {"by": by, "groups": groups, "total": Group(None, tally.charges).as_json()}, indent=2
                )
            )
        elif tally.read:
            print(*tally.lines(), sep="\n")
            if by != "cause" and tally.charges:
                print("", *(f"  {line}" for line, _ in tally.table_by(by).lines()), sep="\n")
                if tally.caveat:
                    print(tally.caveat)
    return terminal.EXIT_FAILED if tally.failed else 0
