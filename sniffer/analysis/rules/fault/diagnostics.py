"""What a side says about its own health without stopping: trouble codes, and flags that it distrusts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.traffic import DecodedMessages
from sniffer.analysis.rules.format import about_messages
from sniffer.analysis.rules.registry import check
from sniffer.language import Words

# fmt: off
FAULT_NOT_CREDIBLE = Rule("fault.not_credible", Severity.INFO, "annex C.3",
    Words("A flag says that it cannot be trusted", "标志位为不可信状态"),
    Sentence("{reporter} marks {message} {signal.key} as not credible, so it was not judged.",
             "{reporter}将 {message} 的“{signal}”标为不可信状态，因此未作判断。"))
FAULT_TROUBLE_CODE = Rule("fault.trouble_code", Severity.WARNING, "annex B",
    Words("A side reports a trouble code", "一方报告故障码"),
    Sentence("{reporter} reports an active trouble code in {message}: {measured}{meaning}.",
             "{reporter}在 {message} 中报告当前故障码：{measured}{meaning}。"))
_TROUBLE_CODE_PAST = Sentence(
    "{reporter} reports a past trouble code in {message}: {measured}{meaning}.",
    "{reporter}在 {message} 中报告历史故障码：{measured}{meaning}。")
# fmt: on

_NOT_CREDIBLE = "not_credible"
_MOST_CODES = 20


def _codes_of_each(found: DecodedMessages) -> list[list[dict[str, Any]]]:
    columns = {key: column.to_pylist() for key, column in found.decoded.columns().items()}
    if record := found.message.record:
        return list(columns[record])
    return [[dict(zip(columns, row, strict=True))] for row in zip(*columns.values(), strict=True)]


def _trouble_codes(session: Session, found: DecodedMessages, is_active: bool) -> Iterator[Finding]:
    rows: dict[tuple[int, int, str], list[int]] = {}
    for row, codes in enumerate(_codes_of_each(found)):
        for code in codes:
            if code["spn"] and code["fmi"] is not None:
                rows.setdefault((code["spn"], code["fmi"], code["failure"]), []).append(row)
    for (spn, fmi, failure), members in list(rows.items())[:_MOST_CODES]:
        is_listed = np.zeros(len(found.decoded), bool)
        is_listed[members] = True
        measured = f"SPN {spn}, FMI {fmi}"
        finding = about_messages(
            found, FAULT_TROUBLE_CODE, is_listed, Words("no trouble code", "无故障码"), measured
        )
        named = [
            (message.code, signal)
            for message in session.family.latest.messages
            for signal in message.signals
            if signal.spn == spn
        ]
        yield replace(
            finding,
            own_sentence=None if is_active else _TROUBLE_CODE_PAST,
            # A side may report what it sees in the other.
            party=None,
            own_severity=None if is_active else Severity.INFO,
            subject=f"{found.sender} {measured}",
            arguments={"reporter": found.sender, "failure": failure, "named": named},
        )


def _distrusted(found: DecodedMessages) -> Iterator[Finding]:
    for key, field in found.decoded.layout.fields.items():
        code = next((raw for raw, label in field.choices.items() if label == _NOT_CREDIBLE), None)
        low, high = found.decoded.bounds(key) if code else (0, 0)
        if code and low <= code <= high:
            raw = found.decoded.raw(key)
            if (is_set := raw.is_given & (raw.values == code)).any():
                finding = about_messages(
                    found,
                    FAULT_NOT_CREDIBLE,
                    is_set,
                    Words("no or yes", "否或是"),
                    Words("not credible", "不可信"),
                )
                arguments = {"reporter": found.sender, "signal": field.signal}
                yield replace(finding, party=None, subject=key, clause=None, arguments=arguments)


@check(FAULT_NOT_CREDIBLE, FAULT_TROUBLE_CODE)
def check_diagnostics(session: Session) -> Iterator[Finding]:
    """Reports trouble codes, and flags that are sent as "not credible"."""
    for found in session.traffic.messages:
        yield from _distrusted(found)
        if (is_active := session.roles.trouble_codes.get(found.message.code)) is not None:
            yield from _trouble_codes(session, found, is_active)
