"""The rules. Each is a pure function of one session, or of one attempt in it.

A module declares its rules, checks them, and holds their sentences.
"""

from collections.abc import Iterator

from sniffer.analysis.findings import Finding
from sniffer.analysis.model.figures import Energy
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.signals import ChargeSignals
from sniffer.analysis.rules import format as formats
from sniffer.analysis.rules import period as periods
from sniffer.analysis.rules.capture import file, other_frames, unknowns
from sniffer.analysis.rules.capture import session as recording
from sniffer.analysis.rules.capture import variants as additions
from sniffer.analysis.rules.fault import diagnostics
from sniffer.analysis.rules.fault import stops as faults
from sniffer.analysis.rules.registry import DECLARED, SENTENCES
from sniffer.analysis.rules.sequence import missing as omissions
from sniffer.analysis.rules.sequence import order as sequence
from sniffer.analysis.rules.sequence import restarts
from sniffer.analysis.rules.timeout import overdue as timeouts
from sniffer.analysis.rules.transport import j1939 as transport
from sniffer.analysis.rules.transport import long_messages as v2_transport
from sniffer.analysis.rules.value import codings as values
from sniffer.analysis.rules.value import limits, output, reactions, totals

# `run` and `verdict` call the last two themselves.
__all__ = ["RULES", "SENTENCES", "check_attempt", "check_session", "file", "other_frames"]

_GROUPS = ("timeout", "period", "sequence", "format", "transport", "value", "fault", "capture")
RULES = {
    rule.id: rule
    for rule in sorted(DECLARED, key=lambda rule: (_GROUPS.index(rule.id.split(".")[0]), rule.id))
}


def check_attempt(signals: ChargeSignals) -> Iterator[Finding]:
    for rules in (timeouts, faults, sequence, omissions, restarts, transport):
        yield from rules.check(signals.attempt)
    for value_rules in (limits, output, reactions):
        yield from value_rules.check(signals)


def check_session(
    session: Session, all_signals: list[ChargeSignals], energy: Energy | None
) -> Iterator[Finding]:
    attempts = [signals.attempt for signals in all_signals]
    yield from restarts.check_retries(session, attempts)
    for rules in (periods, formats, values, diagnostics, unknowns, additions, v2_transport):
        yield from rules.check(session)
    yield from limits.check_order(session)
    yield from totals.check(session, all_signals, energy)
    yield from recording.check(session, attempts)
