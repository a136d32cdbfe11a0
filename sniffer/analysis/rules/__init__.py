"""The rules. Each is a pure function of one session, or of one attempt in it.

A module declares its rules, checks them, and holds their sentences.
"""

from collections.abc import Iterator

from sniffer.analysis.catalog import DECLARED, SENTENCES
from sniffer.analysis.figures import Energy
from sniffer.analysis.findings import Finding
from sniffer.analysis.gauges import Gauges
from sniffer.analysis.rules import (
    additions,
    diagnostics,
    faults,
    formats,
    limits,
    omissions,
    output,
    periods,
    reactions,
    reading,
    recording,
    restarts,
    sequence,
    strays,
    timeouts,
    totals,
    transport,
    unknowns,
    v2_transport,
    values,
)
from sniffer.analysis.session import Session

# `run` and `verdict` call the last two themselves.
__all__ = ["RULES", "SENTENCES", "check_attempt", "check_session", "reading", "strays"]

_GROUPS = ("timeout", "period", "sequence", "format", "transport", "value", "fault", "capture")
RULES = {
    rule.id: rule
    for rule in sorted(DECLARED, key=lambda rule: (_GROUPS.index(rule.id.split(".")[0]), rule.id))
}


def check_attempt(gauges: Gauges) -> Iterator[Finding]:
    for rules in (timeouts, faults, sequence, omissions, restarts, transport):
        yield from rules.check(gauges.attempt)
    for value_rules in (limits, output, reactions):
        yield from value_rules.check(gauges)


def check_session(session: Session, all_gauges: list[Gauges], energy: Energy | None) -> Iterator[Finding]:
    attempts = [gauges.attempt for gauges in all_gauges]
    yield from restarts.check_retries(session, attempts)
    for rules in (periods, formats, values, diagnostics, unknowns, additions, v2_transport):
        yield from rules.check(session)
    yield from limits.check_order(session)
    yield from totals.check(session, all_gauges, energy)
    yield from recording.check(session, attempts)
