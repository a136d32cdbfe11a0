"""The result of `check` for a person: per charge the verdict and its evidence, then the findings."""

from rich.console import Console
from rich.text import Text

from sniffer.analysis.findings import duration
from sniffer.arrays import SECOND_US
from sniffer.cli.printing import print_table, print_wrapped
from sniffer.cli.terminal import console
from sniffer.language import Words, say
from sniffer.wording import captions
from sniffer.wording.glossary import term
from sniffer.wording.plain import counted, padded, printable
from sniffer.wording.records import (
    CaptureRecord,
    CaseRecord,
    ConformanceRecord,
    FindingRecord,
    SessionRecord,
    TimingRecord,
)
from sniffer.wording.timing_text import timing_note, timing_tables

_OUTCOME_STYLES = {"completed": "bold green", "failed": "bold red", "incomplete": "bold yellow"}
_SEVERITY_STYLES = {"error": "bold red", "warning": "yellow", "info": "dim"}
_RESULT_STYLES = {"pass": "green", "fail": "bold red", "not_exercised": "dim"}
_LACKING = {
    "start": Words("partial: no start", "部分录到：缺开头"),
    "end": Words("partial: no end", "部分录到：缺结尾"),
    "both": Words("partial: no start or end", "部分录到：缺开头和结尾"),
}
_INDENT, _GRADE_WIDTH = 2, 8


def _line(finding: FindingRecord, is_consequence: bool) -> Text:
    severity = finding.severity
    grade = padded(term(severity), _GRADE_WIDTH), _SEVERITY_STYLES[severity]
    if is_consequence:
        grade = padded(say("  then", "  后果"), _GRADE_WIDTH), _SEVERITY_STYLES[severity]
    count = f" {finding.count:,}x" if finding.count > 1 else ""
    return Text.assemble(
        grade, (captions.finding_name(finding), "bold"), (count, "dim"), f": {printable(finding.text)}"
    )


def _is_folded(finding: FindingRecord, verbose: bool) -> bool:
    return not verbose and finding.severity != "error"


def _findings(out: Console, findings: list[FindingRecord], verbose: bool) -> None:
    for finding in findings:
        line = _line(finding, captions.is_consequence(finding, findings))
        if _is_folded(finding, verbose):
            out.print(Text(" " * _INDENT) + line, no_wrap=True, overflow="ellipsis")
            continue
        print_wrapped(out, line, _INDENT, hanging=_GRADE_WIDTH)
        if evidence := "; ".join(captions.evidence_of(finding)):
            print_wrapped(out, Text(evidence, "dim"), _INDENT + _GRADE_WIDTH)


def _case(out: Console, case: CaseRecord) -> None:
    result = padded(term(case.result).replace("_", " "), 14), _RESULT_STYLES[case.result]
    lead = Text.assemble((f"{case.case:<14}", "bold"), result)
    print_wrapped(out, lead + Text(case.title), _INDENT, lead.cell_len)
    for text, style in (("; ".join(captions.case_figures(case)), "dim"), (case.text, "")):
        if text:
            print_wrapped(out, Text(printable(text), style), _INDENT + lead.cell_len)


def _conformance(out: Console, conformance: ConformanceRecord, verbose: bool) -> None:
    cases = conformance.cases
    results = [case.result for case in cases]
    counts = (f"{results.count(name)} {term(name).replace('_', ' ')}" for name in _RESULT_STYLES)
    out.print()
    print_wrapped(out, Text.assemble((f"{conformance.standard}: ", "bold"), captions.joined(counts)), _INDENT)
    print_wrapped(out, Text(conformance.note), _INDENT)
    idle: dict[str | None, list[str]] = {}
    for case in cases:
        if verbose or case.result != "not_exercised":
            _case(out, case)
        else:
            idle.setdefault(case.text, []).append(case.case)
    for text, names in idle.items():
        why = text or say("The situation did not arise.", "情形未出现。")
        line = say(f"Not exercised: {', '.join(names)}. {why}", f"未触发：{', '.join(names)}。{why}")
        print_wrapped(out, Text(line, "dim"), _INDENT, hanging=_INDENT)


def _timing(out: Console, timing: TimingRecord) -> None:
    for table in timing_tables(timing):
        out.print()
        print_table(out, table)
    print_wrapped(out, Text(timing_note(timing), "dim"), _INDENT)


def _brief(session: SessionRecord) -> Text:
    facts = [
        str(session.cause_text or ""),
        say("charged {}", "充电 {}").format(duration(session.charging_s * SECOND_US))
        if session.charging_s
        else "",
        captions.energy_of(session) if session.energy_kwh else "",
        str(_LACKING.get(session.partial or "", "")),
    ]
    headline = captions.headline(session), _OUTCOME_STYLES[session.outcome]
    return Text.assemble(
        f"#{session.session}  {captions.start_of(session):<19}  ",
        headline,
        "  " + printable(captions.joined(filter(None, facts))),
    )


def show_briefly(capture: CaptureRecord) -> None:
    """Prints a line for each charge. Each begins with its log, so that grep and sort can work on them."""
    out, has_guns = console(), len({session.channel for session in capture.sessions}) > 1
    for session in capture.sessions:
        where = f"{capture.source}  {f'[{session.channel}] ' * has_guns}"
        (line := Text(printable(where)) + _brief(session)).rstrip()
        out.print(line, soft_wrap=True)
    if not capture.sessions:
        out.print(Text(printable(f"{capture.source}  {say('no charge', '没有充电')}")), soft_wrap=True)


def _session(out: Console, session: SessionRecord, verbose: bool, with_timing: bool) -> None:
    out.print()
    title = captions.charge_title(session.session) + say(": ", "：")
    out.print(Text.assemble((title, "bold"), (captions.headline(session), _OUTCOME_STYLES[session.outcome])))
    print_wrapped(out, Text(printable(session.summary)), _INDENT)
    for place, content in captions.evidence_lines(session):
        line = Text.assemble((f"{place} ", "dim"), printable(content))
        if verbose:
            print_wrapped(out, line, 2 * _INDENT, hanging=2 * _INDENT)
        else:
            out.print(Text(" " * 2 * _INDENT) + line, no_wrap=True, overflow="ellipsis")
    for remark in (
        captions.ending_of(session),
        captions.charging_time_of(session),
        captions.joined(captions.facts_of(session)),
    ):
        if remark:
            print_wrapped(out, Text(printable(remark), "dim"), _INDENT)
    _findings(out, session.findings, verbose)
    if count := session.silenced:
        print_wrapped(
            out, Text(counted(count, "finding", "条发现") + say(" silenced.", "已屏蔽。"), "dim"), _INDENT
        )
    if session.timing and with_timing:
        _timing(out, session.timing)
    if session.conformance:
        _conformance(out, session.conformance, verbose)


def show(capture: CaptureRecord, verbose: bool, is_first: bool, with_timing: bool = False) -> None:
    out = console()
    if not is_first:
        out.print()
    counts = counted(capture.frames, "frame", "帧"), counted(len(capture.sessions), "charge", "次充电")
    about = captions.joined([capture.format, *counts])
    out.print(Text.assemble((printable(capture.source), "bold"), f": {about}"), soft_wrap=True)
    if capture.layout:
        print_wrapped(
            out, Text(printable(f"{say('Read as ', '读取方式：')}{capture.layout}"), "dim"), _INDENT
        )
    _findings(out, capture.findings, verbose)
    for session in capture.sessions:
        _session(out, session, verbose, with_timing)
    folded = [finding for finding in capture.all_findings if _is_folded(finding, verbose)]
    if any(_line(finding, False).cell_len + _INDENT > out.width for finding in folded):
        hint = say(
            "Add -v for whole lines, with their frames and clauses.", "加 -v 可显示整行，以及对应的帧和条款。"
        )
        out.print(Text(hint, "dim"))
