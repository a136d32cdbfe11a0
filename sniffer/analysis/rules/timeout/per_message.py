"""The rules that follow from the protocols' timers: one for each message that a side waits for."""

from sniffer.analysis.findings import Rule, Sentence, Severity, duration
from sniffer.language import Words
from sniffer.protocols import DEFAULT_FAMILY, FAMILIES
from sniffer.protocols.edition import Family
from sniffer.protocols.flow import OnExpiry, Timer

# fmt: off
TIMEOUT_UNREPORTED = Rule("timeout.unreported", Severity.WARNING, "8",
    Words("A side did not act in time on a timer that had run out", "超时后未及时处理"),
    Sentence("{party} went on waiting for {awaited} for {measured}; it should send {message} after "
             "{expected}.",
             "{party}等待 {awaited} 达 {measured}；应在 {expected} 后发送 {message}。"))
OVERDUE = Sentence("{wait}{why}{reported}", "{wait}{why}{reported}")
# fmt: on

EXPIRY_SEVERITY = {
    OnExpiry.BREAKS_CHARGE: Severity.ERROR,
    OnExpiry.HARMLESS: Severity.WARNING,
    OnExpiry.AFTER_STOP: Severity.WARNING,
    OnExpiry.AFTER_TIMEOUT: Severity.WARNING,
    OnExpiry.FALLBACK: Severity.INFO,
}


def _rule(family: Family, code: str, timers: list[Timer]) -> Rule:
    """The rule for one awaited message. Only the default protocol's limits fit in a title."""
    name = f"timeout.{code.lower()}"
    if family is not DEFAULT_FAMILY:
        title = Words("{} did not come in time ({})", "{} 超时（{}）").format(code, family.tag)
        return Rule(name, Severity.ERROR, "", title, OVERDUE)
    limits = Words(" or ", " 或 ").join(dict.fromkeys(duration(timer.limit_us) for timer in timers))
    title = Words("{0} did not come within {1} ({2})", "{1} 内未收到 {0}（{2}）")
    title = title.format(code, limits, ", ".join(timer.id for timer in timers))
    return Rule(name, EXPIRY_SEVERITY[timers[0].on_expiry], timers[0].clause, title, OVERDUE)


TIMEOUT = {
    code: _rule(family, code, [timer for timer in timers if timer.awaited.code == code])
    for family in reversed(FAMILIES)
    for timers in [[timer for timer in family.every_timer if timer.start]]
    for code in {timer.awaited.code for timer in timers}
}
"""The rule for each message that a side waits for, by its code. Of several protocols, the first counts."""
