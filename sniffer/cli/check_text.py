"""The result of `check` for a person: a headline per charge, its errors, and a line for each of the rest."""

from rich.console import Console
from rich.text import Text

from sniffer.cli.terminal import console
from sniffer.wording.facts import evidence_of, facts_of, headline
from sniffer.wording.plain import plural, printable
from sniffer.wording.records import Record, all_findings

_OUTCOME_STYLES = {"completed": "bold green", "failed": "bold red", "incomplete": "bold yellow"}
_SEVERITY_STYLES = {"error": "bold red", "warning": "yellow", "info": "dim"}
_INDENT, _GRADE_WIDTH = 2, 8


def _wrapped(out: Console, text: Text, indent: int, hanging: int = 0) -> None:
    width = max(out.width - indent - hanging, 1)
    for number, line in enumerate(text.wrap(out, width)):
        line.rstrip()
        out.print(Text(" " * (indent + hanging * bool(number))) + line)


def _line(finding: Record) -> Text:
    severity = finding["severity"]
    party = f" ({finding['party']})" if finding["party"] else ""
    count = f" {finding['count']:,}x" if finding["count"] > 1 else ""
    grade = f"{severity:<{_GRADE_WIDTH}}", _SEVERITY_STYLES[severity]
    return Text.assemble(
        grade, (finding["rule"] + party, "bold"), (count, "dim"), f": {printable(finding['text'])}"
    )


def _is_folded(finding: Record, verbose: bool) -> bool:
    return not verbose and finding["severity"] != "error"


def _findings(out: Console, findings: list[Record], verbose: bool) -> None:
    for finding in findings:
        line = _line(finding)
        if _is_folded(finding, verbose):
            out.print(Text(" " * _INDENT) + line, no_wrap=True, overflow="ellipsis")
            continue
        _wrapped(out, line, _INDENT, hanging=_GRADE_WIDTH)
        if evidence := "; ".join(evidence_of(finding)):
            _wrapped(out, Text(evidence, "dim"), _INDENT + _GRADE_WIDTH)


def _session(out: Console, session: Record, verbose: bool) -> None:
    out.print()
    title = f"Charge {session['session']}: "
    out.print(Text.assemble((title, "bold"), (headline(session), _OUTCOME_STYLES[session["outcome"]])))
    _wrapped(out, Text(printable(session["summary"])), _INDENT)
    _wrapped(out, Text(printable(", ".join(facts_of(session))), "dim"), _INDENT)
    _findings(out, session["findings"], verbose)


def show(capture: Record, verbose: bool, is_first: bool) -> None:
    out = console()
    if not is_first:
        out.print()
    counts = f"{plural(capture['frames'], 'frame')}, {plural(len(capture['sessions']), 'charge')}"
    out.print(
        Text.assemble((printable(capture["source"]), "bold"), f": {capture['format']}, {counts}"),
        soft_wrap=True,
    )
    if capture["layout"]:
        _wrapped(out, Text(printable(f"Read as {capture['layout']}"), "dim"), _INDENT)
    _findings(out, capture["findings"], verbose)
    for session in capture["sessions"]:
        _session(out, session, verbose)
    folded = [finding for finding in all_findings(capture) if _is_folded(finding, verbose)]
    if any(len(_line(finding)) + _INDENT > out.width for finding in folded):
        out.print(Text("Add -v for whole lines, with their frames and clauses.", "dim"))
