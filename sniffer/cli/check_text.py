"""The result of `check` for a person: per charge the verdict and its evidence, then the findings."""

from rich.console import Console
from rich.text import Text

from sniffer.cli.terminal import console
from sniffer.language import say
from sniffer.wording import captions
from sniffer.wording.glossary import term
from sniffer.wording.plain import counted, padded, printable
from sniffer.wording.records import CaptureRecord, CaseRecord, ConformanceRecord, FindingRecord, SessionRecord
from sniffer.wording.wrapping import wrapped

_OUTCOME_STYLES = {"completed": "bold green", "failed": "bold red", "incomplete": "bold yellow"}
_SEVERITY_STYLES = {"error": "bold red", "warning": "yellow", "info": "dim"}
_RESULT_STYLES = {"pass": "green", "fail": "bold red", "not_exercised": "dim"}
_INDENT, _GRADE_WIDTH = 2, 8


def _wrapped(out: Console, text: Text, indent: int, hanging: int = 0) -> None:
    for number, line in enumerate(wrapped(text, out.width - indent, out.width - indent - hanging)):
        out.print(Text(" " * (indent + hanging * bool(number))) + line, soft_wrap=True)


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
        _wrapped(out, line, _INDENT, hanging=_GRADE_WIDTH)
        if evidence := "; ".join(captions.evidence_of(finding)):
            _wrapped(out, Text(evidence, "dim"), _INDENT + _GRADE_WIDTH)


def _case(out: Console, case: CaseRecord) -> None:
    result = padded(term(case.result).replace("_", " "), 14), _RESULT_STYLES[case.result]
    lead = Text.assemble((f"{case.case:<14}", "bold"), result)
    _wrapped(out, lead + Text(case.title), _INDENT, lead.cell_len)
    for text, style in (("; ".join(captions.case_figures(case)), "dim"), (case.text, "")):
        if text:
            _wrapped(out, Text(printable(text), style), _INDENT + lead.cell_len)


def _conformance(out: Console, conformance: ConformanceRecord, verbose: bool) -> None:
    cases = conformance.cases
    results = [case.result for case in cases]
    counts = (f"{results.count(name)} {term(name).replace('_', ' ')}" for name in _RESULT_STYLES)
    out.print()
    _wrapped(out, Text.assemble((f"{conformance.standard}: ", "bold"), captions.joined(counts)), _INDENT)
    _wrapped(out, Text(conformance.note), _INDENT)
    idle: dict[str | None, list[str]] = {}
    for case in cases:
        if verbose or case.result != "not_exercised":
            _case(out, case)
        else:
            idle.setdefault(case.text, []).append(case.case)
    for text, names in idle.items():
        why = text or say("The situation did not arise.", "情形未出现。")
        line = say(f"Not exercised: {', '.join(names)}. {why}", f"未触发：{', '.join(names)}。{why}")
        _wrapped(out, Text(line, "dim"), _INDENT, hanging=_INDENT)


def _session(out: Console, session: SessionRecord, verbose: bool) -> None:
    out.print()
    title = captions.charge_title(session.session) + say(": ", "：")
    out.print(Text.assemble((title, "bold"), (captions.headline(session), _OUTCOME_STYLES[session.outcome])))
    _wrapped(out, Text(printable(session.summary)), _INDENT)
    for place, content in captions.evidence_lines(session):
        line = Text.assemble((f"{place} ", "dim"), printable(content))
        if verbose:
            _wrapped(out, line, 2 * _INDENT, hanging=2 * _INDENT)
        else:
            out.print(Text(" " * 2 * _INDENT) + line, no_wrap=True, overflow="ellipsis")
    for remark in (
        captions.ending_of(session),
        captions.charging_time_of(session),
        captions.joined(captions.facts_of(session)),
    ):
        if remark:
            _wrapped(out, Text(printable(remark), "dim"), _INDENT)
    _findings(out, session.findings, verbose)
    if count := session.silenced:
        _wrapped(
            out, Text(counted(count, "finding", "条发现") + say(" silenced.", "已屏蔽。"), "dim"), _INDENT
        )
    if session.conformance:
        _conformance(out, session.conformance, verbose)


def show(capture: CaptureRecord, verbose: bool, is_first: bool) -> None:
    out = console()
    if not is_first:
        out.print()
    counts = counted(capture.frames, "frame", "帧"), counted(len(capture.sessions), "charge", "次充电")
    about = captions.joined([capture.format, *counts])
    out.print(Text.assemble((printable(capture.source), "bold"), f": {about}"), soft_wrap=True)
    if capture.layout:
        _wrapped(out, Text(printable(f"{say('Read as ', '读取方式：')}{capture.layout}"), "dim"), _INDENT)
    _findings(out, capture.findings, verbose)
    for session in capture.sessions:
        _session(out, session, verbose)
    folded = [finding for finding in capture.all_findings if _is_folded(finding, verbose)]
    if any(_line(finding, False).cell_len + _INDENT > out.width for finding in folded):
        hint = say(
            "Add -v for whole lines, with their frames and clauses.", "加 -v 可显示整行，以及对应的帧和条款。"
        )
        out.print(Text(hint, "dim"))
