"""The rules that follow from the protocols' timers: one for each message that a side waits for."""

from sniffer.analysis.findings import Rule, Severity, duration
from sniffer.analysis.rules import registry
from sniffer.analysis.rules.registry import Sentence
from sniffer.protocols import FAMILIES, GBT27930, qct
from sniffer.protocols.flow import OnExpiry

# fmt: off
TIMEOUT_UNREPORTED = registry.rule("timeout.unreported", Severity.WARNING, "8",
    "A side did not act in time on a timer that had run out", "超时后未及时处理")
# fmt: on

EXPIRY_SEVERITY = {
    OnExpiry.BREAKS_CHARGE: Severity.ERROR,
    OnExpiry.HARMLESS: Severity.WARNING,
    OnExpiry.AFTER_STOP: Severity.WARNING,
    OnExpiry.AFTER_TIMEOUT: Severity.WARNING,
    OnExpiry.FALLBACK: Severity.INFO,
}


def _timeout(code: str) -> Rule:
    timers = [timer for timer in GBT27930.latest.timers if timer.awaited.code == code and timer.start]
    limits = dict.fromkeys(duration(timer.limit_us) for timer in timers)
    ids, severity = ", ".join(timer.id for timer in timers), EXPIRY_SEVERITY[timers[0].on_expiry]
    title = f"{code} did not come within {' or '.join(limits)} ({ids})"
    chinese = f"{' 或 '.join(limits)} 内未收到 {code}（{ids}）"
    return registry.rule(f"timeout.{code.lower()}", severity, timers[0].clause, title, chinese)


_AWAITED = {timer.awaited.code for timer in GBT27930.latest.timers if timer.start}
TIMEOUT = {
    message.code: _timeout(message.code) for message in GBT27930.latest.messages if message.code in _AWAITED
}
TIMEOUT |= {
    code: registry.rule(
        f"timeout.{code.lower()}",
        Severity.ERROR,
        "",
        f"{code} did not come in time (legacy)",
        f"{code} 超时（旧协议）",
    )
    for timers in (*(family.latest.timers for family in FAMILIES), qct.TIMERS)
    for code in dict.fromkeys(timer.awaited.code for timer in timers if timer.start)
    if code not in TIMEOUT
}


registry.SENTENCES |= {
    "timeout.silent": Sentence(
        "Both sides are silent, and {timer.awaited} has not come for {measured}; the limit is {expected}. "
        "Either side, the cable or the tap's own wiring may be the cause.",
        "双方都已静默，{timer.awaited} 已有 {measured} 未出现，限值为 {expected}。原因可能在任何一方、"
        "线缆或监听接线。",
    ),
}
