"""Takes the blame off a side where the logger may have lost what the side sent."""

from dataclasses import replace

from sniffer.analysis.findings import Finding, Severity
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules.capture.session import CAPTURE_MISSED
from sniffer.analysis.rules.sequence.missing import SEQUENCE_MISSING
from sniffer.analysis.rules.sequence.order import SEQUENCE_EARLY
from sniffer.analysis.rules.timeout.overdue import TIMEOUT_TOLERATED
from sniffer.analysis.rules.transport.j1939 import (
    TRANSPORT_NO_ACK,
    TRANSPORT_NO_CTS,
    TRANSPORT_SLOW,
    TRANSPORT_STALLED,
)

_RESTING_ON_ABSENCE = (
    SEQUENCE_EARLY,
    SEQUENCE_MISSING,
    TIMEOUT_TOLERATED,
    TRANSPORT_NO_CTS,
    TRANSPORT_NO_ACK,
    TRANSPORT_SLOW,
    TRANSPORT_STALLED,
)


def with_doubt(session: Session, findings: list[Finding]) -> list[Finding]:
    """In a log that is known to lack frames, a small fault that rests on an absent frame is nobody's."""
    if not session.traffic.has_gap and not any(finding.rule is CAPTURE_MISSED for finding in findings):
        return findings
    return [
        replace(finding, party=None, suspect=finding.party, own_severity=Severity.INFO)
        if (finding.rule in _RESTING_ON_ABSENCE or finding.wording == "period.gaps")
        and finding.severity is not Severity.ERROR
        else finding
        for finding in findings
    ]
