"""The checks of the output circuit that a side reports as failed (GB/T 27930.2)."""

from collections.abc import Iterator

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.rules.registry import check
from sniffer.language import Words

# fmt: off
FAULT_CHECK_FAILED = Rule("fault.check_failed", Severity.ERROR, "",
    Words("A check of the output circuit failed (GB/T 27930.2)", "输出回路检测未通过（GB/T 27930.2）"),
    Sentence("{reporter} reported a failed check in {message}: {signal}.",
             "{reporter}在 {message} 中报告检测未通过：{signal}。",
             Words("passed", "通过"), Words("failed", "未通过")))
# fmt: on


@check(FAULT_CHECK_FAILED)
def check_circuit(attempt: Attempt) -> Iterator[Finding]:
    """Reports each failed check. One that ran after the stop did not break the charge."""
    family = attempt.session.family
    for event, party, category in family.roles.failed_checks:
        if event.key and (failed := attempt.sent(event)).first:
            signal = family.latest.by_code[event.code].by_key[event.key]
            yield Finding(
                FAULT_CHECK_FAILED,
                party,
                event.code,
                subject=event.key,
                category=category,
                breaks_charge=not attempt.halt or failed.first < attempt.halt,
                arguments={"reporter": family.sender_of(event), "signal": signal},
            ).on(failed)
